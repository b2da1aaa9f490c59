"""Placing a label file's rows on the signal's time axis, and counting what became of each."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.labels.account import Account
from vigilab.labels.fitting import check_some_inside, fit_rows, skipping
from vigilab.labels.intervals import Interval, Intervals
from vigilab.labels.overlap import conflicting, doubled_s
from vigilab.labels.scorers import is_program, taken_scorers
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.sorting import separate_labels
from vigilab.labels.stages import NO_STAGE
from vigilab.labels.words import LabelSettings, Vocabulary, option_for
from vigilab.signals.recording import Timeline

_LONGEST_TIME_S = 1e13
_MOST_EVENT_NAMES = 40


def place(
    scoring: Scoring, format_name: str, signal: Timeline, settings: LabelSettings, path: Path
) -> Intervals:
    """Turn a reader's rows into stages on the signal's clock, with an account of every row.

    A signal of infinite length stands for one that is not known.
    """
    for mark in scoring.marks:
        if not abs(mark.onset_s) + abs(mark.duration_s) < _LONGEST_TIME_S:
            raise UserError(f"{path}, row {mark.line} has an impossible time. Correct it.")
    vocabulary = Vocabulary(settings.codes, scoring.words)
    vocabulary.numbers = scoring.legend or vocabulary.numbers
    n_rows = len(scoring.marks)
    scoring = _keep_one_scorer(scoring, vocabulary, settings, path)
    words = [mark.word for mark in scoring.marks]
    is_label = [not scoring.has_events or vocabulary.knows(word) for word in words]
    is_scored = list(map(vocabulary.may_be_scored, words))
    fit = fit_rows(scoring.marks, is_label, is_scored, scoring.basis, signal, settings, path)
    scoring = replace(scoring, marks=fit.marks, notes=(*scoring.notes, *fit.notes))
    rows = separate_labels(scoring, vocabulary, settings.label_s, signal.duration_s, path)
    events = Counter([*(mark.word for mark in rows.events), *scoring.untimed])
    if all(item.label == NO_STAGE for item in rows.labels) and scoring.row_s is None:
        names = listed(map(repr, sorted(word[:40] for word in events)), limit=5) or "none"
        raise NoLabelsError(
            f"{path} has no sleep stages among its annotations ({names}). Put a label file of the "
            f"same name beside the signal, or map its words in {option_for('stage_codes')}."
        )
    model_rows = sum(mark.by_model for mark in scoring.marks)
    is_review = scoring.reviewers is not None
    account = Account(
        file=path.name,
        format=scoring.form or format_name,
        events=_commonest_events(events),
        other_scorers=n_rows - len(scoring.marks),
        by_program=scoring.program is not None or model_rows > 0,
        reviewers=scoring.reviewers,
        model_rows=model_rows if is_review and not scoring.program else None,
        assumed=(*scoring.assumed, *rows.assumed),
    )
    notes = [*scoring.notes, *(f"{path.name}: {note}" for note in rows.notes)]
    if account.by_program:
        notes.append(_program_warning(scoring, model_rows, path))
    event_spans = tuple(Interval(mark.onset_s, mark.duration_s, mark.word) for mark in rows.events)
    stages = Intervals(tuple(rows.labels), tuple(notes), account, event_spans)
    stages = with_rows_counted(stages, signal, path)
    if fit.skipped:
        return skipping(stages, fit.skipped)
    check_some_inside(stages, signal, path)
    if is_review and not account.by_program:  # a person may have decided only a few windows
        return stages.noting_overhang(signal.duration_s, settings.label_s)
    row_s = None if scoring.basis.origin_s else scoring.row_s
    return _noting_leftovers(stages, signal, row_s, settings.label_s, path)


def _program_warning(scoring: Scoring, model_rows: int, path: Path) -> str:
    """Say how far a file's stages are a program's."""
    if scoring.reviewers is None:
        return f"the stages of {path.name} are a program's, not an expert's: {scoring.program}"
    if scoring.program:
        return f"some stages of {path.name} may be a program's: {scoring.program}"
    n_rows = len(scoring.marks)
    return (
        f"{model_rows:,} of the {n_rows:,} stages of {path.name} are a program's, and a person "
        f"decided the other {n_rows - model_rows:,}"
    )


def _commonest_events(events: Counter[str]) -> dict[str, int]:
    """Count the commonest events by name, and all the others under "(others)"."""
    # Free text would give each row a name of its own.
    counts = {word or "(empty)": count for word, count in events.most_common(_MOST_EVENT_NAMES)}
    if n_others := events.total() - sum(counts.values()):
        counts["(others)"] = counts.get("(others)", 0) + n_others
    return counts


def _keep_one_scorer(
    scoring: Scoring, vocabulary: Vocabulary, settings: LabelSettings, path: Path
) -> Scoring:
    """Drop the stages of the scorers who are not taken, and say so. Everyone's events stay."""
    scorers = {mark.scorer for mark in scoring.marks if vocabulary.knows(mark.word)}
    stage_marks = [mark for mark in scoring.marks if vocabulary.may_be_scored(mark.word)]
    taken = taken_scorers(stage_marks, settings.scorer, path) if any(scorers) else []
    if not taken:
        return scoring
    marks = [m for m in scoring.marks if m.scorer in taken or not vocabulary.knows(m.word)]
    note = f"the stages of {path.name} are those of {listed(taken)}"
    if left_out := sorted(scorers - set(taken)):
        note += f", and not of {listed(left_out)}"
    if is_program(taken[0]):
        scoring = replace(scoring, program=f"its scorer is '{taken[0]}'")
    if len(scorers) > 1 and settings.scorer is None:
        return replace(scoring, marks=marks, notes=(*scoring.notes, note))
    return replace(scoring, marks=marks, assumed=(*scoring.assumed, note))


def with_rows_counted(labels: Intervals, signal: Timeline, path: Path) -> Intervals:
    """Return the labels with their counts entered in their account. Refuse two scorings in one."""
    assert labels.account is not None
    inside = [item for item in labels.items if item.end_s > 0 and item.onset_s < signal.duration_s]
    scored = [item for item in inside if item.label != NO_STAGE]
    clashes = conflicting(scored)
    if clashes and doubled_s(scored) > sum(item.duration_s for item in scored) / 4:
        raise UserError(
            f"{path} labels the same time twice, and differently (first at "
            f"{min(clashes).onset_s:g} s), as two scorers would. Keep one scoring in a file, or "
            f"add a column 'scorer' and set {option_for('scorer')}. If it is one scoring, its "
            f"times may not be seconds: see {option_for('times')}."
        )
    account = replace(
        labels.account,
        stages=len(scored) - len(clashes),
        unscored=len(inside) - len(scored),
        outside=len(labels.items) - len(inside),
        conflicting=len(clashes),
    )
    labels = replace(labels, account=account)
    if not clashes:
        return labels
    return labels.noting(
        f"{len(clashes)} rows of {path.name} overlap a row of another class, first at "
        f"{min(clashes).onset_s:g} s; the windows under both are unscored"
    )


def _noting_leftovers(
    stages: Intervals, signal: Timeline, row_s: float | None, label_s: float, path: Path
) -> Intervals:
    """Return the stages with a note where they and the signal do not cover each other."""
    if math.isinf(signal.duration_s):
        return stages
    if row_s is not None and abs(len(stages.items) * row_s - signal.duration_s) >= row_s:
        counts = f"{len(stages.items)} labels of {row_s:g} s for {signal.duration_s:g} s of signal"
        return stages.noting(f"{path.name} does not match the signal's length: {counts}")
    gaps_s = signal.duration_s - stages.covered_s(signal.duration_s)
    if gaps_s >= max(2 * label_s, 0.05 * signal.duration_s):
        stages = stages.noting(f"{path.name} leaves {gaps_s:g} s of the signal without a label")
    return stages.noting_overhang(signal.duration_s, label_s)

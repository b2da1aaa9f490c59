"""Telling a scoring's labels from the events among them, and giving each label a length.

A `Scoring` is all the rows of one label file. A `Mark` is one row, and its `word` is its text. A
label is a row that gives a stage or says "unscored". Any other row is an event, such as a snore. A
point is a row of 1 s or less, which is taken to have no duration.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vigilab.errors import UserError
from vigilab.labels.intervals import Interval
from vigilab.labels.lights import is_bare_lights_marker
from vigilab.labels.overlap import SLACK_S, seconds_covered
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.stages import EVENT, NO_STAGE, parse_code, says_stage
from vigilab.labels.words import Vocabulary, how_to_map, option_for
from vigilab.tables.headed import fold_accents

# Markers are often given one sample, or one second.
_LONGEST_POINT_S = 1
_MISSPELT_STAGE = re.compile(
    r"(sleep)?(stage|stadium|stade|n|s|nrem)\d|(sleep)?stage.{0,3}|sleepstage.*"
)
_MOST_UNKNOWN_SHARE = 0.05


class _Label(NamedTuple):
    mark: Mark
    stage: str


@dataclass
class LabelsAndEvents:
    """A scoring's labels and events, with the warnings and assumptions from telling them apart."""

    labels: list[Interval] = field(default_factory=list)
    events: list[Mark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    changes_only: bool = False


def separate_labels(
    scoring: Scoring, vocabulary: Vocabulary, label_s: float, signal_s: float, path: Path
) -> LabelsAndEvents:
    """Separate a scoring's rows into labels and events. An event never takes a stage's place."""
    words = {mark.word for mark in scoring.marks}
    if not scoring.has_events:
        # Even a column of stages may mark the lights, if its rows have times of their own.
        is_timed = scoring.row_s is None
        words = {word for word in words if is_timed and is_bare_lights_marker(word)}
    event_words = _event_words(words, vocabulary)
    unknown = [mark for mark in scoring.marks if mark.word in event_words]
    marks = [mark for mark in scoring.marks if mark.word not in event_words]
    stages = vocabulary.stages_of([(mark.line, mark.word) for mark in marks], path)
    labels = list(map(_Label, marks, stages))
    rows = LabelsAndEvents(events=unknown + [mark for mark, stage in labels if stage == EVENT])
    labels = [label for label in labels if label.stage != EVENT]
    if scoring.row_s is not None:  # the rows were laid end to end, so each has its length
        rows.labels = [Interval(mark.onset_s, mark.duration_s, stage) for mark, stage in labels]
        return rows
    labels = sorted(
        _Label(mark._replace(duration_s=0) if mark.duration_s <= _LONGEST_POINT_S else mark, stage)
        for mark, stage in labels
    )
    staged = [label for label in labels if label.stage != NO_STAGE]
    staged = _without_brief_events(staged, label_s, rows)
    grid = _Grid.of([label.mark for label in staged], label_s)
    unscored = [label for label in labels if label.stage == NO_STAGE]
    unscored = _unscored_labels(unscored, [label.mark for label in staged], grid, scoring, rows)
    _add_labels(sorted(staged + unscored), grid, scoring.changes_only, signal_s, rows)
    if staged:
        _check_unknown_words(unknown, grid, path, rows)
    return rows


def _event_words(words: set[str], vocabulary: Vocabulary) -> set[str]:
    """Return the words that are no stages, of a file in which events may stand among them."""
    numbers = {word for word in words if parse_code(word) is not None}
    unknown = {word for word in words - numbers if vocabulary.stage_of(word) is None}
    events = {word for word in unknown if not _is_misspelt_stage(word)}
    # If stages are words, a number is some event's code. The exception is a file such as
    # W, 1, 2, 3, R: only wake and REM have names, and each number is mapped, or else 1 to 4.
    named = {vocabulary.stage_of(word) for word in words if vocabulary.names_a_stage(word)}
    stage_codes = set(vocabulary.numbers or (1, 2, 3, 4))
    numbers_are_stages = named <= {"W", "REM"} and set(map(parse_code, numbers)) <= stage_codes
    return events | numbers if named and not numbers_are_stages else events


def _is_misspelt_stage(word: str) -> bool:
    is_logged_as_stage = re.match(r"(?i)stage ?[-:] ", word)
    return bool(is_logged_as_stage or _MISSPELT_STAGE.fullmatch(fold_accents(word)))


def _without_brief_events(
    staged: list[_Label], label_s: float, rows: LabelsAndEvents
) -> list[_Label]:
    """Move brief rows inside a scored window to `rows.events`, and return the other labels.

    Such a row is 'REM' for one eye movement, or 'Wake' as a remark.
    """
    marks = [label.mark for label in staged]
    long_marks = [mark for mark in marks if mark.duration_s >= label_s / 2]
    kept = []
    for label, covered_s in zip(staged, seconds_covered(marks, long_marks), strict=True):
        if covered_s > SLACK_S and label.mark.duration_s < label_s / 2:
            rows.events.append(label.mark)
        else:
            kept.append(label)
    return kept


class _Grid(NamedTuple):
    """Where the scorer's windows lie: the onset of one of them, and the step between them."""

    anchor_s: float
    step_s: float

    @classmethod
    def of(cls, marks: Sequence[Mark], label_s: float) -> "_Grid":
        """Infer the grid from the usual step between repeats of a stage, or else use `label_s`."""
        pairs = list(pairwise(marks))
        steps = Counter(round(b.onset_s - a.onset_s, 1) for a, b in pairs if a.word == b.word)
        usual, count = steps.most_common(1)[0] if steps else (0, 0)
        step_s = usual if usual and count >= max(len(pairs) / 2, 2) else label_s
        return cls(marks[len(marks) // 2].onset_s if marks else 0, step_s)

    def is_whole_steps(self, seconds: float) -> bool:
        return abs(math.remainder(seconds, self.step_s)) <= SLACK_S

    def holds(self, mark: Mark) -> bool:
        """Return whether a row starts on the grid, and is a point or lasts whole windows."""
        is_whole = mark.duration_s <= _LONGEST_POINT_S or self.is_whole_steps(mark.duration_s)
        return self.is_whole_steps(mark.onset_s - self.anchor_s) and is_whole


def _unscored_labels(
    unscored: list[_Label], staged: list[Mark], grid: _Grid, scoring: Scoring, rows: LabelsAndEvents
) -> list[_Label]:
    """Return the rows such as 'Movement' that label a window as unscored.

    The other rows go to `rows.events`. A row is a label only if no stage covers it. In a file that
    also holds events, the row must besides contain the word "stage", or be timed like the stages.
    """
    stage_spans = [(mark.onset_s, max(mark.duration_s, 1)) for mark in staged]
    covered = seconds_covered([label.mark for label in unscored], stage_spans)
    all_say_stage = all(says_stage(word) for word in {mark.word for mark in staged})
    point_may_be_label = any(not mark.duration_s for mark in staged) and not all_say_stage
    kept = []
    overlying: Counter[str] = Counter()
    for label, covered_s in zip(unscored, covered, strict=True):
        mark = label.mark
        is_timed_like_a_stage = (mark.duration_s or point_may_be_label) and grid.holds(mark)
        may_be_label = not scoring.has_events or says_stage(mark.word) or is_timed_like_a_stage
        if may_be_label and covered_s <= SLACK_S:
            kept.append(label)
            continue
        rows.events.append(mark)
        if covered_s >= grid.step_s - SLACK_S:
            overlying[mark.word] += 1
    rows.notes += [
        f"{count} row(s) of '{word[:40]}' lie over whole scored windows, whose stages stand"
        for word, count in overlying.items()
    ]
    return kept


def _add_labels(
    labels: list[_Label],
    grid: _Grid,
    changes_only: bool | None,
    signal_s: float,
    rows: LabelsAndEvents,
) -> None:
    """Add labels, which are in the order of time, to `rows.labels`, each with a length.

    A label without a duration lasts one window, or to the next where only changes are marked.
    """
    onsets = np.array([label.mark.onset_s for label in labels])
    # Adding 1 ms passes over the rows that start at the same time.
    next_onsets = np.append(onsets, math.inf)[np.searchsorted(onsets, onsets + 1e-3)]
    steps = (next_onsets - onsets).tolist()
    points = [index for index, label in enumerate(labels[:-1]) if not label.mark.duration_s]
    if changes_only is None:
        # A long step suggests that only changes are listed. A stage that repeats suggests not.
        far = {i for i in points if grid.step_s + SLACK_S < steps[i] < math.inf}
        repeated = {i for i in points if labels[i].stage == labels[i + 1].stage}
        changes_only = len(far) > len(repeated - far)
    for (mark, stage), step_s in zip(labels, steps, strict=True):
        length_s = mark.duration_s or (step_s if changes_only else min(step_s, grid.step_s))
        if math.isinf(length_s):
            to_end_s = signal_s - mark.onset_s
            length_s = to_end_s if grid.step_s < to_end_s < math.inf else grid.step_s
            if stage not in ("W", NO_STAGE) and length_s > max(signal_s / 10, 1800):
                rows.notes.append(f"its last stage, {stage}, is taken to last {length_s:g} s")
        rows.labels.append(Interval(mark.onset_s, length_s, stage))
    rows.changes_only = changes_only
    if points:
        rows.assumed.append(
            "only changes are marked: a stage lasts until the next, and the last until the end"
            if changes_only
            else f"a row without a duration lasts {grid.step_s:g} s"
        )


def _check_unknown_words(
    unknown: list[Mark], grid: _Grid, path: Path, rows: LabelsAndEvents
) -> None:
    """Refuse, or warn of, an unknown word whose rows fill whole windows that no stage has.

    Such a word is likely a stage that we do not know.
    """
    stage_like: dict[str, list[Mark]] = defaultdict(list)
    onsets = {round(label.onset_s) for label in rows.labels}
    for mark, covered_s in zip(unknown, seconds_covered(unknown, rows.labels), strict=True):
        is_free = round(mark.onset_s) not in onsets if rows.changes_only else covered_s <= SLACK_S
        if is_free and grid.holds(mark):
            stage_like[mark.word].append(mark)
    totals = Counter(mark.word for mark in unknown)
    for word, marks in stage_like.items():
        count = len(marks)
        has_length = any(mark.duration_s > _LONGEST_POINT_S for mark in marks)
        if count < 0.9 * totals[word] or not (has_length or count > 2):
            continue
        problem = f"{count} row(s) of '{word[:40]}' lie as stages do, and it is not a known stage"
        if count > max(2, _MOST_UNKNOWN_SHARE * len(rows.labels)):
            raise UserError(f"{path}: {problem}. {how_to_map(word)}")
        rows.notes.append(f"{problem}; {option_for('stage_codes')} can map it")

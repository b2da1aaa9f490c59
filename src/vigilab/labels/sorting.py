"""Telling a scoring's labels from the events among them, and giving each label a length."""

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
from vigilab.labels.overlap import SLACK_S, under_s
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.stages import EVENT, NO_STAGE, parse_code, says_stage
from vigilab.labels.words import Vocabulary, how_to_map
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
class Sorted:
    items: list[Interval] = field(default_factory=list)
    events: list[Mark] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    changes_only: bool = False


def sort_marks(
    scoring: Scoring, vocabulary: Vocabulary, label_s: float, signal_s: float, path: Path
) -> Sorted:
    """An event never takes a stage's place."""
    found = Sorted()
    labels, unknown = _by_word(scoring, vocabulary, path, found)
    if scoring.row_s is not None:
        found.items = [Interval(*mark[:2], stage) for mark, stage in labels]
        return found
    labels = sorted(
        _Label(mark._replace(duration_s=0) if mark.duration_s <= _LONGEST_POINT_S else mark, stage)
        for mark, stage in labels
    )
    staged = _without_brief_events([x for x in labels if x.stage != NO_STAGE], label_s, found)
    grid = _Grid.of([label.mark for label in staged], label_s)
    blanks = [label for label in labels if label.stage == NO_STAGE]
    blanks = _scored_blanks(blanks, [label.mark for label in staged], grid, scoring, found)
    _add_lengths(sorted(staged + blanks), grid, scoring.changes_only, signal_s, found)
    if staged:
        _check_unknown(unknown, grid, path, found)
    return found


def _by_word(
    scoring: Scoring, vocabulary: Vocabulary, path: Path, found: Sorted
) -> tuple[list[_Label], list[Mark]]:
    """The rows whose words are stages, and those whose words are not known."""
    words = {mark.word for mark in scoring.marks}
    events = set()
    if scoring.has_events:
        # Beside stages by name, a number is some event's code, unless the user has mapped it.
        by_name = any(map(vocabulary.names_a_stage, words)) and not _mixes(words, vocabulary)
        events = {
            word
            for word in words
            if vocabulary.stage_of(word) is None and not _is_misspelt_stage(word)
            if parse_code(word) is None
        } | {word for word in words if by_name and parse_code(word) is not None}
    unknown = [mark for mark in scoring.marks if mark.word in events]
    rest = [mark for mark in scoring.marks if mark.word not in events]
    stages = vocabulary.stages_of([(mark.line, mark.word) for mark in rest], path)
    labels = list(map(_Label, rest, stages))
    found.events += unknown + [mark for mark, stage in labels if stage == EVENT]
    return [label for label in labels if label.stage != EVENT], unknown


def _is_misspelt_stage(word: str) -> bool:
    return bool(
        _MISSPELT_STAGE.fullmatch(fold_accents(word)) or re.match(r"(?i)stage ?[-:] ", word)
    )


def _mixes(words: set[str], vocabulary: Vocabulary) -> bool:
    """As in W, 1, 2, 3, R: only wake and REM have names."""
    named = {vocabulary.stage_of(word) for word in words if vocabulary.names_a_stage(word)}
    numbers = {parse_code(word) for word in words} - {None}
    return named <= {"W", "REM"} and numbers <= set(vocabulary.numbers or (1, 2, 3, 4))


def _without_brief_events(staged: list[_Label], label_s: float, found: Sorted) -> list[_Label]:
    """'REM' for one eye movement, or 'Wake' as a remark, lies inside a scored window."""
    marks = [label.mark for label in staged]
    whole = [mark for mark in marks if mark.duration_s >= label_s / 2]
    inside = under_s(marks, whole) > SLACK_S
    kept = []
    for label, is_inside in zip(staged, inside, strict=True):
        if is_inside and label.mark.duration_s < label_s / 2:
            found.events.append(label.mark)
        else:
            kept.append(label)
    return kept


class _Grid(NamedTuple):
    """Where the scorer's windows lie."""

    first_s: float
    step_s: float

    @classmethod
    def of(cls, marks: Sequence[Mark], label_s: float) -> "_Grid":
        pairs = list(pairwise(marks))
        steps = Counter(round(b.onset_s - a.onset_s, 1) for a, b in pairs if a.word == b.word)
        usual, count = steps.most_common(1)[0] if steps else (0, 0)
        step_s = usual if usual and count >= max(len(pairs) / 2, 2) else label_s
        return cls(marks[len(marks) // 2].onset_s if marks else 0, step_s)

    def fits(self, seconds: float) -> bool:
        return abs(math.remainder(seconds, self.step_s)) <= SLACK_S

    def holds(self, mark: Mark) -> bool:
        is_whole = mark.duration_s <= _LONGEST_POINT_S or self.fits(mark.duration_s)
        return self.fits(mark.onset_s - self.first_s) and is_whole


def _scored_blanks(
    blanks: list[_Label], staged: list[Mark], grid: _Grid, scoring: Scoring, found: Sorted
) -> list[_Label]:
    """Which rows of movement, artefact and the like are the scorer's label for their window."""
    covered = under_s(
        [label.mark for label in blanks], [(m.onset_s, max(m.duration_s, 1)) for m in staged]
    )
    all_say_stage = all(says_stage(word) for word in {mark.word for mark in staged})
    has_points = any(not mark.duration_s for mark in staged)
    kept, overlying = [], Counter[str]()
    for label, seconds in zip(blanks, covered, strict=True):
        mark = label.mark
        is_like_the_stages = (
            not scoring.has_events
            or says_stage(mark.word)
            or (bool(mark.duration_s) and grid.holds(mark))
            or (has_points and not all_say_stage and grid.holds(mark))
        )
        if is_like_the_stages and seconds <= SLACK_S:
            kept.append(label)
            continue
        found.events.append(mark)
        if seconds >= grid.step_s - SLACK_S:
            overlying[mark.word] += 1
    found.notes += [
        f"{count} row(s) of '{word[:40]}' lie over whole scored windows, whose stages stand"
        for word, count in overlying.items()
    ]
    return kept


def _add_lengths(
    labels: list[_Label], grid: _Grid, changes_only: bool | None, signal_s: float, found: Sorted
) -> None:
    """A label without a duration lasts one window, or to the next where only changes are marked."""
    onsets = np.array([label.mark.onset_s for label in labels] + [math.inf])
    steps = (onsets[np.searchsorted(onsets[:-1], onsets[:-1] + 1e-3)] - onsets[:-1]).tolist()
    points = [index for index, label in enumerate(labels[:-1]) if not label.mark.duration_s]
    if changes_only is None:
        long = [grid.step_s + SLACK_S < steps[index] < math.inf for index in points]
        repeats = [labels[index].stage == labels[index + 1].stage for index in points]
        changes_only = sum(long) > sum(r and not far for r, far in zip(repeats, long, strict=True))
    for (mark, stage), step_s in zip(labels, steps, strict=True):
        length_s = mark.duration_s or (step_s if changes_only else min(step_s, grid.step_s))
        if math.isinf(length_s):
            rest_s = signal_s - mark.onset_s
            length_s = rest_s if grid.step_s < rest_s < math.inf else grid.step_s
            if stage not in ("W", NO_STAGE) and length_s > max(signal_s / 10, 1800):
                found.notes.append(f"its last stage, {stage}, is taken to last {length_s:g} s")
        found.items.append(Interval(mark.onset_s, length_s, stage))
    found.changes_only = changes_only
    if points:
        found.assumed.append(
            "only changes are marked: a stage lasts until the next, and the last until the end"
            if changes_only
            else f"a row without a duration lasts {grid.step_s:g} s"
        )


def _check_unknown(unknown: list[Mark], grid: _Grid, path: Path, found: Sorted) -> None:
    """A word whose rows fill whole windows that no stage has is a stage that we do not know."""
    rows: dict[str, list[Mark]] = defaultdict(list)
    opened = {round(item.onset_s) for item in found.items}
    for mark, seconds in zip(unknown, under_s(unknown, found.items), strict=True):
        is_free = round(mark.onset_s) not in opened if found.changes_only else seconds <= SLACK_S
        if is_free and grid.holds(mark):
            rows[mark.word].append(mark)
    totals = Counter(mark.word for mark in unknown)
    for word, fitting in rows.items():
        has_length = any(mark.duration_s > _LONGEST_POINT_S for mark in fitting)
        if len(fitting) < 0.9 * totals[word] or not (has_length or len(fitting) > 2):
            continue
        said = (
            f"{len(fitting)} row(s) of '{word[:40]}' lie as stages do, and it is not a known stage"
        )
        if len(fitting) > max(2, _MOST_UNKNOWN_SHARE * len(found.items)):
            raise UserError(f"{path}: {said}. {how_to_map(word)}")
        found.notes.append(f"{said}; data.stage_codes (or --stage-codes) can map it")

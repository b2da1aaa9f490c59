"""Where the clock times of a night's rows may have been put forward or back by an hour."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from vigilab.labels.scoring import Mark

HOUR_S = 3600
HOURS_OF_CHANGE = (23, 0, 1, 2, 3)
"""The hours of the day that some country skips or repeats."""


class ClockChange(NamedTuple):
    """A change of the clock by `by_s` seconds, in words, and all rows with it undone.

    `is_evident` says that the rows alone show it, whatever the signal's length.
    """

    by_s: int
    text: str
    is_evident: bool
    marks: list[Mark]


def clock_changes(
    marks: Sequence[Mark], labels: Sequence[Mark], start_clock_s: float, label_s: float
) -> list[ClockChange]:
    """Return each change that the labels allow. `start_clock_s` is the clock time of onset 0."""
    if labels[0].onset_s > labels[-1].onset_s + HOUR_S:
        marks, labels = marks[::-1], labels[::-1]  # the latest row stands first
    changes = []
    for before, after in pairwise(labels):
        step_s = after.onset_s - before.onset_s
        unlabelled_s = step_s - (before.duration_s or label_s)
        is_an_hour = abs(abs(unlabelled_s) - HOUR_S) < label_s
        goes_back = -HOUR_S <= step_s < -label_s or (is_an_hour and unlabelled_s < 0)
        if step_s < HOUR_S and not goes_back:
            continue
        # A repeated hour holds the row after the change, and a skipped one lies before that row.
        last = math.floor((start_clock_s + after.onset_s) / HOUR_S)
        first = math.ceil((start_clock_s + before.onset_s) / HOUR_S)
        hours = range(last, last - 4, -1) if goes_back else range(last - 1, first - 1, -1)[:24]
        hour = next((hour for hour in hours if hour % 24 in HOURS_OF_CHANGE), None)
        if hour is None or (step_s < 0 and hour != last):
            continue
        from_s = hour * HOUR_S - start_clock_s
        early, late = f"{hour % 24:02}:00", f"{(hour + 1) % 24:02}:00"
        if goes_back:
            text, undone = f"goes back from {late} to {early}", _repeated(marks, from_s, after)
            changes.append(ClockChange(-HOUR_S, text, True, undone))
        else:
            undone = [_skipped(mark, from_s, step_s if mark is before else 0) for mark in marks]
            changes.append(ClockChange(HOUR_S, f"jumps from {early} to {late}", is_an_hour, undone))
    # A clock goes back once. Rows that do so often are out of order.
    return [] if sum(change.by_s < 0 for change in changes) > 1 else changes


def _repeated(marks: Sequence[Mark], from_s: float, first_after: Mark) -> list[Mark]:
    """Move the rows that follow the second start of the hour at `from_s` an hour later."""
    turn = marks.index(first_after)
    return [
        mark._replace(onset_s=mark.onset_s + HOUR_S)
        if mark.onset_s >= from_s + (0 if index >= turn else HOUR_S)
        else mark
        for index, mark in enumerate(marks)
    ]


def _skipped(mark: Mark, from_s: float, step_s: float) -> Mark:
    """Take the hour at `from_s` out of a row's time. `step_s` is the step over that hour, or 0."""
    if mark.onset_s >= from_s + HOUR_S:
        return mark._replace(onset_s=mark.onset_s - HOUR_S)
    if step_s and mark.duration_s > step_s - 1:  # its end was a clock time too
        return mark._replace(duration_s=mark.duration_s - HOUR_S)
    return mark

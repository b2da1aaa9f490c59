"""How much of each window lies under each label, and which label a window therefore takes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.quality import share_covered

Row = tuple[float, float, str]
"""An onset and a duration in seconds, and a label."""
Stretches = list[list[float]]
"""Starts and ends in seconds, in order and without overlap."""

_DECIMALS = 6  # of seconds, so that rounding errors break no tie


class Coverage:
    """The labels over consecutive windows. Each array has the shape (windows,).

    Parameters
    ----------
    rows
        The labelled stretches, in any order.
    classes
        The class names, in the order of their indices. Other labels count as no class.
    onsets_s, window_s
        When each window begins, and its length.
    slack_s
        How far a rounded time may be off. Gaps and overlaps up to this length are overlooked.

    Attributes
    ----------
    largest
        The index of the class that covers most of the window. Of equals, it is the earliest.
    is_whole
        Whether that class covers the whole window, and no other label touches it.
    is_most
        Whether that class covers more of the window than is left without a class, and no two
        labels claim the same time in it.
    """

    def __init__(
        self,
        rows: Iterable[Row],
        classes: Sequence[str],
        onsets_s: NDArray[np.float64],
        window_s: float,
        slack_s: float,
    ) -> None:
        by_label: dict[str, Stretches] = defaultdict(list)
        first_s, last_s = onsets_s.min(initial=0), onsets_s.max(initial=0) + window_s
        for onset_s, duration_s, label in rows:
            # Times far outside the windows would cost the sums their precision.
            start_s, end_s = max(onset_s, first_s), min(onset_s + duration_s, last_s)
            if start_s < end_s:
                by_label[label].append([start_s, end_s])
        runs = {label: _joined(stretches, slack_s) for label, stretches in by_label.items()}
        class_runs = [runs.get(name, []) for name in classes] or [[]]

        def seconds_under(stretches: Stretches, margin_s: float = 0) -> NDArray[np.float64]:
            length_s = window_s - 2 * margin_s
            shares = share_covered(stretches, onsets_s + margin_s, length_s)
            return np.round(shares * length_s, _DECIMALS)

        class_s = np.array([seconds_under(stretches) for stretches in class_runs])
        starts_s = np.array([_first_starts_s(stretches, onsets_s) for stretches in class_runs])
        largest_s = class_s.max(axis=0)
        self.largest = np.where(class_s == largest_s, starts_s, np.inf).argmin(axis=0)

        any_label = _joined([run for stretches in runs.values() for run in stretches], 0)

        def doubled_s(margin_s: float) -> NDArray[np.float64]:
            summed_s = sum(seconds_under(stretches, margin_s) for stretches in runs.values())
            return np.round(summed_s - seconds_under(any_label, margin_s), _DECIMALS - 1)

        # A label that overshoots by rounding reaches only into the margin of the next window.
        is_doubled_inside = doubled_s(slack_s) > 0
        inside_s = round(window_s - 2 * slack_s, _DECIMALS)
        is_filled = [seconds_under(stretches, slack_s) >= inside_s for stretches in class_runs]
        self.is_whole = np.any(is_filled, axis=0) & ~is_doubled_inside

        is_in_conflict = is_doubled_inside & (doubled_s(0) > slack_s)
        classless_s = np.round(window_s - class_s.sum(axis=0), _DECIMALS)
        self.is_most = (largest_s > classless_s) & ~is_in_conflict


def _joined(stretches: Stretches, slack_s: float) -> Stretches:
    """Join the stretches that overlap, or lie at most `slack_s` apart."""
    runs: Stretches = []
    for start_s, end_s in sorted(stretches):
        if runs and start_s <= runs[-1][1] + slack_s:
            runs[-1][1] = max(runs[-1][1], end_s)
        else:
            runs.append([start_s, end_s])
    return runs


def _first_starts_s(runs: Stretches, onsets_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return for each window the start of the first run that has not ended before it."""
    starts_s, ends_s = np.array([*runs, [np.inf, np.inf]]).T
    return starts_s[np.searchsorted(ends_s, onsets_s + 10**-_DECIMALS)]

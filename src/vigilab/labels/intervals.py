"""Labelled stretches of time, and how they become one label a window."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.labels.account import Account
from vigilab.labels.coverage import Coverage
from vigilab.labels.stages import STAGES

UNSCORED = -1
"""The label of a window that carries no loss and no metric."""

Labels = NDArray[np.int8]
"""A class index or `UNSCORED` for each window, with the shape (windows,)."""

# Exports round onsets, so a label may fall this far short of a window's edge.
_SLACK_S = 0.5
_SLEEP_STAGES = {*STAGES[5], *STAGES[6]}


class Interval(NamedTuple):
    """A stretch of time with one label.

    Parameters
    ----------
    onset_s
        Seconds from the signal's start.
    duration_s
        The length in seconds.
    label
        A stage such as "N2", a state such as "stress", "?" for unscored, or an event's text.

    Examples
    --------
    >>> from vigilab.labels import Interval
    >>> Interval(60, 30, "N2").end_s
    90
    """

    onset_s: float
    duration_s: float
    label: str

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Intervals:
    """Labels on the signal's clock. Time that none of them covers is unscored.

    Parameters
    ----------
    items
        The labelled stretches, in any order.
    notes
        Warnings for the user, from reading and placing the labels.
    account
        What became of each row of the label file, if the labels come from one.
    events
        The file's rows that are no labels, such as lights-off.

    Examples
    --------
    >>> from vigilab.labels import Interval, Intervals
    >>> labels = Intervals((Interval(0, 60, "W"), Interval(90, 30, "N2")))
    >>> labels.to_windows(["W", "N1", "N2"], n_windows=4, window_s=30).tolist()
    [0, 0, -1, 2]
    """

    items: tuple[Interval, ...]
    notes: tuple[str, ...] = ()
    account: Account | None = field(default=None, compare=False)
    events: tuple[Interval, ...] = field(default=(), compare=False)

    @classmethod
    def in_a_row(cls, labels: Iterable[str], each_s: float) -> "Intervals":
        """Lay labels end to end from the signal's start.

        Parameters
        ----------
        labels
            The labels, in order.
        each_s
            The length of each, in seconds.

        Returns
        -------
        Intervals
            One item for each label.
        """
        return cls(tuple(Interval(i * each_s, each_s, label) for i, label in enumerate(labels)))

    @property
    def names(self) -> set[str]:
        """The labels that occur."""
        return {item.label for item in self.items}

    def renamed(self, names: Mapping[str, str]) -> "Intervals":
        """Return a copy whose labels have other names.

        Parameters
        ----------
        names
            The new name of every label that occurs.

        Returns
        -------
        Intervals
            The same stretches, with the new names.
        """
        return replace(self, items=tuple(i._replace(label=names[i.label]) for i in self.items))

    def shifted(self, by_s: float) -> "Intervals":
        """Return a copy whose labels and events are moved in time.

        Parameters
        ----------
        by_s
            The seconds to add to every onset.

        Returns
        -------
        Intervals
            The moved labels and events.
        """
        items = tuple(item._replace(onset_s=item.onset_s + by_s) for item in self.items)
        events = tuple(event._replace(onset_s=event.onset_s + by_s) for event in self.events)
        return replace(self, items=items, events=events)

    def noting(self, *notes: str) -> "Intervals":
        """Return a copy with more warnings."""
        return replace(self, notes=self.notes + notes)

    def assuming(self, *assumed: str) -> "Intervals":
        """Return a copy whose account, if there is one, lists more assumptions."""
        account = self.account and replace(self.account, assumed=self.account.assumed + assumed)
        return replace(self, account=account)

    def covered_s(self, duration_s: float) -> float:
        """Return how many of the signal's `duration_s` seconds lie under some label."""
        total = reached = 0.0
        for item in sorted(self.items):
            end_s = min(max(item.end_s, reached), duration_s)
            total += max(end_s - max(item.onset_s, reached), 0)
            reached = end_s
        return total

    def noting_overhang(self, duration_s: float, least_s: float) -> "Intervals":
        """Add a warning if `least_s` or more seconds of scored labels lie outside the signal."""
        outside_s = sum(
            min(item.duration_s, max(item.end_s - duration_s, 0) + max(-item.onset_s, 0))
            for item in self.items
            if item.label != "?"
        )
        if outside_s < least_s:
            return self
        return self.noting(f"{outside_s:g} s of labels lie outside the signal and are left out")

    def grid_offset_s(self, window_s: float) -> float:
        """Return where the first window must start for windows to line up with most of the labels.

        Labels that do not come in whole windows, such as those of a scoring by the second, have no
        grid to follow. Windows then line up with the first label.

        Parameters
        ----------
        window_s
            The length of a window, in seconds.

        Returns
        -------
        float
            Seconds from the signal's start, less than one window.
        """
        weights: Counter[float] = Counter()
        for item in self.items:
            weights[round(item.onset_s % window_s, 2) % window_s] += int(item.duration_s)
        onsets_s = sorted({item.onset_s for item in self.items})
        misfits_s = [abs(math.remainder(b - a, window_s)) for a, b in pairwise(onsets_s)]
        if 2 * sum(misfit_s > _SLACK_S for misfit_s in misfits_s) > len(misfits_s):
            offset_s = round(onsets_s[0] % window_s, 2)
        else:
            offset_s = weights.most_common(1)[0][0] if weights else 0.0
        return 0.0 if min(offset_s, window_s - offset_s) < _SLACK_S else offset_s

    def to_windows(
        self, classes: Sequence[str], n_windows: int, window_s: float, offset_s: float = 0.0
    ) -> Labels:
        """Return each window's class.

        A window takes the sleep stage that covers most of it, and of equals the earliest. It is
        unscored if as much of it has no stage, or if two labels claim the same time in it. Any
        other class, such as stress, must cover the whole window alone.

        Parameters
        ----------
        classes
            The class names, in the order of their indices. Other labels count as unscored.
        n_windows
            How many consecutive windows there are.
        window_s
            The length of a window, in seconds.
        offset_s
            Where the first window starts, in seconds from the signal's start.

        Returns
        -------
        numpy.ndarray
            Class indices as int8, with the shape (n_windows,). An unscored window has -1.
        """
        return self.windows_and_account(classes, n_windows, window_s, offset_s)[0]

    def windows_and_account(
        self, classes: Sequence[str], n_windows: int, window_s: float, offset_s: float = 0.0
    ) -> tuple[Labels, Account | None]:
        """Return the result of `to_windows`, and the account with its mixed windows counted."""
        onsets_s = offset_s + window_s * np.arange(n_windows, dtype=float)
        coverage = Coverage(self.items, classes, onsets_s, window_s, min(_SLACK_S, window_s / 20))
        is_scored = coverage.is_whole if _SLEEP_STAGES.isdisjoint(classes) else coverage.is_most
        labels = np.where(is_scored, coverage.largest, UNSCORED).astype(np.int8)
        n_mixed = int(np.sum(is_scored & ~coverage.is_whole))
        return labels, self.account and self.account.with_mixed_windows(n_mixed)

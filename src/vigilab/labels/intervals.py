"""Labelled stretches of time, and how they become one label a window."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.labels.account import Account

UNSCORED = -1
"""The label of a window that carries no loss and no metric."""

Labels = NDArray[np.int8]

# Exports round onsets, so a label may fall this far short of a window's edge.
_SLACK_S = 0.5


class Interval(NamedTuple):
    onset_s: float
    duration_s: float
    label: str

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Intervals:
    """Labels on the signal's clock. What none of them covers is unscored.

    `events` are the rows of their file that are no labels, such as lights-off.
    """

    items: tuple[Interval, ...]
    notes: tuple[str, ...] = ()
    account: Account | None = field(default=None, compare=False)
    events: tuple[Interval, ...] = field(default=(), compare=False)

    @classmethod
    def in_a_row(cls, labels: Iterable[str], each_s: float) -> "Intervals":
        return cls(tuple(Interval(i * each_s, each_s, label) for i, label in enumerate(labels)))

    @property
    def names(self) -> set[str]:
        return {item.label for item in self.items}

    def renamed(self, names: Mapping[str, str]) -> "Intervals":
        return replace(self, items=tuple(i._replace(label=names[i.label]) for i in self.items))

    def shifted(self, by_s: float) -> "Intervals":
        items, events = (
            tuple(item._replace(onset_s=item.onset_s + by_s) for item in own)
            for own in (self.items, self.events)
        )
        return replace(self, items=items, events=events)

    def noting(self, *notes: str) -> "Intervals":
        return replace(self, notes=self.notes + notes)

    def assuming(self, *assumed: str) -> "Intervals":
        account = self.account and replace(self.account, assumed=self.account.assumed + assumed)
        return replace(self, account=account)

    def covered_s(self, duration_s: float) -> float:
        """The seconds of the signal under some label."""
        total = reached = 0.0
        for item in sorted(self.items):
            end_s = min(max(item.end_s, reached), duration_s)
            total, reached = total + max(end_s - max(item.onset_s, reached), 0), end_s
        return total

    def noting_overhang(self, duration_s: float, least_s: float) -> "Intervals":
        outside_s = sum(
            min(item.duration_s, max(item.end_s - duration_s, 0) + max(-item.onset_s, 0))
            for item in self.items
            if item.label != "?"
        )
        if outside_s < least_s:
            return self
        return self.noting(f"{outside_s:g} s of labels lie outside the signal and are left out")

    def grid_offset_s(self, window_s: float) -> float:
        """Where the first window must start so that windows line up with most of the labels."""
        weights: Counter[float] = Counter()
        for item in self.items:
            weights[round(item.onset_s % window_s, 2) % window_s] += int(item.duration_s)
        offset_s = weights.most_common(1)[0][0] if weights else 0.0
        return 0.0 if min(offset_s, window_s - offset_s) < _SLACK_S else offset_s

    def to_windows(
        self, classes: Sequence[str], n_windows: int, window_s: float, offset_s: float = 0.0
    ) -> Labels:
        """Class indices. A window is scored if one class covers it and no other touches it."""
        slack_s = min(_SLACK_S, window_s / 20)
        labels = np.full(n_windows, UNSCORED, np.int8)
        touches = np.zeros(n_windows, np.int32)
        for run in self._runs(slack_s):
            first, last = (run.onset_s - offset_s) / window_s, (run.end_s - offset_s) / window_s
            slack = slack_s / window_s
            if run.label in classes:
                covered = np.clip([np.ceil(first - slack), np.floor(last + slack)], 0, n_windows)
                labels[slice(*covered.astype(int))] = classes.index(run.label)
            touched = np.clip([np.floor(first + slack), np.ceil(last - slack)], 0, n_windows)
            touches[slice(*touched.astype(int))] += 1
        labels[touches > 1] = UNSCORED
        return labels

    def _runs(self, slack_s: float) -> list[Interval]:
        """Join neighbours of one label."""
        runs: list[Interval] = []
        for item in sorted(self.items, key=lambda item: (item.label, item.onset_s)):
            if runs and runs[-1].label == item.label and item.onset_s <= runs[-1].end_s + slack_s:
                end_s = max(item.end_s, runs[-1].end_s)
                runs[-1] = runs[-1]._replace(duration_s=end_s - runs[-1].onset_s)
            else:
                runs.append(item)
        return runs

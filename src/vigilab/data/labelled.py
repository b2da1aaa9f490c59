"""A cached recording with one label a window."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vigilab.data.cache import CachedSignal
from vigilab.labels.account import Account
from vigilab.labels.intervals import UNSCORED, Labels
from vigilab.signals.conditioning import Level, cut_windows
from vigilab.signals.recording import Samples
from vigilab.signals.vote import Mask, damage, vote, voting


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    """`labels` has every complete window of the file; those left out are UNSCORED.

    Only a loose electrode's windows are not there at all. `kept` then numbers those that are.
    Under `data.channels`, `views` has the recording as each channel shows it.
    """

    name: str
    subject: str
    signal: CachedSignal
    labels: Labels
    rate: float
    window_s: float
    offset_s: float
    reference: "Reference | None" = None
    kept: NDArray[np.int64] | None = None
    account: Account | None = None
    views: "tuple[LabelledRecording, ...]" = ()
    corpus: str = ""  # in a pool

    @property
    def signals(self) -> list[CachedSignal]:
        return [view.signal for view in self.views or (self,)]

    @property
    def fingerprints(self) -> list[str]:
        return [signal.fingerprint for signal in self.signals]

    @property
    def numbers(self) -> NDArray[np.int64]:
        """Each window's place in the file."""
        return np.arange(len(self.labels)) if self.kept is None else self.kept

    def votes(self) -> Mask:
        """(views, windows): a channel is left out where it is flagged and another is not."""
        return voting(
            [
                damage(
                    view.signal.faults,
                    self.onsets_s,
                    self.window_s,
                    ~np.isin(self.numbers, view.numbers),
                )
                for view in self.views
            ]
        )

    def by_channel(self) -> "list[LabelledRecording]":
        """A recording for each channel, with these labels wherever it votes."""
        if not self.views:
            return [self]
        labels = np.where(self.votes(), self.labels, np.int8(UNSCORED))
        return [
            replace(view, labels=own[np.isin(self.numbers, view.numbers)])
            for view, own in zip(self.views, labels, strict=True)
        ]

    def answered(self, answer: "Callable[[LabelledRecording], Samples]") -> Samples:
        """Probabilities for the scored windows, given `answer` for those of one channel."""
        if not self.views:
            return answer(self)
        scored, answers = self.labels != UNSCORED, []
        votes = self.votes()[:, scored]
        for view, own in zip(self.by_channel(), votes, strict=True):
            if own.any():
                given = answer(view)
                answers.append(np.zeros((len(own), given.shape[1]), np.float32))
                answers[-1][own] = given
        return vote(answers, votes[votes.any(axis=1)])

    def windows(self, indices: NDArray[np.int64] | slice = slice(None)) -> Samples:
        every = cut_windows(self.signal.samples(), self.rate, self.window_s, self.offset_s)
        return every[indices if self.kept is None else self.kept[indices]]

    @property
    def onsets_s(self) -> NDArray[np.float64]:
        return self.offset_s + self.window_s * self.numbers.astype(float)


@dataclass(frozen=True, eq=False)
class Reference:
    """The windows of a subject's own rest that calibrate a model."""

    recording: LabelledRecording
    indices: NDArray[np.int64]

    def read(self, level: Level | None) -> Samples:
        return (level or self.recording.signal.level).apply(self.recording.windows(self.indices))

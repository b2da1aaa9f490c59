"""A cached recording with one label a window."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vigilab.data.cache import CachedSignal
from vigilab.labels.account import Account
from vigilab.labels.intervals import UNSCORED, Labels
from vigilab.labels.lights import Lights
from vigilab.signals.conditioning import Level, cut_windows
from vigilab.signals.inputs import Damage, Levels, stacked, usable
from vigilab.signals.recording import Samples
from vigilab.signals.vote import DROPPED, Mask, damage, vote, voting

_STRETCH = 5


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    """A cached recording, cut into windows of `window_s` seconds from `offset_s` on.

    Attributes
    ----------
    labels
        A class index for every complete window of the file, and UNSCORED for those left out.
        Only a loose electrode's windows are not there at all.
    reference
        Under calibration, the subject's rest windows.
    kept
        If a loose electrode's windows were dropped, the places in the file of those that remain.
    account
        What became of each row of the label file.
    views
        Under `data.channels`, the recording as each channel shows it.
    inputs
        Under `data.inputs`, each input's signal, or None where the file lacks it. `signal` is the
        first that it has. With several, no window is left out of `labels`, and `windows` has an
        axis of inputs.
    damages
        With several inputs, each one's `vote.damage` in each window, as (inputs, windows).
    corpus
        In a pool, the name of the recording's corpus.
    lights
        For sleep, the time in bed, to which the sleep statistics keep.
    undecided
        If the labels are a reviewer's, the places in the file of the night's windows that nobody
        decided. They have no label, and are read as context.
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
    corpus: str = ""
    lights: Lights | None = None
    inputs: tuple[CachedSignal | None, ...] = ()
    damages: Damage | None = None
    undecided: NDArray[np.int64] | None = None

    @property
    def signals(self) -> list[CachedSignal]:
        """The cached signal of each channel."""
        of_inputs = [signal for signal in self.inputs if signal]
        return of_inputs or [view.signal for view in self.views or (self,)]

    @property
    def level(self) -> Level:
        """The level that scales `windows` by the recording itself, each input by its own."""
        if self.damages is None:
            return self.signal.level
        return Levels(each=tuple(signal.level if signal else Level() for signal in self.inputs))

    @property
    def fingerprints(self) -> list[str]:
        return [signal.fingerprint for signal in self.signals]

    @property
    def numbers(self) -> NDArray[np.int64]:
        """Each window's place in the file."""
        return np.arange(len(self.labels)) if self.kept is None else self.kept

    @property
    def is_undecided(self) -> Mask:
        """The mask (windows,) of the night's windows that a reviewer has not decided."""
        return np.isin(self.numbers, () if self.undecided is None else self.undecided)

    def with_only(self, places: Sequence[int]) -> "LabelledRecording":
        """Return a copy that has only some of its inputs, and no label where all of those lack."""
        assert self.damages is not None
        is_kept = np.isin(range(len(self.inputs)), places)
        damages = np.where(is_kept[:, None], self.damages, DROPPED)
        labels = np.where(damages.min(axis=0) < DROPPED, self.labels, np.int8(UNSCORED))
        return replace(self, damages=damages, labels=labels)

    def thinned(self, most: int) -> "LabelledRecording":
        """Return a copy with at most `most` scored windows, in short stretches over its length.

        Stretches cost a sequence model far less than as many lone windows.
        """
        scored = np.flatnonzero(self.labels != UNSCORED)
        if len(scored) <= most:
            return self
        parts = np.array_split(scored, math.ceil(most / _STRETCH))
        kept = np.concatenate([part[:_STRETCH] for part in parts])[:most]
        labels = np.full_like(self.labels, UNSCORED)
        labels[kept] = self.labels[kept]
        return replace(self, labels=labels)

    def votes(self) -> Mask:
        """Return which channels vote on each window, as a mask (views, windows).

        A channel is left out where it is flagged and another is not.
        """
        damages = []
        for view in self.views:
            dropped = ~np.isin(self.numbers, view.numbers)
            damages.append(damage(view.signal.faults, self.onsets_s, self.window_s, dropped))
        return voting(damages)

    def by_channel(self) -> "list[LabelledRecording]":
        """Return a recording for each channel, with these labels wherever that channel votes."""
        if not self.views:
            return [self]
        labels = np.where(self.votes(), self.labels, np.int8(UNSCORED))
        return [
            replace(view, labels=view_labels[np.isin(self.numbers, view.numbers)])
            for view, view_labels in zip(self.views, labels, strict=True)
        ]

    def answered(self, answer: "Callable[[LabelledRecording], Samples]") -> Samples:
        """Return the probabilities (scored windows, classes), averaged over the voting channels.

        `answer` returns the probabilities of one channel's scored windows.
        """
        if not self.views:
            return answer(self)
        votes = self.votes()[:, self.labels != UNSCORED]
        answers = []
        for view, is_voting in zip(self.by_channel(), votes, strict=True):
            if is_voting.any():
                probabilities = answer(view)
                answers.append(np.zeros((len(is_voting), probabilities.shape[1]), np.float32))
                answers[-1][is_voting] = probabilities
        return vote(answers, votes[votes.any(axis=1)])

    def windows(self, indices: NDArray[np.int64] | slice = slice(None)) -> Samples:
        """Return unscaled windows (windows, samples), or (windows, inputs, samples) with masks.

        `indices` are positions in `labels`.
        """
        if self.damages is None:
            return self._cut(self.signal)[indices if self.kept is None else self.kept[indices]]
        length = len(self.labels)
        parts = [self._cut(one)[:length][indices] if one else None for one in self.inputs]
        return stacked(parts, usable(list(self.damages[:, indices])))

    def _cut(self, signal: CachedSignal) -> Samples:
        return cut_windows(signal.samples(), self.rate, self.window_s, self.offset_s)

    @property
    def onsets_s(self) -> NDArray[np.float64]:
        """Each window's start, in seconds from the start of the file."""
        return self.offset_s + self.window_s * self.numbers.astype(float)


@dataclass(frozen=True, eq=False)
class Reference:
    """The windows of a subject's own rest that calibrate a model."""

    recording: LabelledRecording
    indices: NDArray[np.int64]

    def read(self, level: Level | None) -> Samples:
        """Return the windows (windows, samples), scaled by `level` or else by their recording's."""
        return (level or self.recording.signal.level).apply(self.recording.windows(self.indices))

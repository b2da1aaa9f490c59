"""A cached recording with one label a window."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.data.cache import CachedSignal
from vigilab.signals.conditioning import Level, cut_windows
from vigilab.signals.intervals import Labels
from vigilab.signals.recording import Samples


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    """`labels` has every complete window of the file; those left out are UNSCORED."""

    name: str
    subject: str
    signal: CachedSignal
    labels: Labels
    rate: float
    window_s: float
    offset_s: float
    reference: "Reference | None" = None

    def windows(self) -> Samples:
        return cut_windows(self.signal.samples(), self.rate, self.window_s, self.offset_s)

    @property
    def onsets_s(self) -> NDArray[np.float64]:
        return self.offset_s + self.window_s * np.arange(len(self.labels), dtype=float)


@dataclass(frozen=True, eq=False)
class Reference:
    """The windows of a subject's own rest that calibrate a model."""

    recording: LabelledRecording
    indices: NDArray[np.int64]

    def read(self, level: Level | None) -> Samples:
        return (level or self.recording.signal.level).apply(self.recording.windows()[self.indices])

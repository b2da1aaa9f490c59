"""The heart rate, which a stress model's overview shows in place of a spectrogram."""

from dataclasses import dataclass

import numpy as np

from vigilab.signals.recording import Values

TITLE = "Heart rate (bpm)"
_USUAL_BPM = (60, 100)
_MARGIN_BPM = 5


@dataclass(frozen=True, eq=False)
class HeartRate:
    """The beats a minute of each window, with NaN where there is no usable heartbeat."""

    bpm: Values

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the axis."""
        measured = self.bpm[np.isfinite(self.bpm)]
        if not len(measured):
            return _USUAL_BPM
        return float(measured.min()) - _MARGIN_BPM, float(measured.max()) + _MARGIN_BPM

"""How fast an ECG beats, even if no heart could: the sign of a wrong sampling rate.

The beat detector expects a human pace, and would find every second beat of a faster one.
"""

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.recording import Recording

HUMAN_BPM = (25, 220)
_STRETCH_S = 30
_MOST_STRETCHES = 9
_SMOOTHING_S = 0.06
_PERIODS_S = (0.1, 8)
_LEAST_CORRELATION = 0.3


def pace_warnings(ecg: Recording) -> list[str]:
    """Return a warning if an ECG beats faster or slower than any heart."""
    bpm = apparent_bpm(ecg.samples, ecg.rate)
    if bpm is None or HUMAN_BPM[0] <= bpm <= HUMAN_BPM[1]:
        return []
    return [
        f"at {ecg.rate:g} Hz its heart rate would be {bpm:.0f} beats a minute, so that sampling "
        "rate is most likely wrong; check --rate, or the file's header"
    ]


def apparent_bpm(ecg: NDArray[np.floating], rate: float) -> float | None:
    """Return the beats a minute at which the steep slopes repeat, or None if they mostly do not."""
    size = min(round(_STRETCH_S * rate), len(ecg))
    firsts = np.linspace(0, len(ecg) - size, min(len(ecg) // size, _MOST_STRETCHES)).astype(int)
    periods_s = [_period_s(np.nan_to_num(ecg[first : first + size]), rate) for first in firsts]
    clear = [period_s for period_s in periods_s if period_s]
    return 60 / float(np.median(clear)) if 2 * len(clear) > len(periods_s) else None


def _period_s(ecg: NDArray[np.floating], rate: float) -> float | None:
    """Return the shortest lag at which the slopes' autocorrelation has a strong peak."""
    kernel = np.hanning(max(round(2 * _SMOOTHING_S * rate), 3))
    energy = np.convolve(np.diff(ecg.astype(float)) ** 2, kernel, "same")
    spectrum = np.fft.rfft(energy - energy.mean(), 2 * len(energy))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)[: len(energy) // 2]
    lags = np.arange(
        round(_PERIODS_S[0] * rate), min(round(_PERIODS_S[1] * rate), len(correlation) - 1)
    )
    heights = correlation[lags]
    is_peak = (heights > correlation[lags - 1]) & (heights >= correlation[lags + 1])
    # Between true beats the correlation falls below zero; after a lone artefact it only fades.
    is_peak &= np.minimum.accumulate(correlation)[lags] < 0
    if (
        not is_peak.any()
        or (highest := heights[is_peak].max()) < _LEAST_CORRELATION * correlation[0]
    ):
        return None
    return float(lags[is_peak & (heights >= 0.6 * highest)][0] / rate)

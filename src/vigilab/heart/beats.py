"""Finding heartbeats in an ECG of either polarity, and telling whether it has any."""

from functools import cache

import numpy as np
import scipy  # its submodules load at first use, so listing a folder of nights stays quick
from numpy.typing import NDArray

Values = NDArray[np.floating]

LOWEST_RATE = 100

_QRS_BAND_HZ = (8, 30)
_QRS_S = 0.08
_REFRACTORY_S = 0.28
_STRETCH_S = 10
_LEAST_LIKENESS = 0.8


@cache
def _bandpass(rate: float, band_hz: tuple[float, float]) -> Values:
    return scipy.signal.butter(2, band_hz, "bandpass", fs=rate, output="sos")


def r_peaks(ecg: Values, rate: float) -> Values:
    """Return the times of the R peaks, to a fraction of a sample.

    Beats are peaks of the QRS band's energy that reach a share of their neighbours' height. Each
    is then placed on the signal's extreme, on whichever side the beats point to.

    Parameters
    ----------
    ecg
        Shape (samples,), of any gain and either polarity.
    rate
        Samples a second, 100 or more.

    Returns
    -------
    numpy.ndarray
        Shape (beats,), in seconds after the first sample. Empty if the ECG is flat or under 1 s.

    Examples
    --------
    >>> import numpy as np
    >>> from vigilab.heart import r_peaks
    >>> ecg = np.zeros(1000)
    >>> ecg[125::250] = 1
    >>> r_peaks(ecg, rate=250).round(2).tolist()
    [0.5, 1.5, 2.5, 3.5]
    """
    if len(ecg) < rate or np.ptp(ecg) == 0:
        return np.empty(0)
    band = scipy.signal.sosfiltfilt(_bandpass(rate, _QRS_BAND_HZ), ecg)
    reach = round(_QRS_S * rate)
    energy = scipy.ndimage.uniform_filter1d(band**2, reach)
    peaks = scipy.signal.find_peaks(energy, distance=round(_REFRACTORY_S * rate))[0]
    if not len(peaks):
        return np.empty(0)
    # Any 1.6 s hold a beat; the median over such maxima is blind to a few artefacts.
    tallest = scipy.ndimage.maximum_filter1d(energy, round(1.6 * rate))[peaks]
    peaks = peaks[energy[peaks] > 0.3 * scipy.ndimage.median_filter(tallest, 21, mode="mirror")]
    peaks = peaks[(peaks > reach) & (peaks < len(ecg) - reach - 1)]
    if not len(peaks):
        return np.empty(0)
    around = peaks[:, None] + np.arange(-reach, reach + 1)
    if np.median(band[around].max(axis=1) + band[around].min(axis=1)) < 0:
        band = -band
    tops = peaks - reach + band[around].argmax(axis=1)
    # The vertex of a parabola through three samples.
    before, top, after = band[tops - 1], band[tops], band[tops + 1]
    shift = 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-30)
    return (tops + np.clip(shift, -0.5, 0.5)) / rate


def beat_likeness(ecg: Values, rate: float) -> float:
    """Return how alike the beats are: their median correlation with the mean of the others."""
    reach = round(0.2 * rate)
    peaks = np.round(r_peaks(ecg, rate) * rate).astype(int)
    peaks = peaks[(peaks >= reach) & (peaks < len(ecg) - reach)]
    if len(peaks) < 4:
        return 0.0
    band = scipy.signal.sosfiltfilt(_bandpass(rate, (3, 30)), ecg)
    beats = band[peaks[:, None] + np.arange(-reach, reach)]
    others = beats.sum(axis=0) - beats
    lengths = np.linalg.norm(beats, axis=1) * np.linalg.norm(others, axis=1)
    return float(np.median((beats * others).sum(axis=1) / lengths))


def has_heartbeat(ecg: Values, rate: float) -> bool:
    """Return whether the beats are alike in a quarter of up to 20 evenly spread 10 s stretches."""
    size = round(_STRETCH_S * rate)
    firsts = np.linspace(0, max(len(ecg) - size, 0), np.clip(len(ecg) // size, 1, 20)).astype(int)
    likeness = [beat_likeness(ecg[first : first + size], rate) for first in firsts]
    return bool(np.quantile(likeness, 0.75) >= _LEAST_LIKENESS)

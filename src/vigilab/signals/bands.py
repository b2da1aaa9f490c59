"""Features of the five EEG bands, after Aboalayon et al. (2016) and Humayun et al. (2019).

Each feature maps one band's (windows, samples) to (windows,).
"""

from collections.abc import Sequence

import numpy as np
import scipy.signal
from numpy.typing import NDArray

Values = NDArray[np.floating]

BANDS_HZ = {
    "delta": (0.5, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 30),
    "gamma": (30, 49.5),
}
LOWEST_RATE = 100
_ROLLOFF_SHARE = 0.85


def min_max_distance(band: Values, rate: float, middle_hz: float) -> Values:
    """Sum the distances between each second's lowest and highest point, in samples and uV."""
    size = round(rate)
    seconds = band[:, : band.shape[1] // size * size].reshape(len(band), -1, size)
    lags = seconds.argmax(axis=-1) - seconds.argmin(axis=-1)
    return np.hypot(np.ptp(seconds, axis=-1), lags).sum(axis=-1)


def energysis(band: Values, rate: float, middle_hz: float) -> Values:
    """Return energy times "speed", the band's middle frequency times a wavelength of one second."""
    return (band**2).sum(axis=-1) * middle_hz * round(rate)


def _spectrum(band: Values, rate: float) -> tuple[Values, Values]:
    """Return the frequencies, and each one's share of each window's magnitude spectrum."""
    magnitudes = np.abs(np.fft.rfft(band * np.hanning(band.shape[-1]))) + 1e-30
    shares = magnitudes / magnitudes.sum(axis=-1, keepdims=True)
    return np.fft.rfftfreq(band.shape[-1], 1 / rate), shares


def spectral_rolloff(band: Values, rate: float, middle_hz: float) -> Values:
    """Return the frequency below which 85% of the magnitude spectrum lies."""
    hz, shares = _spectrum(band, rate)
    return hz[(shares.cumsum(axis=-1) >= _ROLLOFF_SHARE).argmax(axis=-1)]


def spectral_spread(band: Values, rate: float, middle_hz: float) -> Values:
    """Return the magnitude spectrum's standard deviation around its centroid."""
    hz, shares = _spectrum(band, rate)
    return np.sqrt((shares * (hz - (shares @ hz)[:, None]) ** 2).sum(axis=-1))


FEATURES = {
    "mmd": min_max_distance,
    "energysis": energysis,
    "rolloff": spectral_rolloff,
    "spread": spectral_spread,
}


def band_features(windows: Values, rate: float, names: Sequence[str] = tuple(FEATURES)) -> Values:
    """Map (windows, samples) to (windows, bands, features), by Butterworth filters of order 8."""
    bands = []
    for edges in BANDS_HZ.values():
        sections = scipy.signal.butter(4, edges, "bandpass", fs=rate, output="sos")
        band = scipy.signal.sosfilt(sections, windows - windows.mean(axis=-1, keepdims=True))
        bands.append([FEATURES[name](band, rate, sum(edges) / 2) for name in names])
    return np.array(bands).transpose(2, 0, 1)

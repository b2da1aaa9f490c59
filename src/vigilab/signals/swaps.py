"""Taking information out of a recording's windows by swapping parts of them among each other.

A band of zeros would upset any network on log spectra, whether it uses that band or not. A band
from another window looks like EEG, and says nothing of its new window's stage.
"""

import math
import zlib

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from vigilab.signals.recording import Mask, Samples

Indices = NDArray[np.int64]
Band = tuple[float, float]

_SLEEP_BANDS_HZ: dict[str, Band] = {
    "delta": (0, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "sigma": (12, 16),
    "beta": (16, 30),
    "gamma": (30, math.inf),
}


def sleep_bands(rate: float) -> dict[str, Band]:
    """Return the edges in Hz of the bands that divide the whole spectrum at this sampling rate."""
    top = rate / 2
    bands = _SLEEP_BANDS_HZ.items()
    return {name: (low, min(high, top)) for name, (low, high) in bands if low < top}


def draw_donors(recording: str, numbers: Indices, tested: Mask) -> Indices:
    """Return a permutation that gives each window a random other one, seeded by the recording.

    `numbers` is each window's place in the file. The `tested` windows swap among themselves, and
    so do the rest: otherwise the hours of wake around a trimmed night would give most donors.
    """
    rng = np.random.default_rng(zlib.crc32(recording.encode("utf-8", "replace")))
    # Each window takes the next in a random ring. Two channels that differ in a few windows then
    # still share nearly all donors, and their vote cannot average the swap away.
    ring = np.argsort(rng.random(numbers.max() + 1)[numbers])
    donors = np.empty_like(ring)
    for members in (ring[tested[ring]], ring[~tested[ring]]):
        donors[members] = np.roll(members, -1)
    return donors


def with_band_of(windows: Samples, donors: Indices, band: Band, rate: float) -> Samples:
    """Return the windows (windows, ..., samples), each with its donor's content in one band.

    A masked window stays masked, and a window whose donor is masked stays as it is.
    """
    # Unlike the Fourier transform, the cosine transform sees no step between a window's two ends,
    # which would spread the slow waves over every band.
    coefficients = scipy.fft.dct(windows)
    hz = np.arange(windows.shape[-1]) * rate / (2 * windows.shape[-1])
    inside = slice(*np.searchsorted(hz, band))
    donated = coefficients[donors, ..., inside]
    np.copyto(coefficients[..., inside], donated, where=~np.isnan(donated))
    return scipy.fft.idct(coefficients, overwrite_x=True)

"""The spectrum of the intervals between normal beats, and their slow trend."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from vigilab.signals.recording import Mask, Values

BANDS_HZ = {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
RATE_HZ = 4
SEGMENT_S = 300
LONGEST_BRIDGE_S = 5
SMOOTHNESS = 500
_POINTS = 4096
_LEAST_INTERVALS = 8
FREQUENCIES_HZ = np.fft.rfftfreq(_POINTS, 1 / RATE_HZ)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The `density` in ms²/Hz at `FREQUENCIES_HZ`, and the seconds of intervals that it is from."""

    density: Values
    duration_s: float

    def power(self, band: str) -> float:
        """Return a band's power in ms²."""
        return float(self.density[_inside(band)].sum() * FREQUENCIES_HZ[1])

    def peak_hz(self, band: str) -> float:
        """Return the frequency of a band's highest peak, or NaN if the density only slopes."""
        peaks = scipy.signal.find_peaks(self.density)[0]
        peaks = peaks[_inside(band)[peaks]]
        return (
            float(FREQUENCIES_HZ[peaks[self.density[peaks].argmax()]]) if len(peaks) else math.nan
        )


def spectrum_of(pieces: list[tuple[Values, Values]], least_s: float) -> Spectrum | None:
    """Average the spectra of the unbroken pieces that last `least_s`, or return None without any.

    Each piece holds the times in seconds and the lengths in ms of its intervals.
    """
    densities, durations_s = [], []
    for times_s, lengths_ms in pieces:
        duration_s = times_s[-1] - times_s[0] + lengths_ms[0] / 1000
        if duration_s >= least_s and len(times_s) >= _LEAST_INTERVALS:
            densities.append(_welch(_evenly(times_s, lengths_ms)[1]))
            durations_s.append(duration_s)
    if not densities:
        return None
    return Spectrum(np.average(densities, axis=0, weights=durations_s), sum(durations_s))


def unbroken(times_s: Values, lengths_ms: Values) -> list[tuple[Values, Values]]:
    """Cut a series of intervals wherever more is left out than a spline can bridge."""
    left_out_s = np.diff(times_s) - lengths_ms[1:] / 1000
    cuts = np.flatnonzero(left_out_s > LONGEST_BRIDGE_S) + 1
    pieces = zip(np.split(times_s, cuts), np.split(lengths_ms, cuts), strict=True)
    return list(pieces) if len(times_s) else []


def detrended(times_s: Values, lengths_ms: Values) -> Values:
    """Remove the intervals' smoothness-priors trend (Tarvainen et al. 2002). Their mean stays."""
    results = [np.empty(0)]
    for piece_s, piece_ms in unbroken(times_s, lengths_ms):
        if len(piece_s) >= _LEAST_INTERVALS:
            grid_s, even_ms = _evenly(piece_s, piece_ms)
            piece_ms = piece_ms - np.interp(piece_s, grid_s, _trend(even_ms))
        results.append(piece_ms - piece_ms.mean() + lengths_ms.mean())
    return np.concatenate(results)


def _trend(values: Values) -> Values:
    size = len(values)
    curvature = scipy.sparse.diags_array(
        [1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(size - 2, size)
    )
    system = scipy.sparse.eye_array(size) + SMOOTHNESS**2 * (curvature.T @ curvature)
    return scipy.sparse.linalg.spsolve(system.tocsc(), values)


def _evenly(times_s: Values, lengths_ms: Values) -> tuple[Values, Values]:
    """Resample intervals in time, by a cubic spline."""
    grid_s = np.arange(times_s[0], times_s[-1], 1 / RATE_HZ)
    return grid_s, scipy.interpolate.CubicSpline(times_s, lengths_ms)(grid_s)


def _welch(values: Values) -> Values:
    """Average the periodograms of segments that overlap by half or more, and so leave no tail."""
    size = min(len(values), SEGMENT_S * RATE_HZ)
    n_segments = math.ceil(2 * (len(values) - size) / size) + 1
    firsts = np.linspace(0, len(values) - size, n_segments).round().astype(int)
    segments = values[firsts[:, None] + np.arange(size)]
    return scipy.signal.periodogram(segments, RATE_HZ, "hann", _POINTS, "linear")[1].mean(axis=0)


def _inside(band: str) -> Mask:
    low, high = BANDS_HZ[band]
    return (low <= FREQUENCIES_HZ) & (high > FREQUENCIES_HZ)

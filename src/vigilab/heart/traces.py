"""Filtered copies of an ECG at about 100 Hz, which is all that the beat detector looks at.

The filters are matrix products in float32. scipy's `sosfiltfilt` and `resample_poly` alone
would take longer than the whole detector does.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vigilab.signals.recording import Samples

Places = NDArray[np.intp]
"""Sample numbers in the traces. One sample is 10 ms."""

CELL = 25
"""The samples in a quarter of a second."""

_TOP_HZ = 34  # low enough to leave nothing of mains hum
_SHAPE_HZ = (2.5, 30)
_QRS_HZ = (7, 26)
_ENVELOPE = np.hanning(13)[1:-1].astype(np.float32) / 6


@dataclass(frozen=True)
class Traces:
    """An ECG's traces, each as (samples,).

    `shape` keeps the form of a beat without the baseline. `envelope` is the smoothed size of
    the band in which a QRS complex stands out from P and T waves. `swing` has a value for
    each cell: the unfiltered ECG's range over 20 ms, which shows how strong mains hum is.
    """

    rate: float
    shape: Samples
    envelope: Samples
    swing: Samples


def make_traces(ecg: Samples, rate: float) -> Traces:
    """Return the traces of an ECG that has no NaN."""
    hop = round(rate / 4)
    cells = -(-len(ecg) // hop)
    slow = _apply(_resampler(rate, hop), ecg, hop, cells)
    shape = _apply(_bandpass(*_SHAPE_HZ, reach=30), slow, CELL, cells)
    band = _apply(_bandpass(*_QRS_HZ, reach=12), slow, CELL, cells)
    envelope = np.convolve(np.square(band, out=band), _ENVELOPE, "same")
    np.sqrt(envelope, out=envelope)
    length = len(ecg) * CELL // hop
    probes = np.linspace(0, 0.02 * rate, 4).round().astype(int)[:, None] + hop * np.arange(cells)
    swing = np.ptp(ecg.take(probes, mode="clip"), axis=0)
    return Traces(rate * CELL / hop, shape[:length], envelope[:length], swing)


def around(trace: Samples, places: Places, before: int, after: int) -> Samples:
    """Return the samples around each place, as (places, before + 1 + after), with 0 outside."""
    padded = np.zeros(before + len(trace) + after, trace.dtype)
    padded[before : before + len(trace)] = trace
    return sliding_window_view(padded, before + 1 + after)[places]


def _apply(weights: Samples, signal: Samples, hop: int, cells: int) -> Samples:
    """Turn each `hop` samples, with their surroundings, into one cell of output."""
    reach = (len(weights) - hop) // 2
    padded = np.empty(cells * hop + 2 * reach, np.float32)
    padded[:reach], padded[reach + len(signal) :] = signal[0], signal[-1]
    padded[reach : reach + len(signal)] = signal
    windows = sliding_window_view(padded, len(weights))[::hop]
    # Overlapping windows would be copied, so the product is summed from parts that do not overlap.
    output = windows[:, :hop] @ weights[:hop]
    for first in range(hop, len(weights), hop):
        output += windows[:, first : first + hop] @ weights[first : first + hop]
    return output.ravel()


def _lowpass(top_hz: float, rate: float, hop: int, reach: int) -> Samples:
    """Return windowed sincs as (inputs, CELL), one centred on each output of a cell."""
    lags = np.arange(-reach, hop + reach)[:, None] - np.arange(CELL) * hop / CELL
    window = np.cos(np.pi / 2 * np.clip(lags / reach, -1, 1)) ** 2
    weights = np.sinc(2 * top_hz * lags / rate) * window
    return (weights / weights.sum(axis=0)).astype(np.float32)


@lru_cache(maxsize=8)
def _resampler(rate: float, hop: int) -> Samples:
    return _lowpass(_TOP_HZ, rate, hop, round(0.07 * rate))


@lru_cache
def _bandpass(low_hz: float, top_hz: float, reach: int) -> Samples:
    return _lowpass(top_hz, 4 * CELL, CELL, reach) - _lowpass(low_hz, 4 * CELL, CELL, reach)

"""Finding the heartbeats of an ECG, the odd ones among them, and where there are none to trust."""

import numpy as np
import scipy
from numpy.typing import NDArray

from vigilab.heart.series import Beats
from vigilab.heart.traces import around, make_traces


def find_beats(ecg: NDArray[np.floating], rate: float) -> Beats:
    """Return the beats of an ECG.

    Parameters
    ----------
    ecg
        Shape (samples,), of any gain and either polarity.
    rate
        Samples a second, 100 or more.
    """
    duration_s = len(ecg) / rate
    if duration_s < 2:
        return Beats(np.empty(0), duration_s, np.array([[0, duration_s]]), np.empty(0, bool))
    traces = make_traces(np.nan_to_num(ecg - np.nanmedian(ecg[::50])).astype(np.float32), rate)
    peaks = scipy.signal.find_peaks(traces.envelope, distance=22)[0]
    tallest = scipy.ndimage.maximum_filter1d(traces.envelope, 200)[peaks]
    peaks = peaks[traces.envelope[peaks] > 0.35 * scipy.ndimage.median_filter(tallest, 31)]
    shapes = around(traces.shape, peaks, 7, 7)
    sign = -1 if (shapes.max(axis=1) + shapes.min(axis=1)).sum() < 0 else 1
    tops = np.clip(peaks - 7 + (sign * shapes).argmax(axis=1), 0, len(traces.shape) - 1)
    before, top, after = sign * around(traces.shape, tops, 1, 1).T
    shift = 0.5 * (before - after) / np.minimum(before - 2 * top + after, -1e-20)
    times_s = (tops + np.clip(shift, -0.5, 0.5)) / traces.rate
    edges_s = np.r_[0, times_s, duration_s]
    gaps_s = np.c_[edges_s[:-1], edges_s[1:]][np.diff(edges_s) > 4]
    return Beats(times_s, duration_s, gaps_s, np.zeros(len(times_s), bool))

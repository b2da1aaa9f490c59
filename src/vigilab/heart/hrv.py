"""Heart rate and its variability, from an ECG's beats."""

import numpy as np

from vigilab.heart.beats import Values, r_peaks

HRV_FEATURES = ("heart_rate_bpm", "sdnn_ms", "rmssd_ms")


def hrv_features(ecg: Values, rate: float) -> Values:
    """Heart rate, SDNN and RMSSD; NaN where there are too few beats.

    An interval more than 30% from the median is a missed or false beat, and is left out.
    """
    intervals = np.diff(r_peaks(ecg, rate))
    if len(intervals) < 3:
        return np.full(len(HRV_FEATURES), np.nan)
    normal = np.abs(intervals / np.median(intervals) - 1) <= 0.3
    steps = np.diff(intervals)[normal[1:] & normal[:-1]]
    if not len(steps):
        return np.full(len(HRV_FEATURES), np.nan)
    kept = intervals[normal]
    return np.array([60 / kept.mean(), 1000 * kept.std(ddof=1), 1000 * np.sqrt(np.mean(steps**2))])

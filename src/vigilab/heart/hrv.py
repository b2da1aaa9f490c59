"""Heart rate and its variability, from an ECG's beats."""

import numpy as np

from vigilab.heart.beats import Values, r_peaks

HRV_FEATURES = ("heart_rate_bpm", "sdnn_ms", "rmssd_ms")


def hrv_features(ecg: Values, rate: float) -> Values:
    """Return an ECG's heart rate, SDNN and RMSSD.

    An interval more than 30% from the median is a missed or false beat, and is left out.

    Parameters
    ----------
    ecg
        Shape (samples,), of any gain and either polarity.
    rate
        Samples a second, 100 or more.

    Returns
    -------
    numpy.ndarray
        Shape (3,): beats a minute, then SDNN and RMSSD in ms. NaN if there are too few beats.

    Examples
    --------
    >>> import numpy as np
    >>> from vigilab.heart import hrv_features
    >>> ecg = np.zeros(2500)
    >>> ecg[125::250] = 1
    >>> hrv_features(ecg, rate=250).round().tolist()
    [60.0, 0.0, 0.0]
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

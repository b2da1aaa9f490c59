"""Stretches of an ECG that were not recorded properly: missing, flat or clipped."""

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.recording import Mask, Samples, Values

_MISSING_S = 0.02  # a shorter gap hides no beat, and hardly moves one
_FLAT_S = 0.5
_COARSE_FLAT_S = 3
_CLIPPED_S = 0.2  # longer than the cut tip of a QRS complex


def mend(ecg: NDArray[np.floating], rate: float) -> tuple[Samples, Values, Values]:
    """Return the ECG centred and scaled, the stretches that were bridged, and the clipped ones.

    A straight line bridges what is missing or flat, since a step would look like a beat.
    Stretches are (start, end) in seconds.
    """
    step = max(int(rate / 100), 1)
    is_known = np.isfinite(ecg)
    missing = np.empty((0, 2), np.intp) if is_known.all() else runs(~is_known)
    thinned = np.ascontiguousarray(ecg[::step])
    constant = runs(thinned[1:] == thinned[:-1], at_least=round(_CLIPPED_S * rate / step)) * step
    constant[:, 1] += 1
    # A coarsely stored or simulated ECG may be constant between any two beats.
    is_coarse = len(constant) > len(ecg) / rate / 4
    flat_s = _COARSE_FLAT_S if is_coarse else _FLAT_S
    is_flat = constant[:, 1] - constant[:, 0] >= flat_s * rate
    for first, end in constant[is_flat]:
        is_known[max(first - step, 0) : end + step] = False
    is_whole = not len(missing) and not is_flat.any()
    known = thinned if is_whole else ecg[is_known][::step]
    if not len(known) or known.min() == known.max():
        return np.zeros(len(ecg), np.float32), np.array([[0, len(ecg) / rate]]), np.empty((0, 2))
    low, high = float(known.min()), float(known.max())
    middle = float(np.median(known[:: len(known) // 1000 + 1]))
    values, margin = ecg[constant[:, 0]], 0.02 * (high - low)
    is_extreme = (values <= low + margin) | (values >= high - margin)
    is_clipped = is_extreme & (np.abs(values - middle) > 5 * margin)
    mended = np.empty(len(ecg), np.float32)
    with np.errstate(over="ignore"):  # what is about to be bridged may be of any size
        np.subtract(ecg, middle, out=mended, casting="same_kind")
        mended /= high - low
    mended.clip(-1e3, 1e3, out=mended)  # a wild sample between the thinned ones must not overflow
    if not is_whole:
        _bridge(mended, is_known)
    is_long = missing[:, 1] - missing[:, 0] > _MISSING_S * rate
    bridged = np.concatenate([missing[is_long], constant[is_flat]])
    return mended, bridged / rate, constant[is_clipped] / rate


def runs(mask: Mask, at_least: int = 1) -> NDArray[np.intp]:
    """Return the first index and the end of each run of True, as (runs, 2)."""
    bounds = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return bounds[bounds[:, 1] - bounds[:, 0] >= at_least]


def _bridge(samples: Samples, is_known: Mask) -> None:
    ends = (runs(is_known) - [0, 1]).ravel()
    unknown = np.flatnonzero(~is_known)
    samples[unknown] = np.interp(unknown, ends, samples[ends])

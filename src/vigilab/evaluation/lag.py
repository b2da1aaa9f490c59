"""Whether two hypnograms would agree far better with one of them moved, as by a wrong clock."""

from typing import NamedTuple

import numpy as np

from vigilab.labels.intervals import Labels

_LEAST_WINDOWS = 100
_LEAST_GAIN = 0.1
_LEAST_KAPPA = 0.5


class Lag(NamedTuple):
    """By how many windows to move the second hypnogram later, and the kappa with and without."""

    windows: int
    kappa: float
    unmoved_kappa: float


def better_lag(reference: Labels, other: Labels) -> Lag | None:
    """Return the shift of the best kappa, if it gains much and keeps most windows in common."""
    n = len(reference)
    classes = np.arange(max(reference.max(), other.max()) + 1)[:, None]
    first, second = (np.fft.rfft(labels == classes, 2 * n) for labels in (reference, other))
    # The confusion matrix at every shift, as (classes, classes, shifts). Negative shifts come last.
    matrices = np.fft.irfft(first[:, None] * second.conj(), 2 * n).round()
    totals = matrices.sum(axis=(0, 1))
    if totals[0] < _LEAST_WINDOWS:
        return None
    by_chance = (matrices.sum(axis=0) * matrices.sum(axis=1)).sum(axis=0)
    kappas = (totals * np.trace(matrices) - by_chance) / np.maximum(totals**2 - by_chance, 1)
    best = int(np.where(totals >= 0.7 * totals[0], kappas, -1).argmax())
    if kappas[best] < max(kappas[0] + _LEAST_GAIN, _LEAST_KAPPA):
        return None
    return Lag(best if best < n else best - 2 * n, float(kappas[best]), float(kappas[0]))

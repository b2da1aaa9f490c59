"""Telling a rhythm that is too irregular for its variability to mean anything.

Breathing and repeated premature beats can make steps as large as atrial fibrillation's, but they
repeat, so that the last few intervals predict the next. This is no diagnosis.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vigilab.signals.recording import Mask, Values

BLOCK_BEATS = 64
LEAST_SURPRISE = 0.08
_PREDICTORS = 4


def irregular_intervals(lengths_s: Values) -> Mask:
    """Return a mask of the intervals in blocks of an irregular rhythm."""
    is_irregular = np.zeros(len(lengths_s), bool)
    if len(lengths_s) < BLOCK_BEATS / 2:
        return is_irregular
    for block in np.array_split(np.arange(len(lengths_s)), max(len(lengths_s) // BLOCK_BEATS, 1)):
        is_irregular[block] = surprise_of(lengths_s[block]) > LEAST_SURPRISE
    return is_irregular


def surprise_of(lengths_s: Values) -> float:
    """Return the median error in predicting an interval, as a share of the median interval.

    The better of two guesses counts: the interval before, or a linear fit to the last few. The
    first is not thrown by a few ectopic beats.
    """
    shares = lengths_s / np.median(lengths_s)
    plain_error = float(np.median(np.abs(np.diff(shares))))
    if plain_error <= LEAST_SURPRISE:
        return plain_error
    rows = sliding_window_view(shares - shares.mean(), _PREDICTORS + 1)
    weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return min(plain_error, float(np.median(np.abs(rows[:, -1] - rows[:, :-1] @ weights))))

"""Finding missed, extra and ectopic beats, after Lipponen and Tarvainen (2019).

No beat is moved. An interval that touches an ectopic or an inserted beat is left out of the
measures, because an interpolated interval would lower every measure of variability.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from vigilab.heart.rhythm import irregular_intervals
from vigilab.heart.series import Beats
from vigilab.signals.quality import share_covered
from vigilab.signals.recording import Mask, Values

NORMAL, ECTOPIC, EXTRA, INSERTED = "normal", "ectopic", "extra", "inserted"
_MEDIAN_BEATS, _THRESHOLD_BEATS = 11, 91
_DEVIATIONS = 5.2
# These are shares of the local median.
_THRESHOLD_LIMITS = (0.05, 0.25)
_SHORT, _LONG = 0.85, 1.6
_BIGEMINY_SWING = 0.25
_LEAST_FOR_A_MISSED_BEAT = 1.7
_MOST_MISSED = 3
_SLOPE, _INTERCEPT = 0.13, 0.17
_SPIKE = 1.23  # of the longer neighbour; a heart that slows by itself stays slow a while
_CLEAR_STEP = 1.5  # in thresholds
_LONGEST_INTERVAL_S = 3
_LEAST_BEFORE_A_REAL_BEAT_S = 0.36
_LEAST_INTERVALS = 5

SETTINGS = {
    "method": "Lipponen and Tarvainen 2019; flagged intervals are left out, not interpolated",
    "median_of_beats": _MEDIAN_BEATS,
    "threshold_of_beats": _THRESHOLD_BEATS,
    "threshold_in_quartile_deviations": _DEVIATIONS,
    "threshold_limits_as_share_of_median": _THRESHOLD_LIMITS,
    "short_and_long_as_share_of_median": (_SHORT, _LONG),
    "most_missed_in_a_row": _MOST_MISSED,
}


@dataclass(frozen=True, eq=False)
class Corrected:
    """Heartbeats with their kinds. Beats in unusable stretches are left out.

    Attributes
    ----------
    times_s, kinds
        Each beat's time, and "normal", "ectopic", "extra" or "inserted".
    unusable_s
        The sorted (start, end) of the stretches without usable beats, as (stretches, 2).
    odd_s
        The times of the beats that are ectopic by their shape or their label.
    """

    times_s: Values
    kinds: NDArray[np.str_]
    unusable_s: Values
    odd_s: Values

    @cached_property
    def intervals(self) -> "Intervals":
        """The intervals between the beats, without the extra ones."""
        is_real = self.kinds != EXTRA
        times_s, is_normal = self.times_s[is_real], self.kinds[is_real] == NORMAL
        lengths_s = np.diff(times_s)
        is_usable = _is_usable(times_s, self.unusable_s)
        is_irregular = np.zeros_like(is_usable)
        is_odd = np.isin(times_s, self.odd_s)
        is_judged = is_usable & ~is_odd[:-1] & ~is_odd[1:]
        is_irregular[is_judged] = irregular_intervals(lengths_s[is_judged])
        is_nn = is_usable & is_normal[:-1] & is_normal[1:] & ~is_irregular
        return Intervals(times_s[1:], lengths_s, is_usable, is_nn, is_irregular)


@dataclass(frozen=True, eq=False)
class Intervals:
    """Consecutive intervals between beats, each with the time of the beat that ends it.

    `is_usable` marks those that cross no unusable stretch. `is_nn` marks those of them that lie
    between two normal beats, outside an irregular rhythm. Only these count for variability.
    """

    ends_s: Values
    lengths_s: Values
    is_usable: Mask
    is_nn: Mask
    is_irregular: Mask


def correct(beats: Beats) -> Corrected:
    """Tell each beat's kind, and insert the beats that were missed.

    Parameters
    ----------
    beats
        From a detector or from a file.

    Returns
    -------
    Corrected
        `times_s` and `kinds` of the beats, and the `intervals` between them.

    Examples
    --------
    >>> import numpy as np
    >>> from vigilab.heart import Beats, correct
    >>> times_s = np.delete(np.arange(30.0), 12)
    >>> corrected = correct(Beats(times_s, duration_s=30))
    >>> corrected.times_s[corrected.kinds == "inserted"].tolist()
    [12.0]
    """
    times_s, is_odd = _usable_beats(beats)
    unusable_s = beats.unusable_s
    is_extra = _extra_beats(_Series.of(times_s, unusable_s), is_odd)
    extra_s, times_s, is_odd = times_s[is_extra], times_s[~is_extra], is_odd[~is_extra]
    odd_s = times_s[is_odd]

    inserted_s, gaps_s = _missed_beats(_Series.of(times_s, unusable_s), is_odd)
    unusable_s = merged(np.vstack([unusable_s, gaps_s]))
    kinds = np.concatenate([np.where(is_odd, ECTOPIC, NORMAL), np.full(len(inserted_s), INSERTED)])
    times_s, kinds = _in_order(np.concatenate([times_s, inserted_s]), kinds)

    kinds[_ectopic_beats(_Series.of(times_s, unusable_s), kinds != NORMAL)] = ECTOPIC
    kinds = np.concatenate([kinds, np.full(len(extra_s), EXTRA)])
    return Corrected(*_in_order(np.concatenate([times_s, extra_s]), kinds), unusable_s, odd_s)


def uncorrected(beats: Beats) -> Corrected:
    """Take every beat as normal, unless its shape or its label says otherwise."""
    times_s, is_odd = _usable_beats(beats)
    return Corrected(times_s, np.where(is_odd, ECTOPIC, NORMAL), beats.unusable_s, times_s[is_odd])


def merged(spans_s: Values) -> Values:
    """Sort (start, end) pairs, and join those that touch or overlap."""
    joined: list[list[float]] = []
    for start_s, end_s in sorted(spans_s.tolist()):
        if joined and start_s <= joined[-1][1] + 1e-6:
            joined[-1][1] = max(joined[-1][1], end_s)
        else:
            joined.append([start_s, end_s])
    return np.reshape(joined, (-1, 2))


@dataclass(frozen=True, eq=False)
class _Series:
    """Each interval with its local median and thresholds. An unusable interval is NaN.

    Interval i lies between beats i and i + 1. `steps` are the successive differences and
    `departures` the differences from the median, each in units of its own threshold.
    """

    times_s: Values
    lengths_s: Values
    medians_s: Values
    tolerances_s: Values
    steps: Values
    departures: Values

    @classmethod
    def of(cls, times_s: Values, unusable_s: Values) -> "_Series":
        lengths_s = np.where(_is_usable(times_s, unusable_s), np.diff(times_s), np.nan)
        medians_s = _usual_lengths(lengths_s)
        steps_s = np.diff(lengths_s, prepend=np.nan)
        departures_s = lengths_s - medians_s
        departures_s[departures_s < 0] *= 2
        tolerances_s = _threshold(departures_s, medians_s)
        steps = np.nan_to_num(steps_s / _threshold(steps_s, medians_s))
        return cls(times_s, lengths_s, medians_s, tolerances_s, steps, departures_s / tolerances_s)

    @property
    def shares(self) -> Values:
        """Each interval as a share of its local median."""
        return self.lengths_s / self.medians_s


def _usual_lengths(lengths_s: Values) -> Values:
    """Return each interval's local median. In bigeminy, that of the means of two stands in."""
    following_s = np.append(lengths_s[1:], np.nan)[: len(lengths_s)]
    following_s = np.where(np.isnan(following_s), lengths_s, following_s)
    pairs_s = (lengths_s + following_s) / 2
    swings = _running_quantile(np.abs(following_s - lengths_s) / pairs_s, 0.25, _MEDIAN_BEATS)
    singles_s, pairs_s = (
        _running_quantile(one, 0.5, _MEDIAN_BEATS) for one in (lengths_s, pairs_s)
    )
    return np.where(swings > _BIGEMINY_SWING, pairs_s, singles_s)


def _threshold(values_s: Values, medians_s: Values) -> Values:
    """Return the paper's threshold, within limits.

    Without the lower limit, a very steady heart's rounding would be flagged. Without the upper,
    frequent ectopic beats would hide each other.
    """
    low, high = (_running_quantile(np.abs(values_s), q, _THRESHOLD_BEATS) for q in (0.25, 0.75))
    least, most = _THRESHOLD_LIMITS
    return np.clip(_DEVIATIONS * (high - low) / 2, least * medians_s, most * medians_s)


def _running_quantile(values: Values, share: float, size: int) -> Values:
    """Return a quantile of each value's neighbours. NaN takes no part, and stays NaN."""
    result, is_there = np.full(len(values), np.nan), np.isfinite(values)
    if is_there.sum() >= _LEAST_INTERVALS:
        padded = np.pad(values[is_there], size // 2, "reflect")
        running = scipy.ndimage.percentile_filter(padded, 100 * share, size)
        result[is_there] = running[size // 2 : -(size // 2)]
    return result


def _extra_beats(series: _Series, is_odd: Mask) -> Mask:
    """Find the beats that cut a usual interval in two."""
    before_s, after_s = series.lengths_s[:-1], series.lengths_s[1:]
    usual_s = np.maximum(series.medians_s[:-1], series.medians_s[1:])
    misfits = np.abs(before_s + after_s - usual_s) / (2 * series.tolerances_s[:-1])
    shorter_s = np.minimum(before_s, after_s)
    # A ventricular beat may fall between two normal ones without moving them.
    is_real = is_odd[1:-1] & (shorter_s >= _LEAST_BEFORE_A_REAL_BEAT_S)
    fits = (misfits < 1) & (before_s + after_s < 1.3 * usual_s) & ~is_real
    is_extra = np.zeros(len(series.times_s), bool)
    for beat in np.flatnonzero(fits)[np.argsort(misfits[fits], kind="stable")] + 1:
        is_extra[beat] = not (is_extra[beat - 1] or is_extra[beat + 1])
    return is_extra


def _missed_beats(series: _Series, is_odd: Mask) -> tuple[Values, Values]:
    """Return the times of the beats that long intervals lack, and the gaps too long to fill."""
    inserted_s, gaps_s = [], []
    shares = series.shares
    for interval in np.flatnonzero((shares > _LONG) | (series.lengths_s > _LONGEST_INTERVAL_S)):
        start_s, end_s = series.times_s[interval : interval + 2]
        n_parts = max(round(np.nan_to_num(shares[interval])), 1)
        misfit_s = abs((end_s - start_s) / n_parts - series.medians_s[interval])
        # The pause after a premature beat lacks nothing.
        is_pause = is_odd[interval] or (interval > 0 and shares[interval - 1] < 0.75)
        is_pause = is_pause or shares[interval] < _LEAST_FOR_A_MISSED_BEAT
        if n_parts > _MOST_MISSED + 1 or (n_parts == 1 and end_s - start_s > _LONGEST_INTERVAL_S):
            gaps_s.append((start_s, end_s))
        elif misfit_s < 2 * series.tolerances_s[interval] and not (is_pause and n_parts == 2):
            inserted_s += np.linspace(start_s, end_s, n_parts + 1)[1:-1].tolist()
    return np.array(inserted_s), np.reshape(gaps_s, (-1, 2))


def _ectopic_beats(series: _Series, is_flagged: Mask) -> Mask:
    """Find the normal beats that come too early or too late.

    A young heart may slow by half within one beat. So, unlike in the paper, a beat is flagged only
    beside a short interval, or after a very long one.
    """
    steps, shares = series.steps, series.shares
    padded = np.pad(steps, (1, 2))
    previous, following, second = padded[:-3], padded[2:-1], padded[3:]
    lengths_s = np.pad(series.lengths_s, 1, constant_values=np.nan)
    shorter_neighbours_s = np.minimum(lengths_s[:-2], lengths_s[2:])
    is_short = (shares < _SHORT) | (series.lengths_s < _SHORT * shorter_neighbours_s)
    longer_neighbours_s = np.maximum(lengths_s[:-2], lengths_s[2:])
    is_long = (shares > _LONG) | (series.lengths_s > _LONG * longer_neighbours_s)
    follows_short = np.append(False, is_short)[:-1]
    is_early = (steps > 1) & (np.maximum(previous, following) < -_SLOPE * steps - _INTERCEPT)
    is_late = (steps < -1) & (np.minimum(previous, following) > -_SLOPE * steps + _INTERCEPT)
    is_dip = (steps < -1) & (np.maximum(following, second) > 1)
    is_far = np.abs(series.departures) > 3
    # Each rule names intervals, and whether the beat at their start (0) or end (1) is out of place.
    rules = (
        (follows_short & (is_early | (steps > _CLEAR_STEP)), 0),
        (is_early & (series.lengths_s > _SPIKE * longer_neighbours_s), 0),
        (is_late & is_short & (np.append(1, shares)[:-1] > 2 - _SHORT), 0),
        (is_short & (is_dip | is_far), 1),
        (is_long, 1),
    )
    is_explained = is_flagged.copy()
    for intervals, side in rules:
        for interval in np.flatnonzero(intervals):
            if not is_explained[max(interval + side - 1, 0) : interval + 2].any():
                is_explained[interval + side] = True
    # The second beat of a couplet follows a flagged one.
    for interval in np.flatnonzero(is_short & is_far):
        if is_explained[interval] and shares[interval - 1] < _SHORT:
            is_explained[interval + 1] = True
    return is_explained & ~is_flagged


def _usable_beats(beats: Beats) -> tuple[Values, Mask]:
    """Return the times of the beats outside the unusable stretches, and which of them are odd."""
    is_odd = np.zeros(len(beats.times_s), bool) if beats.is_odd is None else beats.is_odd
    is_outside = share_covered(beats.unusable_s.tolist(), beats.times_s - 1e-3, 2e-3) < 0.9
    return beats.times_s[is_outside], is_odd[is_outside]


def _is_usable(times_s: Values, unusable_s: Values) -> Mask:
    """Return which intervals between these beats touch no unusable stretch."""
    lengths_s = np.maximum(np.diff(times_s), 1e-9)
    return share_covered(unusable_s.tolist(), times_s[:-1], lengths_s) * lengths_s < 1e-3


def _in_order(times_s: Values, kinds: NDArray[np.str_]) -> tuple[Values, NDArray[np.str_]]:
    order = np.argsort(times_s, kind="stable")
    return times_s[order], kinds[order]

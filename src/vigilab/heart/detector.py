"""Finding the heartbeats of an ECG, the odd ones among them, and where there are none to trust.

SleepECG and NeuroKit2 miss more ventricular beats, give whole samples only, and tell neither
odd beats nor noise. docs/beats.md has the method and the comparison.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.heart.faults import mend
from vigilab.heart.judging import beatless_stretches, noisy_stretches, odd_beats
from vigilab.heart.peaks import choose_beats, find_peaks, plain_beats, possible_beats
from vigilab.heart.series import Beats
from vigilab.heart.shapes import Anchor, find_anchors, fit_usual_beats, learn_usual_beats
from vigilab.heart.traces import make_traces
from vigilab.signals.recording import Values

_LOWEST_RATE = 50
_SHORTEST_S = 2
_BLOCK_S = 2000  # bounds the memory, whatever the recording's length
_MARGIN_S = 30
_SAME_BEAT_S = 0.15
_LEAST_LIKENESS = 0.6  # for a beat to be timed by the usual one


def find_beats(ecg: NDArray[np.floating], rate: float) -> Beats:
    """Return an ECG's beats, which of them are odd, and the stretches that are unusable.

    Parameters
    ----------
    ecg
        Shape (samples,), of any gain, offset and polarity. NaN stands for a missing sample.
    rate
        Samples a second. The accuracy is measured from 100 to 1,000, and under 50 is refused.

    Returns
    -------
    Beats
        `times_s` has each beat's time, to a fraction of a sample. `is_odd` marks the beats whose
        shape is unlike that of the usual ones. `unusable_s` has the (start, end) of each stretch
        that is missing, flat, clipped or noise. Beats in such a stretch are not to be trusted.

    Examples
    --------
    >>> import numpy as np
    >>> from vigilab.heart import find_beats
    >>> seconds = np.arange(2500) / 250
    >>> ecg = np.exp(-(((seconds % 1 - 0.5) / 0.02) ** 2))
    >>> ecg[1000:1500] = np.nan
    >>> beats = find_beats(ecg, rate=250)
    >>> beats.times_s.round(2).tolist()
    [0.5, 1.5, 2.5, 3.5, 6.5, 7.5, 8.5, 9.5]
    >>> beats.unusable_s.tolist()
    [[4.0, 6.0]]
    """
    ecg = np.asarray(ecg)
    if ecg.ndim != 1:
        raise UserError(f"The ECG has the shape {ecg.shape}. Give one lead, as (samples,).")
    if not _LOWEST_RATE <= rate < math.inf:
        raise UserError(
            f"Heartbeats cannot be timed at {rate:g} samples a second. "
            f"Check the rate, or give an ECG of at least {_LOWEST_RATE}."
        )
    rate, margin = float(rate), round(_MARGIN_S * rate)
    duration_s = len(ecg) / rate
    times_s, is_odd, unusable_s = [np.empty(0)], [np.empty(0, bool)], [np.empty((0, 2))]
    anchor, last_beat_s = None, -math.inf
    bounds = np.linspace(0, len(ecg), math.ceil(duration_s / _BLOCK_S) + 1).astype(int)
    for first, end in itertools.pairwise(bounds):
        offset = max(first - margin, 0)
        block, anchor = _find_in_block(ecg[offset : end + margin], rate, anchor)
        block_s = block.times_s + offset / rate
        # Two blocks may place a beat on different sides of their border, so they overlap a little.
        after_s = max(first / rate - _SAME_BEAT_S, last_beat_s + _SAME_BEAT_S)
        is_new = (block_s > after_s) & (block_s < end / rate)
        last_beat_s = block_s[is_new].max(initial=last_beat_s)
        times_s.append(block_s[is_new])
        is_odd.append(np.asarray(block.is_odd, bool)[is_new])
        unusable_s.append(np.clip(block.unusable_s + offset / rate, first / rate, end / rate))
    stretches_s = _joined(np.concatenate(unusable_s), duration_s)
    return Beats(np.concatenate(times_s), duration_s, stretches_s, np.concatenate(is_odd))


def _find_in_block(
    ecg: NDArray[np.floating], rate: float, anchor: Anchor | None
) -> tuple[Beats, Anchor | None]:
    """Return a block's beats, and the anchor with which to time the next block's."""
    duration_s = len(ecg) / rate
    no_beats = Beats(np.empty(0), duration_s, np.array([[0, duration_s]]), np.empty(0, bool))
    if duration_s < _SHORTEST_S:
        return no_beats, anchor
    mended, bridged_s, clipped_s = mend(ecg, rate)
    traces = make_traces(mended, rate)
    peaks = find_peaks(traces, bridged_s)
    plain = plain_beats(peaks)
    if not len(plain):
        return no_beats, anchor
    usual = learn_usual_beats(traces.shape, peaks.places[plain])
    possible = possible_beats(peaks)
    fit = fit_usual_beats(traces.shape, peaks.places[possible], usual)
    anchors = find_anchors(usual, anchor)
    anchored = fit.centres + np.array([anchor.point for anchor in anchors])[fit.group]
    likeness, centres = np.zeros_like(peaks.height), peaks.centres.copy()
    likeness[possible] = fit.likeness
    centres[possible] = np.where(fit.likeness > _LEAST_LIKENESS, anchored, centres[possible])
    chosen = choose_beats(peaks, likeness)
    times_s = centres[chosen] / traces.rate
    is_apart = np.diff(np.maximum.accumulate(times_s), prepend=-_SAME_BEAT_S) >= _SAME_BEAT_S
    chosen, times_s = chosen[is_apart], times_s[is_apart]
    beats, likeness = peaks[chosen], likeness[chosen]
    unusable_s = [
        bridged_s,
        clipped_s,
        beatless_stretches(traces, peaks, chosen, times_s),
        noisy_stretches(traces, beats, times_s, likeness),
    ]
    is_odd = odd_beats(beats, likeness)
    return Beats(times_s, duration_s, np.concatenate(unusable_s), is_odd), anchors[-1]


def _joined(stretches_s: Values, duration_s: float) -> Values:
    """Sort the stretches, and join those that leave no room for an interval between them."""
    stretches_s = stretches_s[stretches_s[:, 1] > stretches_s[:, 0]]
    if not len(stretches_s):
        return stretches_s
    starts_s, ends_s = stretches_s[np.argsort(stretches_s[:, 0])].T
    ends_s = np.maximum.accumulate(ends_s)
    ends_s[ends_s > duration_s - _SAME_BEAT_S] = duration_s
    is_apart = starts_s[1:] - ends_s[:-1] > _SAME_BEAT_S
    return np.column_stack([starts_s[np.append(True, is_apart)], ends_s[np.append(is_apart, True)]])

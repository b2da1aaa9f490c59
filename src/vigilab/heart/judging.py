"""Which beats have an odd shape, and where noise leaves no beat to trust."""

import numpy as np
import scipy  # its submodules load at first use

from vigilab.heart.faults import runs
from vigilab.heart.peaks import Peaks, running_median
from vigilab.heart.traces import Places, Traces, around
from vigilab.signals.recording import Mask, Samples, Values

_LONGEST_PAUSE_S = 4
_LONGEST_BUSY_PAUSE_S = 2
_CLEARANCE_S = 0.1  # between a noisy stretch and the good beats that bound it
_NEIGHBOURS = 33


def odd_beats(beats: Peaks, likeness: Samples) -> Mask:
    """Return a mask of the beats whose shape is unlike that of the usual beats around them.

    The misfit must be several times that of the better-fitting neighbours, so noise and a
    lasting change of shape raise the bar. An early beat needs the least misfit, a punctual one
    that is too wide needs more, and any other needs much.
    """
    if len(likeness) < 3:
        return np.zeros(len(likeness), bool)
    misfit = 1 - likeness
    size = min(_NEIGHBOURS, len(misfit) | 1)
    usual_misfit = scipy.ndimage.percentile_filter(misfit, 25, size, mode="mirror")
    fits = np.flatnonzero(misfit <= running_median(misfit, _NEIGHBOURS))
    usual_sharpness = np.interp(
        np.arange(len(misfit)), fits, running_median(beats.sharpness[fits], 9)
    )
    is_wide = beats.sharpness < 0.85 * usual_sharpness
    intervals = np.diff(beats.places).astype(np.float32)
    expected = np.maximum(running_median(intervals, 9), np.append(intervals[1:], 0))
    is_early = np.append(False, intervals < 0.85 * expected)
    is_odd = is_early & (misfit > np.maximum(0.04, 4 * usual_misfit))
    is_odd |= is_wide & (misfit > np.maximum(0.12, 6 * usual_misfit))
    return is_odd | (misfit > np.maximum(0.4, 6 * usual_misfit))


def noisy_stretches(traces: Traces, beats: Peaks, times_s: Values, likeness: Samples) -> Values:
    """Return the (start, end) in seconds of each stretch whose beats cannot be trusted.

    A stretch begins where most of five beats are bad, and reaches on either side to the next
    three good beats in a row.
    """
    duration_s = len(traces.shape) / traces.rate
    if len(times_s) < 3:
        return np.array([[0, duration_s]])
    places = np.clip((times_s * traces.rate).round().astype(np.intp), 0, len(traces.shape) - 1)
    strangeness = _strangeness(traces.shape, places)
    intervals = np.diff(times_s)
    is_steady = np.pad(np.abs(np.diff(intervals)) < 0.15 * intervals[1:], 1, "edge")
    is_repeated = (strangeness < 0.08) | (is_steady & (likeness > 0.85) & (strangeness < 0.35))
    is_good = (beats.contrast > 12) | (is_repeated & (beats.contrast > 1.5))
    is_bad = ~is_good & (((beats.contrast < 8) & (strangeness > 0.17)) | (beats.contrast < 1.5))
    is_bad |= ~is_good & (strangeness > 0.5)
    is_seed = is_bad & (running_median(is_bad.astype(np.float32), 5) > 0.5)
    # Few peaks of an even noise pass for beats, so the time that bad beats fill counts too.
    bad_runs = runs(is_bad)
    edges_s = np.concatenate([[0], times_s, [duration_s]])
    is_long = edges_s[bad_runs[:, 1] + 1] - edges_s[bad_runs[:, 0]] > 3
    is_seed[bad_runs[is_long, 0]] = True
    is_settled = scipy.ndimage.binary_opening(is_good, np.ones(3, bool))
    unsettled = runs(~is_settled)
    seeds_before = np.append(0, np.cumsum(is_seed))
    seeds = seeds_before[unsettled[:, 1]] - seeds_before[unsettled[:, 0]]
    firsts, ends = unsettled[seeds > 0].T
    starts_s = np.append(0, times_s + _CLEARANCE_S)[firsts]
    ends_s = np.append(times_s - _CLEARANCE_S, duration_s)[ends]
    # A few good beats amid long noise are good by chance.
    islands_s, lengths_s = starts_s[1:] - ends_s[:-1], ends_s - starts_s
    by_chance = np.flatnonzero(islands_s < np.minimum(0.5 * (lengths_s[1:] + lengths_s[:-1]), 8))
    ends_s[by_chance] = starts_s[by_chance + 1]
    return np.column_stack([starts_s, ends_s])


def beatless_stretches(traces: Traces, peaks: Peaks, beats: Places, times_s: Values) -> Values:
    """Return the (start, end) in seconds of each stretch without beats that is no mere pause.

    Such a stretch is too long, or holds several waves of some height, as noise and flutter do.
    """
    starts_s = np.append(0, times_s + _CLEARANCE_S)
    ends_s = np.append(times_s - _CLEARANCE_S, len(traces.shape) / traces.rate)
    tall_before = np.append(0, np.cumsum(peaks.height > 0.2))
    waves = tall_before[np.append(beats, -1)] - tall_before[np.append(0, beats + 1)]
    longest_s = np.where(waves >= 4, _LONGEST_BUSY_PAUSE_S, _LONGEST_PAUSE_S)
    return np.column_stack([starts_s, ends_s])[ends_s - starts_s + 2 * _CLEARANCE_S > longest_s]


def _strangeness(shape: Samples, places: Places) -> Samples:
    """Return each beat's distance from the most similar of its six neighbours, from 0 to 1.

    Half a second is compared, in size too: the spikes of a loose electrode resemble each other,
    but their surroundings do not.
    """
    slopes = around(shape[2:] - shape[:-2], np.minimum(places, len(shape) - 3), 20, 23)
    energies = np.einsum("ij,ij->i", slopes, slopes) + np.float32(1e-30)
    nearest = np.ones(len(places), np.float32)
    for lag in (1, 2, 3):
        products = np.einsum("ij,ij->i", slopes[lag:], slopes[:-lag])
        distances = 1 - 2 * products / (energies[lag:] + energies[:-lag])
        nearest[lag:] = np.minimum(nearest[lag:], distances)
        nearest[:-lag] = np.minimum(nearest[:-lag], distances)
    return nearest

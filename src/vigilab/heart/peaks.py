"""The peaks of an ECG's envelope, and the choice of those that are heartbeats.

All distances are in samples of the traces, so 100 is a second.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load at first use
from numpy.typing import NDArray

from vigilab.heart.shapes import REACH, crest, lengths
from vigilab.heart.traces import CELL, Places, Traces, around
from vigilab.signals.recording import Mask, Samples, Values

_REFRACTORY = 20
_WAVE = 36  # how far from its beat a P or T wave may peak
_ALIKE = 0.9
_TINY = 1e-20


@dataclass(frozen=True)
class Peaks:
    """Possible beats. Each field is (peaks,).

    `places` are whole samples, and `centres` the same to a fraction of one.
    `height` is relative to the beats of the surrounding seconds, and `contrast` to the quiet
    parts of the surrounding second. `sharpness` is about 0.25 for a narrow QRS complex, and
    about 0.1 for a T wave or a wide ventricular beat.
    """

    places: Places
    centres: Values
    height: Samples
    contrast: Samples
    sharpness: Samples

    def __getitem__(self, indices: Places) -> "Peaks":
        return Peaks(*(values[indices] for values in vars(self).values()))


def find_peaks(traces: Traces, bridged_s: Values) -> Peaks:
    """Return the envelope's peaks that reach a tenth of the nearby beats' height.

    The stretches `bridged_s` hold only rounding errors, and give no peaks.
    """
    envelope = traces.envelope
    inner = envelope[1:-1]
    places = np.flatnonzero((inner > envelope[:-2]) & (inner >= envelope[2:])) + 1
    starts, ends = np.sort(bridged_s.T) * traces.rate
    places = places[np.searchsorted(starts, places) == np.searchsorted(ends, places)]
    sizes, cells = envelope[places], places // CELL
    tallest = np.zeros(len(envelope) // CELL + 1, np.float32)
    np.maximum.at(tallest, cells, sizes)
    # Closing fills the dips between beats. A median ignores artefacts, yet follows a step in gain.
    level = running_median(scipy.ndimage.grey_closing(tallest, 15), 49)
    # In a pause of many seconds, P waves and noise must not become the level.
    minute_level = np.repeat(running_median(level[::4], 61), 4)[: len(level)]
    level = np.maximum(level, 0.6 * minute_level)
    height = sizes / (level[cells] + _TINY)
    is_tall = (height > 0.1) & (sizes > 0.003 * traces.swing[cells])  # not a residue of hum
    places, sizes = places[is_tall], sizes[is_tall]
    thinned = np.pad(envelope[::4], 15, "reflect")
    quiet = np.sort(around(thinned, places // 4 + 15, 15, 15), axis=1)[:, 9]
    breadth = lengths(around(traces.shape, places, REACH, REACH))
    centres = places + crest(envelope[places - 1], sizes, envelope[places + 1])[0]
    contrast, sharpness = sizes / (quiet + _TINY), sizes / (breadth + _TINY)
    return Peaks(places, centres, height[is_tall], contrast, sharpness)


def plain_beats(peaks: Peaks) -> Places:
    """Return the indices of the peaks that are beats by their size alone."""
    merit = peaks.height * peaks.sharpness
    beats = _without_waves(np.flatnonzero(peaks.height > 0.4), peaks, merit)
    return _with_lone_beats(beats, peaks)


def possible_beats(peaks: Peaks) -> Places:
    """Return the indices of the peaks that some rule of `choose_beats` may take."""
    return np.flatnonzero((peaks.height > 0.3) | (peaks.contrast > 3))


def choose_beats(peaks: Peaks, likeness: Samples) -> Places:
    """Return the indices of the peaks that are beats, by their size, shape and rhythm."""
    is_alike = likeness > _ALIKE
    is_swell = (peaks.contrast < 3) & (peaks.sharpness < 0.13)  # flutter, or a swaying baseline
    is_clear = (peaks.height > 0.3) & ((peaks.contrast > 5) | is_alike | (peaks.height > 0.6))
    merit = np.minimum(peaks.height, 1) * peaks.sharpness * (1 + np.maximum(likeness, 0) ** 4)
    beats = _without_waves(np.flatnonzero(is_clear & ~is_swell), peaks, merit)
    beats = _with_lone_beats(beats, peaks)
    is_doubtful = (peaks.height < 0.5) | (~is_alike & (peaks.contrast < 5))
    beats = _without_intruders(beats, peaks.places, merit, is_doubtful)
    is_faint_twin = is_alike & (peaks.contrast > 4)
    return _with_overlooked(beats, peaks, np.where(is_swell, 0, merit), is_faint_twin)


def running_median(values: NDArray[np.floating], size: int) -> NDArray[np.floating]:
    """Return the median of the `size` values around each value."""
    # scipy's fast path mishandles a window that is much longer than its input.
    size = min(size, len(values) | 1)
    return scipy.ndimage.median_filter(values, size, mode="mirror")


def _without_waves(beats: Places, peaks: Peaks, merit: Samples) -> Places:
    """Drop each peak that is part of a better neighbour, or that neighbour's P or T wave."""
    while True:
        is_close = np.diff(peaks.places[beats]) < _REFRACTORY
        if not is_close.any():
            break
        is_better = merit[beats[1:]] > merit[beats[:-1]]
        beats = np.delete(beats, np.flatnonzero(is_close) + ~is_better[is_close])
    gaps, first, second = np.diff(peaks.places[beats]), beats[:-1], beats[1:]
    is_wave = np.zeros(len(beats), bool)
    is_wave[:-1] = (gaps < _WAVE) & (merit[first] < 0.5 * merit[second])
    is_lower = peaks.height[second] < peaks.height[first]
    is_wave[1:] |= (gaps < _WAVE) & (merit[second] < 0.4 * merit[first]) & is_lower
    return beats[~is_wave]


def _with_lone_beats(beats: Places, peaks: Peaks) -> Places:
    """Add the low peaks that stand alone on a quiet baseline, and are too big or sharp for P waves.

    In a bigeminy every other beat may be low, and then no interval looks too long.
    """
    if len(beats) < 2:
        return beats
    bulk = peaks.height / (peaks.sharpness + _TINY)
    is_beatlike = (bulk > 0.4 * np.median(bulk[beats])) | (peaks.sharpness > 0.22)
    spare = np.flatnonzero(is_beatlike & (peaks.height > 0.15) & (peaks.contrast > 10))
    spare = spare[(spare > beats[0]) & (spare < beats[-1])]
    _, since, until = _intervals_of(spare, beats, peaks.places)
    lone = spare[(since > 46) & (until > _WAVE)]
    return np.sort(np.concatenate([beats, _without_waves(lone, peaks, peaks.height)]))


def _without_intruders(beats: Places, places: Places, merit: Samples, is_doubtful: Mask) -> Places:
    """Drop each doubtful peak without which the rhythm goes on undisturbed, the worst first."""
    while len(beats) > 3:
        intervals = np.diff(places[beats]).astype(np.float32)
        usual = running_median(intervals, 17)
        intrudes = is_doubtful[beats[1:-1]] & (intervals[:-1] + intervals[1:] < 1.35 * usual[1:])
        intrudes &= np.append(intervals[2:], 0) < 1.25 * usual[1:]
        cost = np.full(len(beats), np.inf)
        cost[1:-1][intrudes] = merit[beats[1:-1]][intrudes]
        is_worst = (cost[1:-1] < cost[:-2]) & (cost[1:-1] <= cost[2:]) & intrudes
        if not is_worst.any():
            break
        beats = np.delete(beats, np.flatnonzero(is_worst) + 1)
    return beats


def _with_overlooked(beats: Places, peaks: Peaks, merit: Samples, is_faint_twin: Mask) -> Places:
    """Add the best peak of each long interval, if it stands out from what other intervals hold.

    The P and T waves of a real pause are no taller than those of other intervals.
    """
    if len(beats) < 4:
        return beats
    spare = np.arange(beats[0], beats[-1])
    interval, since, until = _intervals_of(spare, beats, peaks.places)
    is_between = np.minimum(since, until) > REACH
    tallest = np.zeros(len(beats) - 1, np.float32)
    np.maximum.at(tallest, interval[is_between], peaks.height[spare[is_between]])
    least_height = np.maximum(1.5 * running_median(tallest, 17), 0.18)[interval]
    stands_out = (peaks.height[spare] > least_height) & (peaks.contrast[spare] > 3)
    is_possible = (stands_out | is_faint_twin[spare]) & (merit[spare] > 0) & is_between
    usual = running_median(np.diff(peaks.places[beats]).astype(np.float32), 17)[interval]
    spare, usual = spare[is_possible], usual[is_possible]
    while len(spare):
        interval, since, until = _intervals_of(spare, beats, peaks.places)
        has_room = np.minimum(since, until) > np.clip(0.45 * usual, _REFRACTORY, 40)
        has_room &= since + until > 1.5 * usual
        spare, interval, usual = spare[has_room], interval[has_room], usual[has_room]
        order = np.lexsort((-merit[spare], interval))
        best = order[np.diff(interval[order], prepend=-1) > 0]
        beats = np.sort(np.concatenate([beats, spare[best]]))
    return beats


def _intervals_of(spare: Places, beats: Places, places: Places) -> tuple[Places, Places, Places]:
    """Return the interval that each spare peak lies in, and its distances from the two beats."""
    interval = np.searchsorted(beats, spare, "right") - 1
    at = places[spare]
    return interval, at - places[beats[interval]], places[beats[interval + 1]] - at

"""Finding flat, clipped and missing stretches, and those of a loose electrode."""

from collections.abc import Mapping, Sequence

import numpy as np

from vigilab.signals.loose import BLOCK_S, KINDS, find_loose, runs_of
from vigilab.signals.recording import Mask, Recording, Values

Stretches = Mapping[str, Sequence[Sequence[float]]]
"""For each fault, its (start, end) pairs in seconds."""

NO_HEARTBEAT = "no_heartbeat"  # a fault of an ECG, which `vigilab.heart` finds

_OF_ANY_SIGNAL = {"missing": 1e-6, "flat": 0.1, "clipped": 0.1}
# A fault flags a window from this share of its seconds on.
_FLAG_SHARE = _OF_ANY_SIGNAL | dict.fromkeys(KINDS, 0.1) | {NO_HEARTBEAT: 0.2}
_CLIPPED_SHARE_OF_SECOND = 0.05
_ENVELOPE_BELOW_HZ = 20
_LEAST_FLAT_ENVELOPE_S = 120


def is_envelope(rate: float) -> bool:
    """Say whether a signal is too slow to hold a waveform, as Sleep-EDF's EMG of 1 Hz is."""
    return rate < _ENVELOPE_BELOW_HZ


def find_faults(recording: Recording) -> Stretches:
    """Return the faulty stretches, judging each second before resampling blurs it.

    A second is flat if its samples are all equal, and clipped if 5% of them sit at the
    recording's highest or lowest value. A loose electrode's faults are listed only if it has them.
    An envelope is never clipped, since its floor is rest, and is flat only after two minutes.
    """
    size = max(round(recording.rate), 2)
    samples = recording.samples
    edges = np.arange(0, len(samples) - 1, size)
    if not len(edges):
        return {fault: [] for fault in _OF_ANY_SIGNAL}
    highs, lows = np.maximum.reduceat(samples, edges), np.minimum.reduceat(samples, edges)
    missing = ~(np.isfinite(highs) & np.isfinite(lows))
    flat = (highs == lows) & ~missing
    clipped = np.zeros_like(flat)
    if is_envelope(recording.rate):
        flat = _long_flat(flat, highs, _LEAST_FLAT_ENVELOPE_S * recording.rate / size)
    elif not missing.all():
        top, bottom = highs[~missing].max(), lows[~missing].min()
        suspects = np.flatnonzero(((highs == top) | (lows == bottom)) & ~flat)
        seconds = samples[np.minimum(edges[suspects, None] + np.arange(size), len(samples) - 1)]
        at_limit = ((seconds == top) | (seconds == bottom)).mean(axis=1)
        clipped[suspects] = at_limit >= max(_CLIPPED_SHARE_OF_SECOND, 3 / size)
    masks = {"missing": missing, "flat": flat, "clipped": clipped}
    loose = find_loose(recording, highs, lows, flat | clipped)
    masks |= {fault: np.repeat(mask, BLOCK_S) for fault, mask in loose.items() if mask.any()}
    return {name: (runs_of(mask) * size / recording.rate).tolist() for name, mask in masks.items()}


def _long_flat(flat: Mask, values: Values, least: float) -> Mask:
    """Return which `flat` blocks lie in a run of `least` or more with one value."""
    long_flat = np.zeros_like(flat)
    for first, end in runs_of(flat[:-1] & flat[1:] & (values[:-1] == values[1:])):
        long_flat[first : end + 1] = end + 1 - first >= least
    return long_flat


def loose_stretches(faults: Stretches) -> list[tuple[float, ...]]:
    """Return the (start, end) seconds of all of a loose electrode's faults, in order."""
    return sorted(tuple(stretch) for fault in KINDS for stretch in faults.get(fault, ()))


def loose_windows(faults: Stretches, onsets_s: Values, window_s: float) -> Mask:
    """Return which windows are mostly a loose electrode's."""
    return share_covered(loose_stretches(faults), onsets_s, window_s) > 0.5


def loose_warning(
    faults: Stretches, loose: Mask, is_dropped: bool, has_other_inputs: bool = False
) -> list[str]:
    """Return a list with one warning about the `loose` windows, or an empty list if none is."""
    if not loose.any():
        return []
    names = {"faint": "faint noise", "hum": "mains hum", "swinging": "swings from rail to rail"}
    causes = " and ".join(name for fault, name in names.items() if faults.get(fault))
    fate = "unscored, and kept out of scaling and context" if is_dropped else "kept all the same"
    if has_other_inputs:
        fate = f"masked where another input is sound, and else {fate}"
    return [
        f"{loose.sum()} of {len(loose)} windows are not physiological ({causes}), as from a loose "
        f"electrode; they are {fate}"
    ]


def beatless_windows(faults: Stretches, onsets_s: Values, window_s: float) -> Mask:
    """Return which windows have no usable heartbeat. Only an ECG's faults can tell of any."""
    return flag_windows(faults, onsets_s, window_s).get(NO_HEARTBEAT, np.zeros(len(onsets_s), bool))


def beatless_warning(beatless: Mask, is_dropped: bool) -> list[str]:
    """Return a list with one warning about the `beatless` windows, or an empty list if none is."""
    if not beatless.any():
        return []
    fate = "unscored" if is_dropped else "kept all the same"
    return [
        f"{beatless.sum()} of {len(beatless)} windows have no usable heartbeat; they are {fate}"
    ]


def share_covered(
    stretches: Sequence[Sequence[float]], onsets_s: Values, window_s: float | Values
) -> Values:
    """Return the share of each window that the sorted (start, end) stretches cover."""
    if not len(stretches):
        return np.zeros(len(onsets_s))
    times = np.ravel(stretches)
    # The seconds covered so far, at each start and end.
    totals = np.cumsum(np.diff(times, prepend=times[0]) * (np.arange(len(times)) % 2))
    covered = np.interp(onsets_s + window_s, times, totals) - np.interp(onsets_s, times, totals)
    return covered / window_s


def flag_windows(faults: Stretches, onsets_s: Values, window_s: float) -> dict[str, Mask]:
    """Return for each fault a mask of the windows that it flags."""
    return {
        fault: share_covered(faults[fault], onsets_s, window_s) >= share - 1e-9
        for fault, share in _FLAG_SHARE.items()
        if fault in faults
    }

"""Flat, clipped and missing stretches, and those of a loose electrode."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.loose import BLOCK_S, KINDS, find_loose, runs
from vigilab.signals.recording import Recording

Stretches = Mapping[str, Sequence[Sequence[float]]]
"""For each fault, its (start, end) pairs in seconds."""

# A fault flags a window from this share of its seconds on.
_FLAG_SHARE = {"missing": 1e-6, "flat": 0.1, "clipped": 0.1} | dict.fromkeys(KINDS, 0.1)
_CLIPPED_SHARE_OF_SECOND = 0.05


def find_faults(recording: Recording) -> Stretches:
    """Judge each second at the recording's own rate, before resampling blurs it.

    A second is flat if its samples are all equal, and clipped if 5% of them sit at the
    recording's highest or lowest value. A loose electrode's faults are listed only if it has them.
    """
    size = max(round(recording.rate), 2)
    samples = recording.samples
    edges = np.arange(0, len(samples) - 1, size)
    if not len(edges):
        return {fault: [] for fault in _FLAG_SHARE if fault not in KINDS}
    highs, lows = np.maximum.reduceat(samples, edges), np.minimum.reduceat(samples, edges)
    missing = ~(np.isfinite(highs) & np.isfinite(lows))
    flat = (highs == lows) & ~missing
    clipped = np.zeros_like(flat)
    if not missing.all():
        top, bottom = highs[~missing].max(), lows[~missing].min()
        suspects = np.flatnonzero(((highs == top) | (lows == bottom)) & ~flat)
        seconds = samples[np.minimum(edges[suspects, None] + np.arange(size), len(samples) - 1)]
        at_limit = ((seconds == top) | (seconds == bottom)).mean(axis=1)
        clipped[suspects] = at_limit >= max(_CLIPPED_SHARE_OF_SECOND, 3 / size)
    masks = {"missing": missing, "flat": flat, "clipped": clipped}
    loose = find_loose(recording, highs, lows, flat | clipped)
    masks |= {kind: np.repeat(mask, BLOCK_S) for kind, mask in loose.items() if mask.any()}
    return {
        fault: (runs_of(mask) * size / recording.rate).tolist() for fault, mask in masks.items()
    }


def runs_of(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The (first, one past last) indices of each run of True."""
    return runs(mask)


def loose_stretches(faults: Stretches) -> list[tuple[float, ...]]:
    return sorted(tuple(stretch) for kind in KINDS for stretch in faults.get(kind, ()))


def loose_windows(
    faults: Stretches, onsets_s: NDArray[np.float64], window_s: float
) -> NDArray[np.bool_]:
    """The windows that are mostly a loose electrode's."""
    return share_covered(loose_stretches(faults), onsets_s, window_s) > 0.5


def loose_warning(faults: Stretches, loose: NDArray[np.bool_], is_dropped: bool) -> list[str]:
    names = {"faint": "faint noise", "hum": "mains hum", "swinging": "swings from rail to rail"}
    kinds = " and ".join(name for kind, name in names.items() if faults.get(kind))
    effect = (
        "are unscored, and kept out of scaling and context"
        if is_dropped
        else "are kept all the same"
    )
    return [
        f"{loose.sum()} of {len(loose)} windows are not physiological ({kinds}), as from a loose "
        f"electrode; they {effect}"
    ] * bool(loose.any())


def share_covered(
    stretches: Sequence[Sequence[float]],
    onsets_s: NDArray[np.float64],
    window_s: float | NDArray[np.float64],
) -> NDArray[np.float64]:
    if not len(stretches):
        return np.zeros(len(onsets_s))
    times = np.ravel(stretches)
    totals = np.cumsum(np.diff(times, prepend=times[0]) * (np.arange(len(times)) % 2))
    covered = np.interp(onsets_s + window_s, times, totals) - np.interp(onsets_s, times, totals)
    return covered / window_s


def flag_windows(
    faults: Stretches, onsets_s: NDArray[np.float64], window_s: float
) -> dict[str, NDArray[np.bool_]]:
    return {
        fault: share_covered(faults[fault], onsets_s, window_s) >= share - 1e-9
        for fault, share in _FLAG_SHARE.items()
        if fault in faults
    }

"""Finding what a loose electrode records: faint noise, mains hum, or swings from rail to rail.

The recording is judged in blocks of 5 s, and a mask has one entry a block. Sizes are judged
against the rest of the recording, so that gain and unit do not matter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.recording import Mask, Recording, Samples, Values

KINDS = ("faint", "hum", "swinging")
BLOCK_S = 5
# A movement is over sooner, and is part of the night.
_LEAST_BLOCKS = 10
_LEAST_SWINGING_BLOCKS = 24
_LONGEST_LULL = 3
_SLOW_HZ = (2, 4, 6, 8, 10)
_FAST_HZ = (18, 21, 24, 27, 30)
_SECONDS_PER_CALL = 2000
_AMPLIFIER_NOISE_UV = (0.02, 2)


@dataclass(frozen=True)
class _Blocks:
    """What is measured of each block.

    Attributes
    ----------
    samples
        Shape (blocks, samples).
    level, hum
        The size of each block without mains hum and drift, and that of the hum.
    spread
        The block's size with the drift.
    is_white
        Whether the block lacks the fall with frequency that every EEG has.
    """

    samples: Samples
    level: Values
    hum: Values
    spread: Values
    is_white: Mask


def find_loose(recording: Recording, highs: Values, lows: Values, stuck: Mask) -> dict[str, Mask]:
    """Return a mask over blocks for each of `KINDS`.

    `highs` and `lows` are each second's extremes, and `stuck` marks flat or clipped seconds.
    """
    size = round(recording.rate)
    count = len(recording.samples) // (BLOCK_S * max(size, 2))
    if size < 16 or count < _LEAST_BLOCKS:
        return {fault: np.zeros(count, bool) for fault in KINDS}
    blocks = _measure(recording.samples[: count * BLOCK_S * size].reshape(-1, size), recording.rate)
    highs, lows = (extremes[: count * BLOCK_S].reshape(count, -1) for extremes in (highs, lows))
    stuck = stuck[: count * BLOCK_S].reshape(count, -1)
    with np.errstate(invalid="ignore"):
        span = highs.max(axis=1) - lows.min(axis=1)
    is_flat = (highs == lows).mean(axis=1) > 0.5
    live = np.isfinite(span) & np.isfinite(blocks.level) & ~is_flat
    swinging = _swinging(blocks, span, stuck.mean(axis=1) > 0.3)
    live &= ~swinging
    is_faint = _is_faint(blocks, live & ~stuck.any(axis=1), recording.unit)
    hum = _humming(blocks, live, is_faint)
    return {"faint": _lasting(is_faint) & ~hum & ~swinging, "hum": hum, "swinging": swinging}


def _measure(seconds: Samples, rate: float) -> _Blocks:
    """Measure the blocks of a (seconds, samples) signal.

    One matrix product gives each second's hum, and its power at a few frequencies.
    """
    size = seconds.shape[1]
    mains = _mains_basis(size, rate)
    tones = np.hanning(size)[:, None] * _waves((*_SLOW_HZ, *_FAST_HZ), size, rate)
    basis = np.hstack([mains, tones]).astype(np.float32)
    # Each wave of the basis adds to one of three powers: hum (0), slow (1) or fast (2).
    tone_groups = [1] * len(_SLOW_HZ) + [2] * len(_FAST_HZ)
    sums = np.eye(3, dtype=np.float32)[[0] * mains.shape[1] + tone_groups + tone_groups]
    powers = np.empty((len(seconds), 4))
    means = np.empty(len(seconds))
    # Single precision would overflow or vanish on samples of an unusual size.
    with np.errstate(all="ignore"):
        for first in range(0, len(seconds), _SECONDS_PER_CALL):
            rows = slice(first, first + _SECONDS_PER_CALL)
            means[rows] = offsets = seconds[rows].mean(axis=1)
            centred = seconds[rows] - offsets[:, None]
            powers[rows, 0] = np.einsum("ij,ij->i", centred, centred)
            powers[rows, 1:] = np.square(centred @ basis) @ sums
        total, hum, slow, fast = powers.reshape(-1, BLOCK_S, 4).mean(axis=1).T / size
        level, hum = np.sqrt(np.maximum(total - hum, 0)), np.sqrt(hum)
        spread = np.sqrt(level**2 + means.reshape(-1, BLOCK_S).var(axis=1))
    is_white = (slow < 3 * fast) & (rate > 2 * max(_FAST_HZ))
    return _Blocks(seconds.reshape(len(level), -1), level, hum, spread, is_white)


def _waves(hz: tuple[float, ...], size: int, rate: float) -> Values:
    """Return a cosine for each frequency and then a sine for each, as (size, 2 * len(hz))."""
    turns = 2 * np.pi * np.outer(np.arange(size), hz) / rate
    return np.hstack([np.cos(turns), np.sin(turns)])


def _mains_basis(size: int, rate: float) -> Values:
    """Return orthonormal waves at 50 and 60 Hz, unless they alias into the EEG, and overtones."""
    unaliased = [f for f in (50, 60) if abs(f - rate * round(f / rate)) > 32]
    hz = [f + offset for f in unaliased for offset in (-0.5, 0, 0.5)]
    hz += [f for f in (100, 120, 150, 180) if f < rate / 2]
    if not hz:
        return np.zeros((size, 0))
    waves, strengths, _ = np.linalg.svd(_waves(tuple(hz), size, rate), full_matrices=False)
    return waves[:, strengths > 0.01 * strengths[0]]


def _swinging(blocks: _Blocks, span: Values, is_stuck: Mask) -> Mask:
    """Return which blocks swing from rail to rail. `span` is each block's range."""
    moves = np.isfinite(span) & (span > 0) & np.isfinite(blocks.spread)
    # An EEG's deviation is a sixth of its span, a sine's a third, and a square wave's half.
    squareness = np.divide(blocks.spread, span, out=np.zeros(len(span)), where=moves)
    suspect = moves & ((squareness > 0.27) | is_stuck)
    usual_spreads = blocks.spread[moves & ~suspect]
    if len(usual_spreads) < _LEAST_BLOCKS / 2:
        return _lasting(squareness > 0.42)
    is_large = suspect & (blocks.spread > 3 * np.median(usual_spreads))
    # Between its swings, the signal may rest on a rail.
    swinging = _lasting(is_large | is_stuck)
    for first, end in runs_of(swinging):
        large = squareness[first:end][is_large[first:end]]
        swings = len(large) > max(moves[first:end].sum() / 2, (end - first) / 5)
        # Sweat and restless wake reach the rails too, but for a minute or so, and not squarely.
        is_long = end - first >= _LEAST_SWINGING_BLOCKS
        swinging[first:end] = swings and (is_long or np.median(large) > 0.4)
    return swinging


def _is_faint(blocks: _Blocks, live: Mask, unit: str) -> Mask:
    """Return which of the `live` blocks hold only noise that is far below the signal."""
    level = blocks.level
    if not live.any():
        return live
    # A size that a tenth of the recording reaches, and for longer than a movement.
    high = np.sort(level[live])[-min(max(live.sum() // 10, _LEAST_BLOCKS), live.sum())]
    white = live & blocks.is_white
    is_all_white = _is_all_white(blocks, live)
    usual = high if is_all_white else np.median(level[live & ~white])
    faint = white & (level < 0.12 * usual)
    if unit == "uV" and is_all_white:
        faint |= white & (level > _AMPLIFIER_NOISE_UV[0]) & (level < _AMPLIFIER_NOISE_UV[1])
    # Noise keeps one size, as a quiet EEG does not. If it is not white, it must be far below.
    for is_white in (True, False):
        low = white & (level < 0.3 * usual) if is_white else live & (level < high / 8)
        for first, end in runs_of(_lasting(low)):
            run = level[first:end][live[first:end]]
            lower, upper = np.quantile(run, [0.1, 0.9])
            if upper < 1.6 * lower and (is_white or _is_apart(upper, len(run), level[live], unit)):
                faint[first:end] |= live[first:end]
    # A heartbeat is faint too beside a movement, but it is all spikes.
    for first, end in runs_of(faint):
        steps = np.diff(blocks.samples[first : end : (end - first) // 20 + 1].astype(float), axis=1)
        kurtosis = (steps**4).mean(axis=1) / (steps.var(axis=1) ** 2 + 1e-300)
        faint[first:end] = np.median(kurtosis) < 6
    return faint


def _is_all_white(blocks: _Blocks, live: Mask) -> bool:
    return bool(np.mean(blocks.is_white[live]) > 0.9)


def _is_apart(upper: float, count: int, levels: Values, unit: str) -> bool:
    """Return whether a quiet run of `count` blocks, up to `upper` in size, is no quiet EEG.

    That is so if few blocks lie just above it, unless it has an EEG's usual size in microvolts.
    """
    above = levels[levels > 1.5 * upper]
    is_usual = unit == "uV" and 5 < upper < 100 and np.median(above) > 500
    return bool(np.sum(above < 3 * upper) < min(count, len(above)) / 10) and not is_usual


def _humming(blocks: _Blocks, live: Mask, is_faint: Mask) -> Mask:
    """Return which blocks hold little but mains hum.

    Steady hum over a good signal is filtered out later, and so is no fault.
    """
    if not live.any():
        return live
    hum, level = blocks.hum, blocks.level
    least = np.quantile(hum[live], 0.1)
    is_noise = is_faint | (blocks.is_white & ((hum > 3 * least) | _is_all_white(blocks, live)))
    has_risen = (hum > 4 * level) & (hum > 10 * least)
    return _lasting(live & (((hum > 2 * level) & is_noise) | has_risen | (hum > 100 * level)))


def runs_of(mask: Mask) -> NDArray[np.int64]:
    """Return the (first, one past last) indices of each run of True, as (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _lasting(mask: Mask) -> Mask:
    """Return a mask of only the long runs, with their short lulls filled in."""
    joined = mask.copy()
    for first, end in runs_of(~mask):
        joined[first:end] = first > 0 and end < len(mask) and end - first <= _LONGEST_LULL
    for first, end in runs_of(joined):
        joined[first:end] = end - first >= _LEAST_BLOCKS and mask[first:end].mean() > 0.6
    return joined

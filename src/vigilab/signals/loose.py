"""What a loose electrode records: faint noise, mains hum, or swings from rail to rail.

Sizes are judged against the rest of the recording, so that gain and unit do not matter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.recording import Recording

Mask = NDArray[np.bool_]
Values = NDArray[np.float64]

KINDS = ("faint", "hum", "swinging")
BLOCK_S = 5
# A movement is over sooner, and is part of the night.
_LEAST_BLOCKS = 10
_LEAST_SWINGING_BLOCKS = 24
_LONGEST_LULL = 3
_SLOW_HZ, _FAST_HZ = (2, 4, 6, 8, 10), (18, 21, 24, 27, 30)
_SECONDS_PER_CALL = 2000
_AMPLIFIER_NOISE_UV = (0.02, 2)


@dataclass(frozen=True)
class _Blocks:
    """
    Attributes
    ----------
    level, hum
        The size of each block without mains hum and drift, and that of the hum.
    spread
        Its size with the drift.
    is_white
        Whether it lacks the fall with frequency that every EEG has.
    """

    samples: NDArray[np.float32]
    level: Values
    hum: Values
    spread: Values
    is_white: Mask


def find_loose(recording: Recording, highs: Values, lows: Values, stuck: Mask) -> dict[str, Mask]:
    """A mask over blocks for each kind, from each second's extremes and whether it is stuck."""
    size = round(recording.rate)
    count = len(recording.samples) // (BLOCK_S * max(size, 2))
    if size < 16 or count < _LEAST_BLOCKS:
        return {kind: np.zeros(count, bool) for kind in KINDS}
    blocks = _measure(recording.samples[: count * BLOCK_S * size].reshape(-1, size), recording.rate)
    highs, lows = (a[: count * BLOCK_S].reshape(count, -1) for a in (highs, lows))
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


def _measure(seconds: NDArray[np.float32], rate: float) -> _Blocks:
    """One matrix product gives each second's hum, and its power at a few frequencies."""
    mains, tones = (
        _mains_basis(seconds.shape[1], rate),
        _waves((*_SLOW_HZ, *_FAST_HZ), seconds.shape[1], rate),
    )
    basis = np.hstack([mains, np.hanning(seconds.shape[1])[:, None] * tones]).astype(np.float32)
    is_slow = np.tile([True] * len(_SLOW_HZ) + [False] * len(_FAST_HZ), 2)
    sums = np.zeros((basis.shape[1], 3), np.float32)
    sums[: mains.shape[1], 0], sums[mains.shape[1] :, 1], sums[mains.shape[1] :, 2] = (
        1,
        is_slow,
        ~is_slow,
    )
    powers = np.empty((len(seconds), 4))
    means = np.empty(len(seconds))
    # Single precision would overflow or vanish on samples of an unusual size.
    with np.errstate(all="ignore"):
        for first in range(0, len(seconds), _SECONDS_PER_CALL):
            part = seconds[first : first + _SECONDS_PER_CALL]
            means[first : first + len(part)] = own = part.mean(axis=1)
            part = part - own[:, None]
            rows = powers[first : first + len(part)]
            rows[:, 0], rows[:, 1:] = (
                np.einsum("ij,ij->i", part, part),
                np.square(part @ basis) @ sums,
            )
        total, hum, slow, fast = powers.reshape(-1, BLOCK_S, 4).mean(axis=1).T / seconds.shape[1]
        level, hum = np.sqrt(np.maximum(total - hum, 0)), np.sqrt(hum)
        spread = np.sqrt(level**2 + means.reshape(-1, BLOCK_S).var(axis=1))
    is_white = (slow < 3 * fast) & (rate > 2 * max(_FAST_HZ))
    return _Blocks(seconds.reshape(len(level), -1), level, hum, spread, is_white)


def _waves(hz: tuple[float, ...], size: int, rate: float) -> Values:
    turns = 2 * np.pi * np.outer(np.arange(size), hz) / rate
    return np.hstack([np.cos(turns), np.sin(turns)])


def _mains_basis(size: int, rate: float) -> Values:
    """Orthonormal waves at 50 and 60 Hz, unless they alias into the EEG, and their overtones."""
    hz = [
        f + off for f in (50, 60) for off in (-0.5, 0, 0.5) if abs(f - rate * round(f / rate)) > 32
    ]
    hz += [f for f in (100, 120, 150, 180) if f < rate / 2]
    if not hz:
        return np.zeros((size, 0))
    waves, strengths, _ = np.linalg.svd(_waves(tuple(hz), size, rate), full_matrices=False)
    return waves[:, strengths > 0.01 * strengths[0]]


def _swinging(blocks: _Blocks, span: Values, is_stuck: Mask) -> Mask:
    """An EEG's deviation is a sixth of its span; a sine's is a third, and a square wave's half."""
    moves = np.isfinite(span) & (span > 0) & np.isfinite(blocks.spread)
    squareness = np.divide(blocks.spread, span, out=np.zeros(len(span)), where=moves)
    suspect = moves & ((squareness > 0.27) | is_stuck)
    others = blocks.spread[moves & ~suspect]
    if len(others) < _LEAST_BLOCKS / 2:
        return _lasting(squareness > 0.42)
    is_large = suspect & (blocks.spread > 3 * np.median(others))
    # Between its swings, the signal may rest on a rail.
    found = _lasting(is_large | is_stuck)
    for first, end in runs(found):
        large = squareness[first:end][is_large[first:end]]
        swings = len(large) > max(moves[first:end].sum() / 2, (end - first) / 5)
        # Sweat and restless wake reach the rails too, but for a minute or so, and not squarely.
        found[first:end] = swings and (
            end - first >= _LEAST_SWINGING_BLOCKS or np.median(large) > 0.4
        )
    return found


def _is_faint(blocks: _Blocks, live: Mask, unit: str) -> Mask:
    level = blocks.level
    if not live.any():
        return live
    # A size that a tenth of the recording reaches, and for longer than a movement.
    high = np.sort(level[live])[-min(max(live.sum() // 10, _LEAST_BLOCKS), live.sum())]
    white, is_all_white = live & blocks.is_white, _is_all_white(blocks, live)
    usual = high if is_all_white else np.median(level[live & ~white])
    found = white & (level < 0.12 * usual)
    if unit == "uV" and is_all_white:
        found |= white & (level > _AMPLIFIER_NOISE_UV[0]) & (level < _AMPLIFIER_NOISE_UV[1])
    # Noise keeps one size, as a quiet EEG does not. If it is not white, it must be far below.
    for is_white, low in (
        (True, white & (level < 0.3 * usual)),
        (False, live & (level < high / 8)),
    ):
        for first, end in runs(_lasting(low)):
            own = level[first:end][live[first:end]]
            lower, upper = np.quantile(own, [0.1, 0.9])
            if upper < 1.6 * lower and (is_white or _is_apart(upper, len(own), level[live], unit)):
                found[first:end] |= live[first:end]
    # A heartbeat is faint too beside a movement, but it is all spikes.
    for first, end in runs(found):
        part = blocks.samples[first:end][:: (end - first) // 20 + 1].astype(float)
        part = np.diff(part, axis=1)
        found[first:end] = np.median((part**4).mean(axis=1) / (part.var(axis=1) ** 2 + 1e-300)) < 6
    return found


def _is_all_white(blocks: _Blocks, live: Mask) -> bool:
    return bool(np.mean(blocks.is_white[live]) > 0.9)


def _is_apart(upper: float, count: int, levels: Values, unit: str) -> bool:
    """Whether what lies above is a signal of another size, and this is not an EEG's own."""
    above = levels[levels > 1.5 * upper]
    is_usual = unit == "uV" and 5 < upper < 100 and np.median(above) > 500
    return bool(np.sum(above < 3 * upper) < min(count, len(above)) / 10) and not is_usual


def _humming(blocks: _Blocks, live: Mask, is_faint: Mask) -> Mask:
    """Steady hum over a good signal is filtered out later, and so is no fault."""
    if not live.any():
        return live
    hum, level, least = blocks.hum, blocks.level, np.quantile(blocks.hum[live], 0.1)
    is_noise = is_faint | (blocks.is_white & ((hum > 3 * least) | _is_all_white(blocks, live)))
    has_risen = (hum > 4 * level) & (hum > 10 * least)
    return _lasting(live & (((hum > 2 * level) & is_noise) | has_risen | (hum > 100 * level)))


def runs(mask: Mask) -> NDArray[np.int64]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _lasting(mask: Mask) -> Mask:
    """The long runs, with their short lulls."""
    joined = mask.copy()
    for first, end in runs(~mask):
        joined[first:end] = first > 0 and end < len(mask) and end - first <= _LONGEST_LULL
    for first, end in runs(joined):
        joined[first:end] = end - first >= _LEAST_BLOCKS and mask[first:end].mean() > 0.6
    return joined

"""From a recording to the samples that a network sees. Training and scoring both come here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import soxr

from vigilab.signals.quality import is_envelope, runs_of, share_covered
from vigilab.signals.recording import Recording, Samples

_LEVEL_BLOCK_S = 10
_EEG_SPREADS_UV = (3, 150)
UNITLESS_SPREAD = 0.01


@dataclass(frozen=True)
class Level:
    """A signal's offset and size: `(samples - centre) / scale` is free of the device's gain."""

    centre: float = 0.0
    scale: float = 1.0

    def apply(self, samples: Samples) -> Samples:
        """Return the samples, centred and scaled."""
        return (samples - np.float32(self.centre)) / np.float32(self.scale)


def resample(recording: Recording, rate: float) -> Samples:
    """Return the samples at `rate`. What is missing is bridged first, so that it cannot spread."""
    samples = _bridge_gaps(recording.samples)
    if recording.rate == rate:
        return samples
    # The filter takes the signal to be zero outside, so an offset would ring at both ends.
    offset = samples.mean(dtype=np.float64).astype(np.float32)
    return soxr.resample(samples - offset, recording.rate, rate) + offset


def _bridge_gaps(samples: Samples) -> Samples:
    """Fill each run of missing samples with the mean of the samples on either side."""
    missing = ~np.isfinite(samples)
    if not missing.any():
        return samples
    bridged = np.where(missing, np.float32(0), samples)
    for first, end in runs_of(missing):
        if sides := [samples[i] for i in (first - 1, end) if 0 <= i < len(samples)]:
            bridged[first:end] = np.mean(sides)
    return bridged


def robust_level(samples: Samples, rate: float, without: Sequence[Sequence[float]] = ()) -> Level:
    """Return the median mean and the median standard deviation of 10 s blocks that are not flat.

    `without` is the (start, end) seconds of stretches to leave out, unless nothing else is left.
    """
    size = max(min(round(_LEVEL_BLOCK_S * rate), len(samples)), 1)
    blocks = samples[: len(samples) // size * size].reshape(-1, size)
    if not len(blocks):
        return Level()
    parts = np.array_split(blocks, len(blocks) // 128 + 1)  # small enough for the CPU's cache
    spreads = np.concatenate([part.std(axis=1) for part in parts])
    means = blocks.mean(axis=1)
    kept = share_covered(without, np.arange(len(blocks)) * size / rate, size / rate) < 0.01
    if kept.any():
        spreads, means = spreads[kept], means[kept]
    # Rounding and resampling leave a ripple on what was flat.
    live = spreads > np.maximum(1e-4 * np.quantile(spreads, 0.95), 2e-7 * np.abs(means))
    if not live.any():
        return Level(float(np.median(means)))
    return Level(float(np.median(means[live])), float(np.median(spreads[live])))


def level_of(
    samples: Samples, rate: float, source_rate: float, without: Sequence[Sequence[float]] = ()
) -> Level:
    """Return the `robust_level` of a waveform, or the median and spread of a whole envelope.

    An envelope barely moves within 10 s, and tells the stage by how it moves over the night.
    """
    if not is_envelope(source_rate) or not len(samples):
        return robust_level(samples, rate, without)
    low, centre, high = np.quantile(
        samples[:: max(round(rate / source_rate), 1)], [0.05, 0.5, 0.95]
    )
    # For normal values the first is the standard deviation. A coarse envelope needs the second.
    spread = max((high - low) / 3.29, samples.std(dtype=np.float64) / 2)
    return Level(float(centre), float(spread) if spread > 1e-6 * abs(centre) else 1.0)


def microvolt_level(level: Level, unit: str) -> Level:
    """Return the level for `scaling=microvolts`, given the signal's `robust_level`.

    Microvolts are kept where they are known and of an EEG's size. Any other signal is made far
    smaller than an EEG, by which a network knows that its size says nothing.
    """
    is_known = unit == "uV" and _EEG_SPREADS_UV[0] <= level.scale <= _EEG_SPREADS_UV[1]
    return Level(level.centre, 1.0 if is_known else level.scale / UNITLESS_SPREAD)


def cut_windows(samples: Samples, rate: float, window_s: float, offset_s: float = 0.0) -> Samples:
    """Return a (windows, samples) view of every complete window."""
    size = round(rate * window_s)
    shifted = samples[round(offset_s * rate) :]
    return shifted[: len(shifted) // size * size].reshape(-1, size)


def reference_size(calibration_s: float, window_s: float) -> int:
    """Return the number of windows that a calibration takes."""
    return math.ceil(calibration_s / window_s - 1e-9)

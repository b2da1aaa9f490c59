"""A caricature of an ECG, in which stress quickens the heart and steadies its rhythm."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RATE = 256

Trace = NDArray[np.float64]

# The P, Q, R, S and T waves. Times are from the R peak.
_WAVE_TIMES_S = (-0.17, -0.03, 0, 0.03, 0.25)
_WAVE_WIDTHS_S = (0.022, 0.008, 0.011, 0.011, 0.045)
_WAVE_HEIGHTS_UV = (70, -60, 650, -200, 200)
_WAVES = np.column_stack([_WAVE_TIMES_S, _WAVE_WIDTHS_S, _WAVE_HEIGHTS_UV])


@dataclass(frozen=True)
class Heart:
    """What makes one simulated person differ from the next."""

    rest_bpm: float
    stress_rise: float
    variability: float
    waves: Trace
    noise_uv: float

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Heart":
        """Draw a random person's heart."""
        waves = _WAVES * rng.lognormal(0, [0.1, 0.15, 0.35], _WAVES.shape)
        waves[:, 2] *= rng.choice([1, -1], p=[0.85, 0.15])
        rest_bpm = rng.uniform(58, 88)
        stress_rise = rng.uniform(0.1, 0.3)
        variability = rng.uniform(0.03, 0.07)
        return cls(rest_bpm, stress_rise, variability, waves, noise_uv=rng.uniform(5, 25))


def simulate_beats(stressed: NDArray[np.bool_], heart: Heart, rng: np.random.Generator) -> Trace:
    """Return the R peaks' times in seconds, given `stressed` of shape (seconds,)."""
    beats = [rng.uniform(0.3, 0.8)]
    drift = 0.0
    while beats[-1] < len(stressed):
        stress = stressed[int(beats[-1])]
        drift = 0.9 * drift + rng.normal(0, 0.012)
        variability = heart.variability * (0.5 if stress else 1)
        breathing = variability * np.sin(2 * np.pi * 0.25 * beats[-1])
        bpm = heart.rest_bpm * (1 + heart.stress_rise) if stress else heart.rest_bpm
        beats.append(beats[-1] + 60 / bpm * (1 + drift + breathing))
    return np.array(beats[:-1])


def simulate_ecg(beats_s: Trace, duration_s: int, heart: Heart, rng: np.random.Generator) -> Trace:
    """Return microvolts of shape (duration_s * RATE,), with wander and noise."""
    time_s = np.arange(duration_s * RATE) / RATE
    ecg = rng.normal(0, heart.noise_uv, len(time_s))
    ecg += 40 * np.sin(2 * np.pi * rng.uniform(0.1, 0.3) * time_s + rng.uniform(0, 2 * np.pi))
    for beat_s, interval_s in zip(beats_s, np.gradient(beats_s), strict=True):
        near = slice(max(round((beat_s - 0.35) * RATE), 0), round((beat_s + 0.55) * RATE))
        offsets, widths, heights = heart.waves.T.copy()
        offsets[-1] *= np.sqrt(interval_s)  # the QT interval shortens as the rate rises
        waves = np.exp(-0.5 * ((time_s[near, None] - beat_s - offsets) / widths) ** 2)
        ecg[near] += waves @ heights
    return ecg

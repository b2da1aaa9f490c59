"""A caricature of a PSG, for demos and tests. Results on it say nothing about real nights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

RATE = 100
WINDOW_S = 30
_SIZE = RATE * WINDOW_S
_CYCLE_WINDOWS = 160

Trace = NDArray[np.float64]

# Microvolts RMS of slow waves, theta, alpha and muscle; then spindles and K-complexes a window.
_STAGES = {
    "W": (6, 4, 13, 7, 0, 0),
    "N1": (9, 8, 6, 4, 0, 0),
    "N2": (15, 8, 3, 2.5, 2, 0.7),
    "S3": (30, 9, 3, 2, 1, 0.7),
    "S4": (46, 9, 2.5, 2, 0.3, 0),
    "REM": (9, 8, 4, 2, 0, 0),
}
# Rapid eye movements and blinks a window; then microvolts RMS of slow rolling and of the chin.
_EYES_AND_CHIN = {
    "W": (6, 5, 5, 14),
    "N1": (0, 0, 28, 8),
    "N2": (0, 0, 4, 6),
    "S3": (0, 0, 2, 5),
    "S4": (0, 0, 2, 5),
    "REM": (8, 0, 5, 1.5),
}


@dataclass(frozen=True)
class Sleeper:
    """What makes one simulated person differ from the next."""

    gain: float
    alpha_hz: float
    spindle_hz: float
    rhythm_gains: Trace

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Sleeper":
        """Draw a random person."""
        gains = rng.lognormal(0, 0.2, 4)
        return cls(rng.lognormal(0, 0.25), rng.uniform(8.5, 11), rng.uniform(12, 14.5), gains)


def simulate_stages(n_windows: int, rng: np.random.Generator) -> list[str]:
    """Return a stage for each window: cycles in which deep sleep shrinks and REM grows.

    Each cycle has brief awakenings.
    """
    cycles = max(round(n_windows / _CYCLE_WINDOWS), 1)
    bouts = [("W", 14.0 * cycles**0.5)]
    for cycle in range(cycles):
        deep, rem = 0.6**cycle, 1 + 0.4 * cycle
        bouts += [("N1", 8), ("N2", 30), ("S3", 14 * deep), ("S4", 18 * deep), ("N2", 14)]
        bouts += [("W", 2), ("N1", 4), ("N2", 20), ("REM", 24 * rem), ("W", 5)]
    bouts.append(("W", 8))
    lengths = np.array([length for _, length in bouts]) * rng.lognormal(0, 0.3, len(bouts))
    ends = np.cumsum(lengths) / lengths.sum() * n_windows
    return [bouts[bout][0] for bout in np.searchsorted(ends, np.arange(n_windows) + 0.5)]


def simulate_eeg(stages: list[str], sleeper: Sleeper, rng: np.random.Generator) -> Trace:
    """Return microvolts at `RATE`, of shape (samples,), with one window for each stage."""
    profile = np.array([_STAGES[stage] for stage in stages], float)
    levels = profile[:, :4] * sleeper.rhythm_gains * rng.lognormal(0, 0.25, (len(stages), 4))
    n_samples = len(stages) * _SIZE
    hz = np.fft.rfftfreq(n_samples, 1 / RATE)
    eeg = 7 * _noise(1 / np.sqrt(hz + 0.5), rng)
    rhythms = ((1.1, 0.6), (5.5, 1.3), (sleeper.alpha_hz, 0.7), (27, 8))
    for level, (centre_hz, width_hz) in zip(levels.T, rhythms, strict=True):
        envelope = np.interp(np.arange(n_samples), (np.arange(len(stages)) + 0.5) * _SIZE, level)
        eeg += envelope * _noise(np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2), rng)

    time_s = np.arange(-RATE, RATE) / RATE
    spindle = 22 * np.exp(-((time_s / 0.35) ** 2)) * np.sin(2 * np.pi * sleeper.spindle_hz * time_s)
    k_complex = 600 * time_s * np.exp(-((time_s / 0.25) ** 2))
    for shape, counts in ((spindle, profile[:, 4]), (k_complex, profile[:, 5])):
        for window in np.repeat(np.arange(len(stages)), rng.poisson(counts)):
            first = window * _SIZE + rng.integers(_SIZE - len(shape))
            eeg[first : first + len(shape)] += shape * rng.uniform(0.6, 1.3)
    return eeg * sleeper.gain


def simulate_eog(stages: list[str], eeg: Trace, rng: np.random.Generator) -> Trace:
    """Return an EOG in microvolts: rapid movements in wake and REM, and slow rolling in N1."""
    profile = np.array([_EYES_AND_CHIN[stage] for stage in stages], float)
    hz = np.fft.rfftfreq(len(eeg), 1 / RATE)
    rolling = _noise(np.exp(-0.5 * ((hz - 0.25) / 0.1) ** 2), rng)
    eog = 0.3 * eeg + 4 * _noise(1 / np.sqrt(hz + 0.5), rng)  # the forehead's EEG reaches the eyes
    eog += rolling * np.repeat(profile[:, 2] * rng.lognormal(0, 0.3, len(stages)), _SIZE)

    time_s = np.arange(2 * RATE) / RATE
    movement = 130 * (np.exp(-time_s / 0.4) - np.exp(-time_s / 0.04))
    blink = 110 * np.exp(-(((time_s - 1) / 0.1) ** 2))
    for shape, counts, signs in ((movement, profile[:, 0], (-1, 1)), (blink, profile[:, 1], (1,))):
        # Movements come in bursts, so some windows have few.
        counts = rng.poisson(counts * rng.lognormal(0, 0.5, len(stages)))
        for window in np.repeat(np.arange(len(stages)), counts):
            first = window * _SIZE + rng.integers(_SIZE - len(shape))
            eog[first : first + len(shape)] += shape * rng.choice(signs) * rng.uniform(0.5, 1.5)
    return eog * rng.lognormal(0, 0.25)


def simulate_emg(stages: list[str], rng: np.random.Generator) -> Trace:
    """Return a chin's EMG in microvolts, whose tone falls with sleep and is nearly lost in REM."""
    tones = np.array([_EYES_AND_CHIN[stage][3] for stage in stages], float)
    tones *= rng.lognormal(0, 0.3, len(stages)) * rng.lognormal(0, 0.4)
    hz = np.fft.rfftfreq(len(stages) * _SIZE, 1 / RATE)
    return np.repeat(tones, _SIZE) * _noise(1 - np.exp(-((hz / 15) ** 2)), rng)


def _noise(amplitudes: Trace, rng: np.random.Generator) -> Trace:
    """Return noise with a standard deviation of 1, whose spectrum has these `amplitudes`."""
    noise = np.fft.irfft(amplitudes * np.exp(2j * np.pi * rng.random(len(amplitudes))))
    return noise / noise.std()

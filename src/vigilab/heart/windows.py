"""The heartbeat in a stress model's windows: where it is unusable, and how fast it is."""

import numpy as np

from vigilab.heart.correction import Corrected, correct
from vigilab.heart.detector import find_beats
from vigilab.heart.measures import Excerpt
from vigilab.heart.pulses import Pulses
from vigilab.heart.series import Beats
from vigilab.signals.quality import NO_HEARTBEAT, Stretches, beatless_windows, find_faults
from vigilab.signals.recording import Recording, Values

SHOWN_MEASURES = ("heart_rate_bpm", "rmssd_ms")
_LOWEST_RATE = 50  # the detector's
_LEAST_INTERVALS = 3


def corrected_beats(recording: Recording) -> Corrected:
    """Return the corrected beats of an ECG, or of the RR file behind a signal of pulses."""
    if isinstance(recording, Pulses):
        return correct(recording.beats)
    if recording.rate < _LOWEST_RATE:
        duration_s = recording.duration_s
        return correct(Beats(np.empty(0), duration_s, np.array([[0, duration_s]])))
    return correct(find_beats(recording.samples, recording.rate))


def heart_faults(recording: Recording, beats: Corrected) -> Stretches:
    """Return the signal's faults, and with them the stretches that have no usable heartbeat."""
    beatless = {NO_HEARTBEAT: beats.unusable_s.tolist()}
    if isinstance(recording, Pulses):  # the line between two pulses is neither flat nor clipped
        return {"missing": [], "flat": [], "clipped": []} | beatless
    return {**find_faults(recording), **beatless}


def measures_by_window(beats: Corrected, onsets_s: Values, window_s: float) -> dict[str, Values]:
    """Return each of `SHOWN_MEASURES` for every window, with NaN where it cannot be measured."""
    rows = [Excerpt(beats, [(onset_s, onset_s + window_s)]).measures() for onset_s in onsets_s]
    return {key: np.array([row[key] for row in rows]) for key in SHOWN_MEASURES}


def corrected_features(ecg: Values, rate: float) -> Values:
    """Return one window's heart rate, SDNN and RMSSD from its corrected beats, or else NaN.

    Unlike a report, a model takes the SDNN of however short a window.
    """
    features = np.full(3, np.nan)
    beats = correct(find_beats(ecg, rate))
    if beatless_windows({NO_HEARTBEAT: beats.unusable_s.tolist()}, np.zeros(1), len(ecg) / rate)[0]:
        return features
    intervals = beats.intervals
    if intervals.is_usable.sum() >= _LEAST_INTERVALS:
        features[0] = 60 / intervals.lengths_s[intervals.is_usable].mean()
    lengths_ms, is_nn = 1000 * intervals.lengths_s, intervals.is_nn
    steps_ms = np.diff(lengths_ms)[is_nn[1:] & is_nn[:-1]]
    if len(steps_ms) >= _LEAST_INTERVALS:
        features[1:] = lengths_ms[is_nn].std(ddof=1), np.sqrt(np.mean(steps_ms**2))
    return features

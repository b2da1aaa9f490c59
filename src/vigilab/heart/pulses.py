"""An RR file as a signal with one pulse a beat, so that it takes the same path as an ECG."""

from dataclasses import dataclass, field

import numpy as np

from vigilab.heart.series import Beats
from vigilab.signals.recording import BEATS_CHANNEL, Recording, check_size

_RATE = 256
_WIDTH_S = 0.012  # about an R wave's, so that a detector times it to a fraction of a sample
_REACH = 16  # samples on either side


@dataclass(frozen=True, eq=False)
class Pulses(Recording):
    """A signal that is drawn from `beats`. It has their times, and nothing of an ECG's shape."""

    beats: Beats = field(kw_only=True)

    @classmethod
    def of(cls, beats: Beats, name: object = "the beats") -> "Pulses":
        """Draw a bell at each beat. `name` is for the message about an absurd length."""
        check_size(name, BEATS_CHANNEL, _RATE, beats.duration_s)
        samples = np.zeros(round(beats.duration_s * _RATE), np.float32)
        nearest = np.round(beats.times_s * _RATE).astype(int)
        for offset in range(-_REACH, _REACH + 1):
            places = nearest + offset
            inside = (places >= 0) & (places < len(samples))
            lags_s = places[inside] / _RATE - beats.times_s[inside]
            samples[places[inside]] += np.exp(-0.5 * (lags_s / _WIDTH_S) ** 2)
        return cls(samples, _RATE, BEATS_CHANNEL, "", beats.start, beats.notes, beats=beats)

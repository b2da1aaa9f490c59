"""The pauses of a recording whose file stores its stretches one after the other."""

from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

import numpy as np

from vigilab.errors import listed
from vigilab.signals.recording import MAX_DURATION_S, Samples, Start

# The amplifier's clock and the computer's disagree a little.
_CLOCK_SLACK_S = 1.0


@dataclass(frozen=True)
class Pauses:
    """The pauses in a recording.

    `lengths` maps the index of a stored sample to the number of samples missing before it.
    `unknown` are the stored samples that follow a pause of unknown length. `start` is the start
    by the markers.
    """

    lengths: dict[int, int] = field(default_factory=dict)
    unknown: tuple[int, ...] = ()
    start: Start | None = None

    @property
    def n_missing(self) -> int:
        return sum(self.lengths.values())

    def missing_before(self, sample: int) -> int:
        """Return how many samples are missing in all before a stored one."""
        return sum(length for place, length in self.lengths.items() if place <= sample)

    def spread(self, samples: Samples) -> Samples:
        """Return the stored samples with NaN in the pauses."""
        if not self.lengths:
            return samples
        first, *later_parts = np.split(samples, list(self.lengths))
        parts = [first]
        for length, part in zip(self.lengths.values(), later_parts, strict=True):
            parts += [np.full(length, np.nan, np.float32), part]
        return np.concatenate(parts)

    def notes(self, rate: float) -> tuple[str, ...]:
        """Return what the user should know of the pauses."""
        notes = []
        if self.lengths:
            notes.append(f"pauses in the recording leave {self.n_missing / rate:g} s missing")
        if self.unknown:
            times_s = ((sample + self.missing_before(sample)) / rate for sample in self.unknown)
            notes.append(
                f"{len(self.unknown)} pause(s) of unknown length are closed up, at "
                f"{listed(f'{time_s:.0f} s' for time_s in times_s)}, so clock times after the "
                "first may be wrong"
            )
        return tuple(notes)


def pauses_between(stamps: dict[int, datetime | None], rate: float) -> Pauses:
    """Return the pauses, given the first stored sample of each stretch and its time, if known."""
    dated = [(sample, stamp) for sample, stamp in sorted(stamps.items()) if stamp]
    lengths = {}
    unknown = set(stamps) - {0}
    for (earlier, then), (sample, now) in pairwise(dated):
        pause_s = (now - then).total_seconds() - (sample - earlier) / rate
        if -_CLOCK_SLACK_S < pause_s < MAX_DURATION_S:
            unknown.remove(sample)
            if (length := round(pause_s * rate)) > 0:
                lengths[sample] = length
    return Pauses(lengths, tuple(sorted(unknown)))

"""The pauses of a BrainVision recording, which MNE closes up."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from vigilab.signals.recording import MAX_DURATION_S, Samples, Start
from vigilab.tables.text import decode

HEADER_SUFFIXES = (".vhdr", ".ahdr")

_NEW_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,\n]*, *(\d+)(.*)", re.MULTILINE | re.IGNORECASE)
# The amplifier's clock and the computer's disagree a little.
_CLOCK_SLACK_S = 1.0


@dataclass(frozen=True)
class Pauses:
    """The pauses in a recording.

    `lengths` maps the index of a stored sample to the number of samples missing before it.
    `n_unknown` counts the pauses of unknown length. `start` is the start by the markers.
    """

    lengths: dict[int, int] = field(default_factory=dict)
    n_unknown: int = 0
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
        if self.n_unknown:
            notes.append(
                f"{self.n_unknown} pause(s) of unknown length are closed up, so clock times after "
                "the first may be wrong"
            )
        return tuple(notes)


def named_files(header: Path) -> dict[str, Path]:
    """Return the "data" and "marker" files that a header names.

    A renamed header often still names the old marker file. Then the one beside it is taken.
    """
    try:
        text = decode(header.read_bytes())
    except OSError:
        return {}
    names = re.findall(r"^(Data|Marker)File *= *(\S.*)", text, re.MULTILINE | re.IGNORECASE)
    files = {key.lower(): header.parent / name.strip() for key, name in names}
    if "marker" not in files or not files["marker"].is_file():
        files["marker"] = header.with_suffix(header.suffix[:2] + "mrk")
    return files


def pauses_of(header: Path, rate: float, n_samples: int) -> Pauses:
    """Return the pauses that the time stamps of the "New Segment" markers show."""
    markers = named_files(header)["marker"]
    stamps: dict[int, datetime | None] = {0: None}
    if markers.is_file():
        for position, fields in _NEW_SEGMENT.findall(decode(markers.read_bytes())):
            if (sample := max(int(position) - 1, 0)) < n_samples:
                stamps[sample] = _time_stamp(fields) or stamps.get(sample)
    dated = [(sample, stamp) for sample, stamp in sorted(stamps.items()) if stamp]
    lengths = {}
    n_known = 0
    for (earlier, then), (sample, now) in pairwise(dated):
        pause_s = (now - then).total_seconds() - (sample - earlier) / rate
        if -_CLOCK_SLACK_S < pause_s < MAX_DURATION_S:
            n_known += 1
            if (length := round(pause_s * rate)) > 0:
                lengths[sample] = length
    start = None
    if dated:
        first = dated[0][1] - timedelta(seconds=dated[0][0] / rate)
        start = Start.at(first.time(), first.date())
    return Pauses(lengths, len(stamps) - 1 - n_known, start)


def _time_stamp(text: str) -> datetime | None:
    match = re.search(r",\s*(\d{20})\b", text)
    try:
        return datetime.strptime(match[1], "%Y%m%d%H%M%S%f") if match else None
    except ValueError:  # all zeros stand for no time
        return None

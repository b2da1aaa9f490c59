"""The results that Kubios HRV exports as text, whose last part lists each sample's intervals."""

import re
from dataclasses import replace

import numpy as np

from vigilab.errors import UserError
from vigilab.heart.formats.settings import BeatSettings
from vigilab.heart.formats.timing import of_intervals
from vigilab.heart.series import Beats
from vigilab.tables.clock import parse_stamp
from vigilab.tables.headed import plain
from vigilab.tables.numbers import is_number, parse_sample
from vigilab.tables.separators import Row, split_every_way

_PART = re.compile(r"RR INTERVAL DATA and SPECTRUM", re.IGNORECASE)
_HEADINGS = ["time", "rrinterval"]


def recognises(text: str) -> bool:
    """Return whether a text has Kubios's part of intervals."""
    return bool(_PART.search(text))


def read(text: str, settings: BeatSettings) -> Beats:
    """Read the intervals of all samples, which stand side by side, onto one clock."""
    splittings = split_every_way(_PART.split(text, maxsplit=1)[1])
    pairs = next(filter(None, map(_times_and_intervals, splittings)), None)
    if pairs is None:
        raise UserError(
            f"{settings.path} has no columns 'Time' and 'RR interval' under 'RR INTERVAL DATA'. "
            "Give the file that Kubios read."
        )
    stamps_s, lengths = np.array(sorted(pairs, key=lambda pair: pair[0])).T
    unit_s = settings.unit_s() or (1e-3 if np.median(lengths) > 100 else 1)
    beats = of_intervals(lengths * unit_s, settings.path, stamps_s)
    note = "these are the intervals that Kubios analysed, after any correction of its own"
    return replace(beats, form="Kubios's export", notes=(*beats.notes, note))


def _times_and_intervals(rows: list[Row]) -> list[tuple[float, float]]:
    """Return each (time, interval) once, though samples may overlap."""
    places: list[int] = []
    pairs: dict[tuple[float, float], None] = {}
    for _, cells in rows:
        if not places:
            names = list(map(plain, cells))
            places = [i for i in range(1, len(names)) if names[i - 1 : i + 1] == _HEADINGS]
            continue
        for place in places:
            if place < len(cells) and is_number(cells[place]):
                time = cells[place - 1]
                time_s = parse_stamp(time) if ":" in time else parse_sample(time)
                if np.isfinite(time_s):
                    pairs[time_s, parse_sample(cells[place])] = None
    return list(pairs)

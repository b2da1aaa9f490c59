"""Multi-segment WFDB records: which headers are only parts, and joining the parts."""

import re
import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.recording import Recording


class Segment(NamedTuple):
    """`header` is None for a gap."""

    path: Path
    header: Any
    n_frames: int


def segment_lines(path: Path) -> list[str]:
    """The lines that name a header's segments; none for an ordinary record."""
    try:
        with path.open(encoding="ascii", errors="ignore") as file:
            lines = (text for line in file if (text := line.strip()) and text[0] != "#")
            return list(lines) if re.match(r"\S+/\d", next(lines, "")) else []
    except OSError:
        return []


def is_segment(path: Path) -> bool:
    """Whether a header beside this one names it as a segment or as its layout."""
    try:
        changed = path.parent.stat().st_mtime
    except OSError:
        return False
    # A folder that has just changed may change again within one tick of its clock.
    is_settled = abs(time.time() - changed) > 2
    names = _segment_names if is_settled else _segment_names.__wrapped__
    return path.stem in names(path.parent.absolute(), changed)


@lru_cache(maxsize=64)
def _segment_names(folder: Path, changed: float) -> frozenset[str]:
    headers = (path for path in folder.glob("*.hea") if path.is_file())
    return frozenset(line.split()[0] for path in headers for line in segment_lines(path))


def joined(
    path: Path,
    segments: list[Segment],
    parts: Iterable[Recording | None],
    rate: float,
    frames_per_s: float,
) -> Recording:
    """Each part in its segment's place, and NaN where there is none."""
    edges = np.cumsum([0, *(s.n_frames for s in segments)]) * round(rate / frames_per_s)
    samples = np.full(edges[-1], np.nan, np.float32)
    units, n_present = set(), 0
    for part, first, end in zip(parts, edges[:-1], edges[1:], strict=True):
        if part is None:
            continue
        values = part.samples
        if part.rate != rate:
            places = np.arange(round(len(values) * rate / part.rate)) * (part.rate / rate)
            values = np.interp(places, np.arange(len(values)), values).astype(np.float32)
        values = values[: end - first]
        samples[first : first + len(values)] = values
        units.add(part.unit)
        n_present += len(values)
    if len(units) != 1:
        fault = "is a voltage in only some segments" if units else "is in none of its segments"
        raise UserError(f"{path}: the channel {fault}. Choose another, or give one segment.")
    missing_s = (len(samples) - n_present) / rate
    note = f"gaps, and segments that lack the channel or are cut, leave {missing_s:g} s missing"
    return Recording(samples, rate, unit=units.pop(), notes=(note,) if missing_s else ())

"""The pauses of a BrainVision recording, which MNE closes up."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from vigilab.signals.formats.pauses import Pauses, pauses_between
from vigilab.signals.recording import Start
from vigilab.tables.text import decode

HEADER_SUFFIXES = (".vhdr", ".ahdr")

_NEW_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,\n]*, *(\d+)(.*)", re.MULTILINE | re.IGNORECASE)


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
    start = None
    if dated:
        first = dated[0][1] - timedelta(seconds=dated[0][0] / rate)
        start = Start.at(first.time(), first.date())
    return replace(pauses_between(stamps, rate), start=start)


def _time_stamp(text: str) -> datetime | None:
    match = re.search(r",\s*(\d{20})\b", text)
    try:
        return datetime.strptime(match[1], "%Y%m%d%H%M%S%f") if match else None
    except ValueError:  # all zeros stand for no time
        return None

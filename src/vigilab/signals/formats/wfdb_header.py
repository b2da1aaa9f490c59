"""The header of a WFDB record, which may be split into segments with a header each."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from vigilab.errors import UserError
from vigilab.signals.recording import Start


class Segment(NamedTuple):
    """One part of a record. `header` is wfdb's, or None for a gap."""

    path: Path
    header: Any
    n_frames: int


class RecordHeader:
    """What the headers of a record and of its segments say together.

    `main` is wfdb's header of the record, and `full` the first one that lists every signal.
    An ordinary record is its own only segment.
    """

    def __init__(self, path: Path) -> None:
        self.main = main = parse_header(path)
        self.is_split = hasattr(main, "seg_name")
        if self.is_split:
            parts = zip(main.seg_name, main.seg_len, strict=True)
            self.segments = [_segment(path, name, int(n_frames)) for name, n_frames in parts]
        else:
            self.segments = [Segment(path, main, main.sig_len or 0)]
        self.n_frames = sum(segment.n_frames for segment in self.segments)
        self.full: Any = next((segment.header for segment in self.segments if segment.header), None)
        names = getattr(self.full, "sig_name", None) or []
        self.labels = [name or f"signal {i}" for i, name in enumerate(names)]
        self.start = Start.at(main.base_time, main.base_date) if main.base_time else None

    def places(self, index: int) -> list[int | None]:
        """Return where each segment has the record's signal `index`, or None if it lacks it."""
        if not self.is_split:
            return [index]
        names = self.full.sig_name
        n_earlier = names[:index].count(names[index])  # several signals may share a name
        places: list[int | None] = []
        for _, part, n_frames in self.segments:
            part_names = (part.sig_name or []) if part and n_frames else []
            matches = [i for i, name in enumerate(part_names) if name == names[index]][n_earlier:]
            if not matches and self.main.layout == "fixed" and len(part_names) == len(names):
                matches = [index]
            places.append(matches[0] if matches and part.file_name[matches[0]] != "~" else None)
        return places

    def per_frame(self, index: int) -> int:
        """Return the most samples that a signal has in a frame of any segment."""
        pairs = zip(self.segments, self.places(index), strict=True)
        return max((s.header.samps_per_frame[i] or 1 for s, i in pairs if i is not None), default=1)


def _segment(record: Path, name: str, n_frames: int) -> Segment:
    file = record.with_name(f"{name}.hea")
    if name == "~":
        return Segment(file, None, n_frames)
    if not file.is_file():
        raise UserError(f"{file}, which {record.name} names, is missing. Put it beside it.")
    if _segment_lines(file):
        raise UserError(f"{file}, a segment of {record.name}, has segments. Copy it again.")
    return Segment(file, parse_header(file), n_frames)


@contextmanager
def lenient_wfdb() -> Iterator[Any]:
    """Yield the wfdb module, patched to drop a date or time that it cannot parse.

    wfdb would refuse a record for a date such as 20/7/89, and has no option for that.
    """
    import wfdb

    strict = wfdb.io._header._parse_record_line

    def parse(line: str) -> Any:
        fields = line.split()
        for kept in (fields, fields[:5]):  # the time is the fifth field, and the date the sixth
            with suppress(ValueError):
                return strict(" ".join(kept))
        return strict(" ".join(fields[:4]))

    wfdb.io._header._parse_record_line = parse
    try:
        yield wfdb
    finally:
        wfdb.io._header._parse_record_line = strict


def parse_header(path: Path, with_segments: bool = False) -> Any:
    """Return wfdb's object for a header file."""
    try:
        with lenient_wfdb() as wfdb:
            # An absolute path, so that wfdb never takes a name for a URL.
            return wfdb.rdheader(str(path.absolute().with_suffix("")), rd_segments=with_segments)
    except Exception as error:  # wfdb raises many kinds, and plain Exception too
        raise UserError(f"{path} is not a readable WFDB header ({error}). Copy it again.") from None


def _segment_lines(path: Path) -> list[str]:
    """Return the lines that name a header's segments. An ordinary record has none."""
    try:
        with path.open(encoding="ascii", errors="ignore") as file:
            lines = (text for line in file if (text := line.strip()) and text[0] != "#")
            return list(lines) if re.match(r"\S+/\d", next(lines, "")) else []
    except OSError:
        return []


def is_segment(path: Path) -> bool:
    """Return whether a header beside this one names it as a segment or as its layout."""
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
    """Return the segments that a folder's headers name. `changed` only keys the cache."""
    headers = (path for path in folder.glob("*.hea") if path.is_file())
    return frozenset(line.split()[0] for path in headers for line in _segment_lines(path))

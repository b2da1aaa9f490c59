"""One channel of a WFDB record, at its own rate."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.formats.wfdb_segments import Segment, joined, segment_lines
from vigilab.signals.recording import (
    ChannelInfo,
    Recording,
    SignalInfo,
    Start,
    check_size,
    to_microvolts,
)


def read_header(path: Path) -> Any:
    return _header(path, with_segments=True)


@contextmanager
def _lenient_wfdb() -> Iterator[Any]:
    """wfdb, which would refuse a record for its date, such as 20/7/89, and has no option for it."""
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


def _header(path: Path, with_segments: bool = False) -> Any:
    try:
        with _lenient_wfdb() as wfdb:
            # An absolute path, so that wfdb never takes a name for a URL.
            return wfdb.rdheader(str(path.absolute().with_suffix("")), rd_segments=with_segments)
    except Exception as error:  # wfdb raises many kinds, and plain Exception too
        raise UserError(f"{path} is not a readable WFDB header ({error}). Copy it again.") from None


def data_files(path: Path) -> list[Path]:
    """The header, its segments' headers, and the signal files that they name."""
    path = path.with_suffix(".hea")
    files = [path]
    for segment in _segments(path, _header(path)):
        names = getattr(segment.header, "file_name", None) or []
        if segment.header:
            files += [segment.path, *(path.with_name(name) for name in names if name != "~")]
    return list(dict.fromkeys(files))


def read_wfdb(
    path: Path, channel: Wanted = None, kind: str = "ECG", frame_rate: float | None = None
) -> Recording:
    """`frame_rate` replaces the header's, where that is known to be wrong."""
    header = _header(path)
    segments = _segments(path, header)
    labels = _labels(segments)
    frames_per_s = frame_rate or header.fs or 250

    def read(index: int) -> Recording:
        places = _places(header, segments, index)
        rate = frames_per_s * _per_frame(segments, places)
        check_size(path, labels[index], rate, sum(s.n_frames for s in segments) / frames_per_s)
        if hasattr(header, "seg_name"):
            parts = (
                None if place is None else _read_signal(s.path, s.header, place, frames_per_s)
                for s, place in zip(segments, places, strict=True)
            )
            signal = joined(path, segments, parts, rate, frames_per_s)
        else:
            signal = _read_signal(path, header, index, frames_per_s)
        return replace(signal, channel=labels[index], start=_start(header))

    return read_channel(labels, read, channel, kind, path)


def describe_wfdb(path: Path) -> SignalInfo:
    header = _header(path)
    segments = _segments(path, header)
    frames_per_s = header.fs or 250
    channels = []
    for index, label in enumerate(_labels(segments)):
        rate = frames_per_s * _per_frame(segments, _places(header, segments, index))
        channels.append(ChannelInfo(label, rate, _layout(segments).units[index] or ""))
    if not channels:
        raise UserError(f"{path} names no signal. Give the header of a record that has one.")
    n_frames = sum(segment.n_frames for segment in segments)
    if not hasattr(header, "seg_name"):
        n_frames = _frames_present(path, header, 0) or n_frames
    # The header need not state the length.
    duration_s = n_frames / frames_per_s or read_wfdb(path, "#1").duration_s
    return SignalInfo("WFDB", channels, duration_s, _start(header))


def _start(header: Any) -> Start | None:
    return header.base_time and Start.at(header.base_time, header.base_date)


def _segments(path: Path, header: Any) -> list[Segment]:
    """An ordinary record is its own only segment."""
    if not hasattr(header, "seg_name"):
        return [Segment(path, header, header.sig_len or 0)]
    segments = []
    for name, n_frames in zip(header.seg_name, header.seg_len, strict=True):
        file = path.with_name(f"{name}.hea")
        if name != "~" and not file.is_file():
            raise UserError(f"{file}, which {path.name} names, is missing. Put it beside it.")
        if name != "~" and segment_lines(file):
            raise UserError(f"{file}, a segment of {path.name}, has segments. Copy it again.")
        segments.append(Segment(file, None if name == "~" else _header(file), int(n_frames)))
    return segments


def _layout(segments: list[Segment]) -> Any:
    """The header that lists every signal."""
    return next((segment.header for segment in segments if segment.header), None)


def _labels(segments: list[Segment]) -> list[str]:
    names = getattr(_layout(segments), "sig_name", None) or []
    return [name or f"signal {i}" for i, name in enumerate(names)]


def _places(header: Any, segments: list[Segment], index: int) -> list[int | None]:
    """Which of each segment's signals is the record's signal `index`, if any."""
    if not hasattr(header, "seg_name"):
        return [index]
    names = _layout(segments).sig_name
    earlier = names[:index].count(names[index])
    places: list[int | None] = []
    for segment in segments:
        own = (segment.n_frames and segment.header and segment.header.sig_name) or []
        found = [i for i, name in enumerate(own) if name == names[index]][earlier:]
        if not found and header.layout == "fixed" and len(own) == len(names):
            found = [index]
        places.append(found[0] if found and segment.header.file_name[found[0]] != "~" else None)
    return places


def _per_frame(segments: list[Segment], places: list[int | None]) -> int:
    pairs = zip(segments, places, strict=True)
    return max((s.header.samps_per_frame[i] or 1 for s, i in pairs if i is not None), default=1)


def _read_signal(path: Path, header: Any, index: int, frames_per_s: float) -> Recording:
    n_frames = _frames_present(path, header, index)
    try:
        # By default wfdb would average the channel down to the frame rate.
        with _lenient_wfdb() as wfdb:
            record = wfdb.rdrecord(
                str(path.absolute().with_suffix("")),
                sampto=n_frames,
                channels=[index],
                smooth_frames=False,
            )
    except Exception as error:
        raise UserError(f"{path}: its signal cannot be read ({error}). Copy it again.") from None
    factor, unit = to_microvolts(record.units[0] or "")
    notes: tuple[str, ...] = ()
    if n_frames is not None:
        lost_s = (header.sig_len - n_frames) / frames_per_s
        notes = (f"the file is cut short: its last {lost_s:g} s are lost",)
    samples = (record.e_p_signal[0] * factor).astype(np.float32)
    rate = frames_per_s * (header.samps_per_frame[index] or 1)
    return Recording(samples, rate, unit=unit, notes=notes)


_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}


def _frames_present(path: Path, header: Any, index: int) -> int | None:
    """How many frames a cut signal file still holds; None if it is whole, or cannot be told."""
    if not getattr(header, "file_name", None) or header.fmt[index] not in _BYTES_PER_SAMPLE:
        return None
    file = path.with_name(header.file_name[index])
    if not file.is_file():
        raise UserError(f"{file}, which {path.name} names, is missing. Put it beside the header.")
    sharing = zip(header.file_name, header.samps_per_frame, strict=True)
    frame_bytes = _BYTES_PER_SAMPLE[header.fmt[index]] * sum(
        n or 1 for name, n in sharing if name == file.name
    )
    present = int((file.stat().st_size - (header.byte_offset[index] or 0)) / frame_bytes)
    return present if present < (header.sig_len or 0) else None

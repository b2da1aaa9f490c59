"""One channel of a WFDB record, at its own rate."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.formats.wfdb_header import RecordHeader, lenient_wfdb, parse_header
from vigilab.signals.recording import ChannelInfo, Recording, SignalInfo, check_size, to_microvolts

_BYTES_PER_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}


def read_header(path: Path) -> Any:
    """Return wfdb's header of a record, with those of its segments."""
    return parse_header(path, with_segments=True)


def data_files(path: Path) -> list[Path]:
    """Return the header, its segments' headers, and the signal files that they name."""
    path = path.with_suffix(".hea")
    files = [path]
    for segment in RecordHeader(path).segments:
        if segment.header:
            names = getattr(segment.header, "file_name", None) or []
            files += [segment.path, *(path.with_name(name) for name in names if name != "~")]
    return list(dict.fromkeys(files))


def read_wfdb(
    path: Path, channel: Wanted = None, kind: str = "ECG", frame_rate: float | None = None
) -> Recording:
    """Read one channel. `frame_rate` replaces the header's, where that is known to be wrong."""
    header = RecordHeader(path)
    frames_per_s = frame_rate or header.main.fs or 250

    def read(index: int) -> Recording:
        rate = frames_per_s * header.per_frame(index)
        check_size(path, header.labels[index], rate, header.n_frames / frames_per_s)
        if header.is_split:
            parts = (
                None if place is None else _read_signal(s.path, s.header, place, frames_per_s)
                for s, place in zip(header.segments, header.places(index), strict=True)
            )
            sizes = [segment.n_frames * round(rate / frames_per_s) for segment in header.segments]
            signal = _join(path, parts, sizes, rate)
        else:
            signal = _read_signal(path, header.main, index, frames_per_s)
        return replace(signal, channel=header.labels[index], start=header.start)

    return read_channel(header.labels, read, channel, kind, path)


def describe_wfdb(path: Path) -> SignalInfo:
    """Return what a record holds."""
    header = RecordHeader(path)
    if not header.labels:
        raise UserError(f"{path} names no signal. Give the header of a record that has one.")
    frames_per_s = header.main.fs or 250
    channels = [
        ChannelInfo(label, frames_per_s * header.per_frame(i), header.full.units[i] or "")
        for i, label in enumerate(header.labels)
    ]
    n_present = None if header.is_split else _frames_present(path, header.main, 0)
    # The header need not state the length.
    duration_s = (n_present or header.n_frames) / frames_per_s or read_wfdb(path, "#1").duration_s
    return SignalInfo("WFDB", channels, duration_s, header.start)


def _read_signal(path: Path, header: Any, index: int, frames_per_s: float) -> Recording:
    """Read one signal of an ordinary record or of one segment."""
    n_frames = _frames_present(path, header, index)
    name = str(path.absolute().with_suffix(""))
    try:
        # By default wfdb would average the channel down to the frame rate.
        with lenient_wfdb() as wfdb:
            record = wfdb.rdrecord(name, sampto=n_frames, channels=[index], smooth_frames=False)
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


def _frames_present(path: Path, header: Any, index: int) -> int | None:
    """Return how many frames a cut signal file still holds; None if it is whole, or may be."""
    if not getattr(header, "file_name", None) or header.fmt[index] not in _BYTES_PER_SAMPLE:
        return None
    file = path.with_name(header.file_name[index])
    if not file.is_file():
        raise UserError(f"{file}, which {path.name} names, is missing. Put it beside the header.")
    sharing = zip(header.file_name, header.samps_per_frame, strict=True)
    per_frame = sum(count or 1 for name, count in sharing if name == file.name)
    frame_bytes = _BYTES_PER_SAMPLE[header.fmt[index]] * per_frame
    present = int((file.stat().st_size - (header.byte_offset[index] or 0)) / frame_bytes)
    return present if present < (header.sig_len or 0) else None


def _join(
    path: Path, parts: Iterable[Recording | None], sizes: list[int], rate: float
) -> Recording:
    """Join the parts at `rate`, each padded with NaN to its segment's size in samples."""
    edges = np.cumsum([0, *sizes])
    samples = np.full(edges[-1], np.nan, np.float32)
    units = set()
    n_present = 0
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

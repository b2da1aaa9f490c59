"""One channel of a WFDB record, at its own rate."""

from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.recording import Recording, Start, check_size, to_microvolts


def read_header(path: Path) -> Any:
    import wfdb

    try:
        # An absolute path, so that wfdb never takes a name for a URL.
        return wfdb.rdheader(str(path.absolute().with_suffix("")), rd_segments=True)
    except Exception as error:  # wfdb raises many kinds, and plain Exception too
        raise UserError(f"{path} is not a readable WFDB header ({error}). Copy it again.") from None


def data_files(path: Path) -> list[Path]:
    """The header, and the signal files that it names."""
    names = getattr(read_header(path), "file_name", None) or []
    return [path.with_suffix(".hea"), *(path.with_name(name) for name in dict.fromkeys(names))]


def read_wfdb(
    path: Path, channel: Wanted = None, kind: str = "ECG", frame_rate: float | None = None
) -> Recording:
    """`frame_rate` replaces the header's, where that is known to be wrong."""
    import wfdb

    header = read_header(path)
    labels = [name or f"signal {i}" for i, name in enumerate(header.sig_name or [])]

    def read(index: int) -> Recording:
        frames_per_s = frame_rate or header.fs or 250
        per_frame = getattr(header, "samps_per_frame", None)
        rate = frames_per_s * ((per_frame and per_frame[index]) or 1)
        check_size(path, labels[index], rate, (header.sig_len or 0) / frames_per_s)
        n_frames = _frames_present(path, header, index)
        try:
            # By default wfdb would average the channel down to the frame rate.
            record = wfdb.rdrecord(
                str(path.absolute().with_suffix("")),
                sampto=n_frames,
                channels=[index],
                smooth_frames=False,
            )
        except Exception as error:
            raise UserError(
                f"{path}: its signal cannot be read ({error}). Copy it again."
            ) from None
        factor, unit = to_microvolts(record.units[0] or "")
        notes: tuple[str, ...] = ()
        if n_frames is not None:
            lost_s = (header.sig_len - n_frames) / frames_per_s
            notes = (f"the file is cut short: its last {lost_s:g} s are lost",)
        start = header.base_time and Start.at(header.base_time, header.base_date)
        samples = (record.e_p_signal[0] * factor).astype(np.float32)
        return Recording(samples, rate, labels[index], unit, start, notes)

    return read_channel(labels, read, channel, kind, path)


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

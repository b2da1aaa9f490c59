"""Opening a .cnt file. Neuroscan and ANT Neuro use the suffix for unrelated formats."""

import struct
from datetime import UTC
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError

_SETUP_BYTES, _CHANNEL_BYTES = 900, 75


def open_cnt(path: Path) -> tuple[Any, tuple[str, ...]]:
    """Return the file as an MNE Raw, and notes on what is left unread."""
    import mne

    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES)
    if setup[:4] in (b"RIFF", b"RF64"):
        if not find_spec("antio"):
            raise UserError(f"{path} is an ANT Neuro file. Run: pip install antio")
        # antio can search a cut file for ever.
        n_claimed = int.from_bytes(setup[4:8] if setup[:4] == b"RIFF" else setup[4:12], "little")
        if n_claimed > path.stat().st_size:
            raise UserError(f"{path} is cut short. Copy or export it again.")
        from vigilab.signals.formats.ant import RawANT

        return RawANT(path), ()
    width, recount, n_spare = _neuroscan_sizes(path, setup)
    raw = mne.io.read_raw_cnt(
        path, data_format=f"int{8 * width}", recompute_n_samples=recount, verbose="error"
    )
    if measured := raw.info["meas_date"]:
        # MNE takes the header's time for one in this computer's zone.
        raw.set_meas_date(measured.astimezone().replace(tzinfo=UTC))
    spare_s = n_spare / raw.info["sfreq"]
    note = f"the header ends the signal early: what could be {spare_s:g} s more is not read"
    return raw, (note,) if spare_s >= 1 else ()


def _neuroscan_sizes(path: Path, setup: bytes) -> tuple[int, bool, int]:
    """Return a sample's bytes, whether the header's count is wrong, and the samples beyond it.

    No field gives a sample's size. MNE works it out from the count, which may be 0 or absurd, or
    be right and followed by padding.
    """
    setup = setup.ljust(_SETUP_BYTES, b"\0")
    (n_channels,) = struct.unpack_from("<H", setup, 370)
    (count,) = struct.unpack_from("<i", setup, 864)
    events_at, _, block_bytes = struct.unpack_from("<Ifi", setup, 886)
    data_at = _SETUP_BYTES + _CHANNEL_BYTES * n_channels
    size = path.stat().st_size
    if n_channels == 0 or size <= data_at:
        raise UserError(
            f"{path} is neither a Neuroscan nor an ANT Neuro recording, or is cut short. "
            "Copy it again, or export it as EDF."
        )
    # From 2 GB on, the place of the events overflows.
    has_end = data_at < events_at <= size < 2e9
    n_bytes = (events_at if has_end else size) - data_at
    n_sure = min(n_bytes, 2**22, 2 * n_channels * count if count >= 1000 else n_bytes)
    values = np.fromfile(path, np.uint8, n_sure // 4 * 4, offset=data_at)
    lag = 1 if block_bytes > 4 else n_channels
    fitting = [width for width in (2, 4) if count * n_channels * width == n_bytes]
    width = min(fitting or (2, 4), key=lambda width: _step_bits(values, width, lag))
    n_spare = n_bytes // (n_channels * width) - count
    is_right = count > 0 and n_spare >= 0
    return width, has_end and not is_right, n_spare if is_right else 0


def _step_bits(stored: np.ndarray, width: int, lag: int) -> float:
    """Return the bits that the steps between samples need. The wrong `width` looks like noise."""
    values = stored.view(f"<i{width}").astype(np.float64)
    return float(np.log2(1 + 4 * np.abs(values[lag:] - values[:-lag])).sum())

"""Nights as the DeepSleepNet family's scripts save them: `x`, `y` and `fs` in one .npz file."""

import math
import zipfile
import zlib
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from vigilab.errors import UserError
from vigilab.signals.recording import MAX_SAMPLES, ChannelInfo, Recording, SignalInfo, check_size


def array_names(path: Path) -> set[str]:
    """Return the names of the file's arrays. A damaged file has none."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()}
    except (OSError, zipfile.BadZipFile):
        return set()


def load_array(path: Path, name: str, shape_only: bool = False) -> np.ndarray:
    """Return one array, or with `shape_only` zeros of its shape that take no memory.

    The file's other arrays, which those scripts pickle, are never touched.
    """
    try:
        with zipfile.ZipFile(path) as archive, archive.open(f"{name}.npy") as file:
            if npy.read_magic(file) == (1, 0):
                shape, _, dtype = npy.read_array_header_1_0(file)
            else:
                shape, _, dtype = npy.read_array_header_2_0(file)
            size, n_bytes = math.prod(shape), archive.getinfo(f"{name}.npy").file_size
            if dtype.kind not in "iufUS" or size > MAX_SAMPLES or size * dtype.itemsize > n_bytes:
                raise ValueError(f"'{name}' is pickled, or claims more values than it has")
            if shape_only:
                return np.broadcast_to(0, shape)
            file.seek(0)
            return npy.read_array(file, allow_pickle=False)
    except (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise UserError(
            f"{path} cannot be read ({error}). It needs plain arrays x, y and fs."
        ) from None


def rate_and_row_size(path: Path) -> tuple[float, int]:
    """Return the rate, and the number of samples in a row of `x`."""
    rate = load_array(path, "fs").ravel()
    shape = load_array(path, "x", shape_only=True).shape
    is_one_channel = sum(n > 1 for n in shape[1:]) == 1 and 0 not in shape
    if len(rate) != 1 or rate.dtype.kind in "US" or not is_one_channel:
        raise UserError(
            f"{path}: x has the shape {shape}, and fs {len(rate)} values. Save one channel as "
            "(windows, samples), with one rate."
        )
    check_size(path, "x", float(rate[0]), math.prod(shape) / max(float(rate[0]), 1e-9))
    return float(rate[0]), math.prod(shape[1:])


def _channel_name(path: Path) -> str:
    try:
        return str(load_array(path, "ch_label").astype(str).item())
    except (UserError, ValueError):
        return "x"


def describe_npz(path: Path) -> SignalInfo:
    """Return what the file holds, without loading its signal."""
    rate, _ = rate_and_row_size(path)
    duration_s = load_array(path, "x", shape_only=True).size / rate
    return SignalInfo("npz", [ChannelInfo(_channel_name(path), rate, "")], duration_s, None)


def read_npz(path: Path) -> Recording:
    """Read the rows of `x`, end to end, as one recording without a unit."""
    rate, _ = rate_and_row_size(path)
    try:
        samples = load_array(path, "x").astype(np.float32).ravel()
    except ValueError:
        raise UserError(f"{path}: x holds text. Save the signal as numbers.") from None
    return Recording(samples, rate, _channel_name(path))

"""A recording from whichever format holds it."""

import math
from dataclasses import replace
from numbers import Real
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted
from vigilab.signals.formats.brainvision import HEADER_SUFFIXES, named_files
from vigilab.signals.formats.edf import describe_edf, holds_signal, read_edf
from vigilab.signals.formats.edf_layout import EDF_SUFFIXES, is_edf
from vigilab.signals.formats.mne_raw import describe_with_mne, read_with_mne
from vigilab.signals.formats.npz import describe_npz, read_npz
from vigilab.signals.formats.text.read import (
    describe_text,
    is_text_signal,
    read_text_signal,
    states_what_it_is,
)
from vigilab.signals.formats.wfdb_record import data_files, describe_wfdb, read_wfdb
from vigilab.signals.formats.wfdb_segments import is_segment
from vigilab.signals.recording import ChannelInfo as ChannelInfo
from vigilab.signals.recording import Recording
from vigilab.signals.recording import SignalInfo as SignalInfo

SIGNAL_KINDS = {"sleep": "EEG", "stress": "ECG"}
# What a folder is searched for. Given by name, any file that MNE reads will do.
SIGNAL_SUFFIXES = (*EDF_SUFFIXES, ".hea", ".npz", ".fif", ".vhdr", ".set", ".gdf", ".cnt")
_COMPANIONS = {".vhdr": (".eeg", ".dat"), ".set": (".fdt",)}
# Copies and unfinished downloads, which would count a night twice.
_LEFTOVERS = (".bak", ".old", ".orig", ".part", ".tmp", ".crdownload", "~")


def read_recording(
    path: Path, channel: Wanted = None, kind: str = "EEG", rate: float | None = None
) -> Recording:
    """Read one channel at its own rate.

    Parameters
    ----------
    kind
        What to look for when no channel is named.
    rate
        In Hz, for a text file that states none. A file's own rate wins, with a note.
    """
    _check_rate(path, rate)
    match reader_of(path):
        case "wfdb":
            recording = read_wfdb(path.with_suffix(".hea"), channel, kind)
        case "edf":
            recording = read_edf(path, channel, kind)
        case "npz":
            recording = read_npz(path)
        case "text":
            recording = read_text_signal(path, channel, kind, rate)
        case _:
            recording = read_with_mne(path, channel, kind)
    if rate is None or math.isclose(rate, recording.rate, rel_tol=1e-3):
        return recording
    note = (
        f"the file's own rate, {recording.rate:g} Hz, is used, and not the {rate:g} Hz of "
        "--rate (data.source_rate)"
    )
    return replace(recording, notes=(*recording.notes, note))


def describe_signal(path: Path, rate: float | None = None) -> SignalInfo:
    """What a file holds, from its headers alone unless it is text."""
    _check_rate(path, rate)
    match reader_of(path):
        case "wfdb":
            return describe_wfdb(path.with_suffix(".hea"))
        case "edf":
            return describe_edf(path)
        case "npz":
            return describe_npz(path)
        case "text":
            return describe_text(path, rate)
    return describe_with_mne(path)


def is_recording(path: Path) -> bool:
    """Whether a file met in a folder is a recording. Only its beginning is read."""
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return not is_segment(path)
    if path.name.lower().endswith(_LEFTOVERS):
        return False
    if suffix in EDF_SUFFIXES or is_edf(path):
        return holds_signal(path)
    return suffix in SIGNAL_SUFFIXES or states_what_it_is(path)


def files_of(path: Path) -> list[Path]:
    """Every file whose content shapes the recording."""
    if is_wfdb(path):
        return data_files(path)
    suffix = path.suffix.lower()
    companions = [path.with_suffix(other) for other in _COMPANIONS.get(suffix, ())]
    if suffix in HEADER_SUFFIXES:
        companions += named_files(path).values()
    return [path, *(companion for companion in dict.fromkeys(companions) if companion.exists())]


def is_wfdb(path: Path) -> bool:
    named = path.suffix.lower() in (".hea", ".dat", "") and bool(path.name)
    return named and path.with_suffix(".hea").is_file()


def reader_of(path: Path) -> str:
    suffix = path.suffix.lower()
    if is_wfdb(path):
        return "wfdb"
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if suffix in EDF_SUFFIXES or is_edf(path):
        return "edf"
    if suffix == ".npz":
        return "npz"
    return "text" if suffix not in SIGNAL_SUFFIXES and is_text_signal(path) else "mne"


def _check_rate(path: Path, rate: float | None) -> None:
    if rate is not None and not (isinstance(rate, Real) and 1 <= float(rate) <= 100_000):
        raise UserError(
            f"{path}: --rate (data.source_rate) is {rate}. Give the samples a second, "
            "from 1 to 100,000."
        )

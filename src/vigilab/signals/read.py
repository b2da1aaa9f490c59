"""Reading a recording from whichever format holds it."""

import hashlib
import math
import os
from dataclasses import replace
from numbers import Real
from pathlib import Path
from types import ModuleType

from vigilab.errors import UserError
from vigilab.signals.channels import OfKind, Wanted, read_channel
from vigilab.signals.formats.brainvision import HEADER_SUFFIXES, named_files
from vigilab.signals.formats.edf import describe_edf, holds_signal, read_edf
from vigilab.signals.formats.edf_layout import EDF_SUFFIXES, is_edf
from vigilab.signals.formats.mne_raw import describe_with_mne, read_with_mne
from vigilab.signals.formats.npz import describe_npz, read_npz
from vigilab.signals.formats.wfdb_header import is_segment
from vigilab.signals.formats.wfdb_record import data_files, describe_wfdb, read_wfdb
from vigilab.signals.recording import ChannelInfo as ChannelInfo
from vigilab.signals.recording import Recording
from vigilab.signals.recording import SignalInfo as SignalInfo

SIGNAL_KINDS = {"sleep": "EEG", "stress": "ECG"}
# What a folder is searched for. Given by name, any file that MNE reads will do.
SIGNAL_SUFFIXES = (*EDF_SUFFIXES, ".hea", ".npz", ".fif", ".vhdr", ".set", ".gdf", ".cnt")
_COMPANIONS = {".vhdr": (".eeg", ".dat"), ".set": (".fdt",), ".cnt": (".seg", ".evt")}
# Copies and unfinished downloads, which would count a night twice.
_LEFTOVERS = (".bak", ".old", ".orig", ".part", ".tmp", ".crdownload", "~")


def read_recording(
    path: Path, channel: Wanted = None, kind: str = "EEG", rate: float | None = None
) -> Recording:
    """Read one channel of a signal file, at its own rate.

    Parameters
    ----------
    path
        An EDF, BDF, WFDB, .npz or text file, or any file that MNE reads.
    channel
        A name, a number from 1, a derivation such as "C4-M1", or a list of them to try in order.
        By default the file's only channel is read, or its only one of `kind`. An electrode
        that is chosen so is read against the opposite mastoid, if the file has that.
    kind
        "EEG" or "ECG": what to look for when no channel is named.
    rate
        In Hz, for a text file that states none. A file's own rate wins, with a note.

    Returns
    -------
    Recording
        In microvolts, if the file states a unit of voltage.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.signals import read_recording
    >>> recording = read_recording(Path("night.edf"), "Fpz-Cz")
    >>> recording.channel, recording.rate, recording.samples.shape
    ('EEG Fpz-Cz', 100.0, (216000,))
    """
    _check_rate(path, rate)
    match reader_of(path):
        case "wfdb":
            recording = read_wfdb(path.with_suffix(".hea"), channel, kind)
        case "edf":
            recording = read_edf(path, channel, kind)
        case "npz":
            recording = read_npz(path)
            if isinstance(channel, OfKind):  # its one channel may be of another kind
                read_channel([recording.channel], lambda _: recording, channel, kind, path)
        case "text":
            recording = _text_reader().read_text_signal(path, channel, kind, rate)
        case _:
            recording = read_with_mne(path, channel, kind)
    if rate is None or math.isclose(rate, recording.rate, rel_tol=1e-3):
        return recording
    note = (
        f"the file's own rate, {recording.rate:g} Hz, is used, and not the {rate:g} Hz of "
        "--rate (data.source_rate)"
    )
    return replace(recording, notes=(*recording.notes, note))


def describe_signal(path: Path, rate: float | None = None, channel: Wanted = None) -> SignalInfo:
    """Return what a signal file holds. Only its headers are read, unless it is text.

    Parameters
    ----------
    path
        Any file that `read_recording` reads.
    rate
        In Hz, for a text file that states none.
    channel
        A column of a text file that counts as a channel, whatever it looks like.

    Returns
    -------
    SignalInfo
        The `format`, `duration_s` and `start`, and the `channels` with name, rate and unit.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.signals import describe_signal
    >>> info = describe_signal(Path("night.edf"))
    >>> [channel.name for channel in info.channels], info.duration_s
    (['EEG Fpz-Cz'], 2160.0)
    """
    _check_rate(path, rate)
    match reader_of(path):
        case "wfdb":
            return describe_wfdb(path.with_suffix(".hea"))
        case "edf":
            return describe_edf(path)
        case "npz":
            return describe_npz(path)
        case "text":
            return _text_reader().describe_text(path, rate, channel)
    return describe_with_mne(path)


def is_recording(path: Path) -> bool:
    """Return whether a file met in a folder is a recording. Only its beginning is read."""
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return not is_segment(path)
    if path.name.lower().endswith(_LEFTOVERS):
        return False
    if suffix in EDF_SUFFIXES or is_edf(path):
        return holds_signal(path)
    return suffix in SIGNAL_SUFFIXES or _text_reader().states_what_it_is(path)


def files_of(path: Path) -> list[Path]:
    """Return every file whose content shapes the recording."""
    if is_wfdb(path):
        return data_files(path)
    suffix = path.suffix.lower()
    companions = [path.with_suffix(ending) for ending in _COMPANIONS.get(suffix, ())]
    if suffix in HEADER_SUFFIXES:
        companions += named_files(path).values()
    return [path, *(companion for companion in dict.fromkeys(companions) if companion.exists())]


def numbered_channel(path: Path, recording: Recording) -> str | None:
    """Return a name such as 'EEG#2' for a channel whose own name several in its file have."""
    if reader_of(path) not in ("edf", "wfdb"):  # the other readers make the names unique
        return None
    channels = enumerate(describe_signal(path).channels, 1)
    names = [f"{one.name}#{number}" for number, one in channels if one.name == recording.channel]
    if len(names) < 2:
        return None
    return next(
        (n for n in names if read_recording(path, n).fingerprint == recording.fingerprint), None
    )


def content_mark(path: Path) -> str:
    """Return a hash of a few parts of a recording's samples, which a move or a copy keeps.

    The header is not among those parts, so anonymising a file keeps the mark too.
    """
    files = [file for file in files_of(path) if file.is_file()]
    if not files:
        return ""
    largest = max(files, key=lambda file: file.stat().st_size)
    size, mark = largest.stat().st_size, hashlib.sha256()
    with largest.open("rb") as file:
        for eighth in range(1, 8):
            file.seek(size * eighth // 8)
            mark.update(file.read(16_384))
    return mark.hexdigest()[:20]


def is_folder(source: object) -> bool:
    """Return whether a source is a folder of recordings."""
    if not isinstance(source, str | os.PathLike):
        return False
    path = Path(source).expanduser()
    return path.is_dir() and path.suffix.lower() not in (".mff", ".ds")  # MNE reads these as one


def is_wfdb(path: Path) -> bool:
    """Return whether the path names a WFDB record: its header, its .dat file or its bare name."""
    could_be_wfdb = path.suffix.lower() in (".hea", ".dat", "") and bool(path.name)
    return could_be_wfdb and path.with_suffix(".hea").is_file()


def reader_of(path: Path) -> str:
    """Return the name of the file's reader: "wfdb", "edf", "npz", "text" or "mne"."""
    suffix = path.suffix.lower()
    if is_wfdb(path):
        return "wfdb"
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if suffix in EDF_SUFFIXES or is_edf(path):
        return "edf"
    if suffix == ".npz":
        return "npz"
    return (
        "text" if suffix not in SIGNAL_SUFFIXES and _text_reader().is_text_signal(path) else "mne"
    )


def _check_rate(path: Path, rate: float | None) -> None:
    if rate is not None and not (isinstance(rate, Real) and 1 <= float(rate) <= 100_000):
        raise UserError(
            f"{path}: --rate (data.source_rate) is {rate}. Give the samples a second, "
            "from 1 to 100,000."
        )


def _text_reader() -> ModuleType:
    """Import the readers of text signals only when needed, so that an EDF is scored sooner."""
    from vigilab.signals.formats.text import read

    return read

"""A recording from whichever format holds it."""

from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted
from vigilab.signals.edf import read_edf
from vigilab.signals.edf_layout import EDF_SUFFIXES
from vigilab.signals.mne_raw import read_with_mne
from vigilab.signals.npz import read_npz
from vigilab.signals.recording import Recording
from vigilab.signals.wfdb_record import data_files, read_wfdb

SIGNAL_KINDS = {"sleep": "EEG", "stress": "ECG"}
# What a folder is searched for. Given by name, any file that MNE reads will do.
SIGNAL_SUFFIXES = (*EDF_SUFFIXES, ".hea", ".npz", ".fif", ".vhdr", ".set", ".gdf", ".cnt")
_COMPANIONS = {".vhdr": (".eeg", ".dat"), ".set": (".fdt",)}


def read_recording(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    """Read one channel at its own rate. `kind` is what to look for when none is named."""
    suffix = path.suffix.lower()
    if suffix in (".hea", ".dat", "") and path.name and path.with_suffix(".hea").is_file():
        return read_wfdb(path.with_suffix(".hea"), channel, kind)
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if suffix in EDF_SUFFIXES:
        return read_edf(path, channel, kind)
    return read_npz(path) if suffix == ".npz" else read_with_mne(path, channel, kind)


def files_of(path: Path) -> list[Path]:
    """Every file whose content shapes the recording."""
    if path.suffix == ".hea":
        return data_files(path)
    companions = (path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ()))
    return [path, *(companion for companion in companions if companion.exists())]

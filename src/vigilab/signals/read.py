"""A recording from whichever format holds it."""

from pathlib import Path

from vigilab.signals.channels import Wanted
from vigilab.signals.edf import read_edf
from vigilab.signals.recording import Recording
from vigilab.signals.wfdb_record import data_files, read_wfdb

SIGNAL_KINDS = {"sleep": "EEG", "stress": "ECG"}


def read_recording(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    """Read one channel at its own rate. `kind` is what to look for when none is named."""
    if path.suffix == ".hea":
        return read_wfdb(path, channel, kind)
    return read_edf(path, channel, kind)


def files_of(path: Path) -> list[Path]:
    """Every file whose content shapes the recording."""
    return data_files(path) if path.suffix == ".hea" else [path]

"""St. Vincent's University Hospital / University College Dublin Sleep Apnea Database."""

import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.signals.channels import Wanted
from vigilab.signals.recording import Recording

_USUAL_CHANNELS = {"eog": ("Lefteye",), "emg": ("EMG",)}


@dataclass(kw_only=True)
class Ucddb(PublishedSleep):
    """25 people with suspected sleep apnoea."""

    title = "St. Vincent's University Hospital / UCD Sleep Apnea Database (PhysioNet)"
    example = "ucddb002.rec with ucddb002_stage.txt"
    n_records = 25
    n_windows = 20_774
    usual_channels = _USUAL_CHANNELS

    def record(self, path: PurePosixPath) -> Record | None:
        # NAME_lifecard.edf is a Holter ECG. Users often rename NAME.rec, for MNE's sake.
        if not re.fullmatch(r"ucddb\d{3}\.(rec|edf)", path.name):
            return None
        return Record(path.stem, path.stem, (f"{path.stem}_stage.txt",))

    def read_channel(self, path: Path, channel: Wanted) -> Recording:
        # Whatever its header says, the numbers are no voltage.
        return replace(super().read_channel(path, channel), unit="")

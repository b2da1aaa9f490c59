"""MIT-BIH Polysomnographic Database."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record

_USUAL_CHANNELS = {"eog": ("EOG", "EOG (right)"), "emg": ("EMG",)}


@dataclass(kw_only=True)
class Slpdb(PublishedSleep):
    """18 records of 16 men, each with one EEG channel."""

    title = "MIT-BIH Polysomnographic Database (Ichimaru and Moody 1999, PhysioNet)"
    example = "slp01a.hea with its .dat and .st"
    n_records = 18
    n_windows = 10_181
    usual_channels = _USUAL_CHANNELS

    def record(self, path: PurePosixPath) -> Record | None:
        # Parts a and b are one man's night.
        if not (match := re.fullmatch(r"(slp\d\d)[abx]?\.hea", path.name)):
            return None
        return Record(path.stem, match[1], (f"{path.stem}.st",), (f"{path.stem}.dat",))

"""Haaglanden Medisch Centrum sleep staging database."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record

_USUAL_CHANNELS = {"eog": ("EOG E1-M2",), "emg": ("EMG chin",)}


@dataclass(kw_only=True)
class Hmc(PublishedSleep):
    """151 patients, with one night each."""

    title = "Haaglanden Medisch Centrum (Alvarez-Estevez and Rijsman 2021, PhysioNet)"
    example = "SN001.edf with SN001_sleepscoring.txt"
    n_records = 151
    n_windows = 137_243
    usual_channels = _USUAL_CHANNELS
    bad = dict.fromkeys(("SN014", "SN064", "SN135"), "version 1.1 withdrew it for bad signals")

    def record(self, path: PurePosixPath) -> Record | None:
        if not re.fullmatch(r"SN\d{3}\.edf", path.name):
            return None
        labels = (f"{path.stem}{gap}sleepscoring.{end}" for end in ("txt", "edf") for gap in "_.")
        return Record(path.stem, path.stem, tuple(labels))

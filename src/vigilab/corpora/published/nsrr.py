"""Cohorts of the National Sleep Research Resource. Their labels lie in a tree of their own."""

import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.errors import check_choice

_WHERE = "Ask for access at https://sleepdata.org/datasets/{}, and fetch its polysomnography."
_SHHS_NIGHTS = {1: 5793, 2: 2651}
_SHHS_MONTAGES = {"C4-A1": ("EEG",), "C3-A2": ("EEG(sec)", "EEG2", "EEG 2")}
_MESA_MONTAGES = {"Fz-Cz": ("EEG1",), "Cz-Oz": ("EEG2",), "C4-M1": ("EEG3",)}
_SHHS_CHANNELS = {"eog": ("EOG(L)",), "emg": ("EMG",)}
_MESA_CHANNELS = {"eog": ("EOG-L",), "emg": ("EMG",)}


def _labels(path: PurePosixPath) -> tuple[str, ...]:
    """Return the names of a signal's two label files, which hold the same scoring."""
    return f"{path.stem}-nsrr.xml", f"{path.stem}-profusion.xml"


@dataclass(kw_only=True)
class Shhs(PublishedSleep):
    """The nights of `visits`, which are up to two for a person."""

    visits: list[int] = field(default_factory=lambda: [1, 2])

    title = "Sleep Heart Health Study (Quan et al. 1997, NSRR)"
    example = "shhs1-200001.edf with shhs1-200001-nsrr.xml"
    where = _WHERE.format("shhs")
    montages = _SHHS_MONTAGES
    usual_channels = _SHHS_CHANNELS

    def __post_init__(self) -> None:
        super().__post_init__()
        self.visits = self.visits if isinstance(self.visits, list) else [self.visits]
        for visit in self.visits:
            check_choice("data.visits", visit, _SHHS_NIGHTS)

    def expected_records(self) -> int:
        return sum(_SHHS_NIGHTS[visit] for visit in set(self.visits))

    def record(self, path: PurePosixPath) -> Record | None:
        match = re.fullmatch(r"shhs([12])-(\d+)\.edf", path.name)
        if not match or int(match[1]) not in self.visits:
            return None
        return Record(path.stem, f"shhs-{match[2]}", _labels(path))


@dataclass(kw_only=True)
class Mesa(PublishedSleep):
    """One night for each of 2,056 people."""

    title = "Multi-Ethnic Study of Atherosclerosis (Chen et al. 2015, NSRR)"
    example = "mesa-sleep-0001.edf with mesa-sleep-0001-nsrr.xml"
    where = _WHERE.format("mesa")
    n_records = 2054
    bad = dict.fromkeys(("mesa-sleep-1738", "mesa-sleep-6476"), "NSRR says its scoring is damaged")
    montages = _MESA_MONTAGES
    usual_channels = _MESA_CHANNELS

    def record(self, path: PurePosixPath) -> Record | None:
        match = re.fullmatch(r"mesa-sleep-(\d+)\.edf", path.name)
        return Record(path.stem, f"mesa-{match[1]}", _labels(path)) if match else None

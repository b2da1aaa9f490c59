"""CAP Sleep Database."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.labels.words import LabelSettings

_BAD = {"nfle27": "its labels begin 48 minutes before its signal, and one row is cut"}
_SAME_PERSON = {"rbd11": "rbd10"}
_USUAL_CHANNELS = {"eog": ("ROC-LOC",), "emg": ("EMG1-EMG2",)}


@dataclass(kw_only=True)
class Cap(PublishedSleep):
    """16 healthy people, and patients with one of seven disorders."""

    title = "CAP Sleep Database (Terzano et al. 2001, PhysioNet)"
    example = "n1.edf with n1.txt"
    n_records = 107
    bad = _BAD
    usual_channels = _USUAL_CHANNELS

    def record(self, path: PurePosixPath) -> Record | None:
        if not re.fullmatch(r"(n|brux|ins|narco|nfle|plm|rbd|sdb)\d{1,2}\.edf", path.name):
            return None
        return Record(path.stem, _SAME_PERSON.get(path.stem, path.stem), (f"{path.stem}.txt",))

    def label_settings(self) -> LabelSettings:
        # Some scorings start hours late and outlast the signal, which is no other time zone.
        return replace(super().label_settings(), times=self.times or "clock+0")

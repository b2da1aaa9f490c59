"""The labelled part of the PhysioNet/Computing in Cardiology Challenge 2018."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.corpora.published.files import Remote

_NAME = r"tr\d\d-\d{4}"
_USUAL_CHANNELS = {"eog": ("E1-M2",), "emg": ("Chin1-Chin2",)}


@dataclass(kw_only=True)
class Physionet2018(PublishedSleep):
    """994 patients, with a WFDB record for each."""

    title = "You Snooze You Win: the 2018 Challenge (Ghassemi et al. 2018, PhysioNet)"
    example = "tr03-0005.hea with its .mat and .arousal"
    n_records = 994
    has_checksum_list = False
    usual_channels = _USUAL_CHANNELS

    def record(self, path: PurePosixPath) -> Record | None:
        # The part of the name before the dash is not a person's id.
        if not re.fullmatch(rf"{_NAME}\.hea", path.name):
            return None
        return Record(path.stem, path.stem, (f"{path.stem}.arousal",), (f"{path.stem}.mat",))

    def unlisted_files(self, server: Remote) -> Iterable[str]:
        names = dict.fromkeys(re.findall(_NAME, server.read_index("training/RECORDS")))
        return [f"training/{n}/{n}.{suffix}" for n in names for suffix in ("hea", "mat", "arousal")]

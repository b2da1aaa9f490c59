"""The labelled part of the PhysioNet/Computing in Cardiology Challenge 2018."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.corpora.published.files import Remote

_NAME = r"tr\d\d-\d{4}"


@dataclass(kw_only=True)
class Physionet2018(PublishedSleep):
    title = "You Snooze You Win: the 2018 Challenge (Ghassemi et al. 2018, PhysioNet)"
    example = "tr03-0005.hea with its .mat and .arousal"
    n_records = 994
    has_checksum_list = False

    def record(self, path: PurePosixPath) -> Record | None:
        # The part before the dash is no person.
        if not re.fullmatch(rf"{_NAME}\.hea", path.name):
            return None
        return Record(path.stem, path.stem, (f"{path.stem}.arousal",), (f"{path.stem}.mat",))

    def unlisted_files(self, server: Remote) -> Iterable[str]:
        server.get([index := PurePosixPath("training/RECORDS")])
        names = dict.fromkeys(re.findall(_NAME, (server.root / index).read_text("latin-1")))
        return [f"training/{n}/{n}.{kind}" for n in names for kind in ("hea", "mat", "arousal")]

"""Bitbrain Open Access Sleep: a PSG and a headband, worn together."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from vigilab.corpora.folder.participants import FILE, read_people
from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.corpora.published.files import Files, Remote
from vigilab.errors import UserError


@dataclass(kw_only=True)
class Boas(PublishedSleep):
    title = "Bitbrain Open Access Sleep (OpenNeuro ds005555)"
    example = "sub-1_task-Sleep_acq-psg_eeg.edf with its events.tsv"
    n_records = 128
    n_windows = 119_759
    has_checksum_list = False

    @property
    def device(self) -> str:
        """The channel says which of a night's two files to read."""
        wanted = self.channels or self.channel
        names = wanted if isinstance(wanted, list) else [wanted]
        devices = {"headband" if str(name).upper().startswith("HB") else "psg" for name in names}
        if len(devices) > 1:
            raise UserError(
                f"data={self.name} reads one device's channels. For both, use data=pool "
                "data.corpora=[boas,boas_headband]."
            )
        return devices.pop()

    def record(self, path: PurePosixPath) -> Record | None:
        match = re.fullmatch(rf"(sub-\d+)_task-Sleep_acq-{self.device}_eeg\.edf", path.name)
        # The headband's own table has only a program's stages.
        labels = f"{match[1]}_task-Sleep_acq-psg_events.tsv" if match else ""
        return Record(match[1], match[1], (labels,)) if match else None

    def records(self, files: Files) -> dict[PurePosixPath, Record]:
        """`sub-N` is a night. Without the table, one person would be on both sides of a split."""
        if not (nights := super().records(files)):
            return nights
        above = (folder / FILE for folder in next(iter(nights)).parents)
        if table := next((path for path in above if path in files.paths), None):
            files.get([table])
        people = read_people(files.root / table, only="pid")[0] if table else {}
        for night in (night for night in nights.values() if night.name not in people):
            raise UserError(
                f"{files} needs the corpus's {FILE}, whose column pid says who slept in "
                f"{night.name}. Put it there."
            )
        return {path: replace(own, subject=people[own.name]) for path, own in nights.items()}

    def unlisted_files(self, server: Remote) -> Iterable[str]:
        server.get([PurePosixPath(FILE)])
        nights = re.findall(r"(?m)^sub-\d+", (server.root / FILE).read_text("latin-1"))
        kinds = (f"{self.device}_eeg.edf", "psg_events.tsv")
        return [FILE, *(f"{n}/eeg/{n}_task-Sleep_acq-{kind}" for n in nights for kind in kinds)]

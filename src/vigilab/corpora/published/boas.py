"""Bitbrain Open Access Sleep: a PSG and a headband, worn together."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from vigilab.corpora.folder.participants import FILE, read_people
from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.corpora.published.files import Files, Remote
from vigilab.errors import UserError
from vigilab.signals.kinds import EEG

_USUAL_CHANNELS = {"eog": ("PSG_EOG", "PSG_EOGL-PSG_EOGR"), "emg": ("PSG_EMG",)}


@dataclass(kw_only=True)
class Boas(PublishedSleep):
    """128 nights of 100 people, from the device that the channel belongs to."""

    title = "Bitbrain Open Access Sleep (OpenNeuro ds005555)"
    example = "sub-1_task-Sleep_acq-psg_eeg.edf with its events.tsv"
    n_records = 128
    n_windows = 119_759
    has_checksum_list = False
    usual_channels = _USUAL_CHANNELS

    @property
    def device(self) -> str:
        """Which of a night's two files holds the wanted channels: "psg" or "headband"."""
        wanted = self.channels or self.channel
        names = wanted if isinstance(wanted, list) else [wanted]
        if inputs := [one for one in self.input_list if one]:
            named = [one.name for one in inputs if not one.is_any_of_its_kind]
            has_usual_eeg = any(one.name == EEG for one in inputs)
            names = [*named, *names] if has_usual_eeg or not named else [*named]
        devices = {"headband" if str(name).upper().startswith("HB") else "psg" for name in names}
        if len(devices) > 1:
            raise UserError(
                f"data={self.name} reads one device's channels. For both, use data=pool "
                "data.corpora=[boas,boas_headband]."
            )
        return devices.pop()

    def record(self, path: PurePosixPath) -> Record | None:
        match = re.fullmatch(rf"(sub-\d+)_task-Sleep_acq-{self.device}_eeg\.edf", path.name)
        if not match:
            return None
        # The headband's own table has only a program's stages.
        return Record(match[1], match[1], (f"{match[1]}_task-Sleep_acq-psg_events.tsv",))

    def records(self, files: Files) -> dict[PurePosixPath, Record]:
        """Map each signal to its record, with the person from participants.tsv as the subject.

        `sub-N` is a night. Without the table, one person would be on both sides of a split.
        """
        nights = super().records(files)
        if not nights:
            return nights
        above = (folder / FILE for folder in next(iter(nights)).parents)
        table = next((path for path in above if path in files.paths), None)
        people = read_people(files.get([table])[table], only="pid")[0] if table else {}
        if unknown := [night.name for night in nights.values() if night.name not in people]:
            raise UserError(
                f"{files} needs the corpus's {FILE}, whose column pid says who slept in "
                f"{unknown[0]}. Put it there."
            )
        return {path: replace(night, subject=people[night.name]) for path, night in nights.items()}

    def unlisted_files(self, server: Remote) -> Iterable[str]:
        nights = re.findall(r"(?m)^sub-\d+", server.read_index(FILE))
        endings = (f"{self.device}_eeg.edf", "psg_events.tsv")
        return [FILE, *(f"{n}/eeg/{n}_task-Sleep_acq-{end}" for n in nights for end in endings)]

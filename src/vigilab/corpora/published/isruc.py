"""ISRUC-Sleep: three subgroups, whose numbers each start at 1, and two scorers."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.errors import UserError, check_choice

_NIGHTS = {"I": 100, "II": 16, "III": 10}
_SUBGROUP = re.compile(
    r"(?:.*(?:group|grupo|cohort|isruc|sleep|(?<![a-z])sg?)[-_ ]*|(?=i))(iii|ii|i|0?[123])", re.I
)
_MONTAGES = {"Chin": ("X1", "24")}
_USUAL_CHANNELS = {"eog": ("LOC-A2", "E1-M2"), "emg": ("Chin",)}


def _roman(name: object) -> str:
    """Return a subgroup's name as "I", "II" or "III", also from 1, 2 or 3."""
    text = str(name).upper()
    return "I" * int(text) if text in ("1", "2", "3", "01", "02", "03") else text


@dataclass(kw_only=True)
class Isruc(PublishedSleep):
    """The nights of `subgroups`, with the stages of `scorer` 1 or 2."""

    subgroups: list[str] | None = None

    title = "ISRUC-Sleep (Khalighi et al. 2016)"
    example = "Subgroup_1/1/1.rec with 1_1.txt"
    where = "Get it from https://sleeptight.isr.uc.pt, and unpack each subgroup into a folder."
    montages = _MONTAGES
    usual_channels = _USUAL_CHANNELS

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("data.scorer", str(self.scorer), ("1", "2"))
        names = self.subgroups or list(_NIGHTS)
        self.subgroups = list(map(_roman, names if isinstance(names, list) else [names]))
        for subgroup in self.subgroups:
            check_choice("data.subgroups", subgroup, _NIGHTS)

    def expected_records(self) -> int:
        return sum(_NIGHTS[subgroup] for subgroup in set(self.subgroups or ()))

    def record(self, path: PurePosixPath) -> Record | None:
        if not re.fullmatch(r"\d+\.(rec|edf)", path.name):
            return None
        subgroup, below = self._subgroup(path)
        if subgroup not in (self.subgroups or ()):
            return None
        labels = (f"{path.stem}_{self.scorer}.txt",)
        number = int(path.stem)
        if subgroup != "II":
            return Record(f"isruc-{subgroup}-{number}", f"isruc-{subgroup}-{number}", labels)
        # Here the file's number is the night's, and a folder's is the person's.
        folders = [int(part) for part in below if part.isdecimal()]
        if not folders:
            raise UserError(f"{path} is of subgroup II. Keep it in its folders, as in 3/1/1.rec.")
        person, night = folders[-2:] if len(folders) > 1 else (folders[0], number)
        return Record(f"isruc-II-{person}-night{night}", f"isruc-II-{person}", labels)

    def _subgroup(self, path: PurePosixPath) -> tuple[str, tuple[str, ...]]:
        """Return the file's subgroup, and the folders below the one that names the subgroup."""
        folders = path.parts[:-1]
        for depth in reversed(range(len(folders))):
            if match := _SUBGROUP.fullmatch(folders[depth]):
                return _roman(match[1]), folders[depth + 1 :]
        if self.subgroups and len(self.subgroups) == 1:
            return self.subgroups[0], folders[1:]
        if path.suffix != ".rec":  # another corpus's, under the same root
            return "", ()
        raise UserError(
            f"No folder of {path} says which subgroup it is of. Name it like Subgroup_1, or, if "
            "data.root holds only one, set data.subgroups=[I], [II] or [III]."
        )

"""One source of hypnograms, and what the user has stated about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from vigilab.errors import UserError, check_number
from vigilab.labels.coarse import with_coarse_stages
from vigilab.labels.stages import StageCodes
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Start
from vigilab.tables.clock import parse_clock

_LONGEST_NAME = 40


@dataclass(frozen=True)
class Scorer:
    """A label file, a folder of them or a pattern, and how to read its files.

    `letter` is the scorer's place on the command line, and `start` the clock time that the user
    gave to its files.
    """

    letter: str
    name: str
    path: Path
    codes: StageCodes
    settings: LabelSettings
    states_label_s: bool
    start: Start | None

    def flag(self, text: str) -> str:
        """Return a flag as it is written to hold for this scorer alone."""
        return f"--for {self.letter} {text}"


def scorers_of(paths: Sequence[str], flags: Mapping[str, Mapping[str, Any]]) -> list[Scorer]:
    """Return a scorer for each path. `flags` has each letter's flags, and under "" everyone's."""
    if not 2 <= len(paths) <= len(ascii_uppercase):
        raise UserError(
            f"agree compares 2 to 26 scorers, and got {len(paths)}. Give a label file or a folder "
            "for each, the reference first."
        )
    letters = list(ascii_uppercase[: len(paths)])
    if unknown := sorted(set(flags) - {"", *letters}):
        raise UserError(f"--for {unknown[0]} names no scorer. Give one of {', '.join(letters)}.")
    sources = [Path(path).expanduser() for path in paths]
    options = [{**flags.get("", {}), **flags.get(letter, {})} for letter in letters]
    names = [own.get("name") or name for own, name in zip(options, _names(sources), strict=True)]
    if len(set(names)) < len(names):
        names = [f"{letter}: {name}" for letter, name in zip(letters, names, strict=True)]
    return list(map(_scorer, letters, names, sources, options))


def _names(paths: Sequence[Path]) -> list[str]:
    """Name the scorers by the first part of their paths that tells them apart."""
    paths = [path.absolute() if "*" in str(path) else path.resolve() for path in paths]
    stems = [path.name if path.is_dir() else path.stem for path in paths]
    for names in (stems, [path.parent.name for path in paths], [path.name for path in paths]):
        if len(set(names)) == len(names):
            return [name[-_LONGEST_NAME:] for name in names]
    return [stem[-_LONGEST_NAME:] for stem in stems]


def _scorer(letter: str, name: str, path: Path, options: Mapping[str, Any]) -> Scorer:
    with_coarse_stages(options.get("stage_codes"))  # refuses a mapping that is not valid
    label_s = options.get("label_s", LabelSettings.label_s)
    check_number("--label-s", label_s, 0.001)
    same_names = ("time_column", "scorer", "times", "decimal", "skip_rows")
    others = {key: options.get(key) for key in same_names}
    settings = LabelSettings(None, label_s, options.get("stage_column"), **others)
    start = None
    if "start" in options:
        if (clock_s := parse_clock(options["start"])) is None or clock_s >= 24 * 3600:
            raise UserError(f"--start {options['start']} is no time. Write it as 22:45:30.")
        start = Start(clock_s)
    codes = options.get("stage_codes")
    return Scorer(letter, name, path, codes, settings, "label_s" in options, start)

"""A reader for each format of sleep scoring. A new one is a new file here, and nothing else.

Each has a `NAME`, the `SUFFIXES` that a folder is searched for, `recognises` and `read`. They are
asked in the order of their `RANK`, which is 1 unless they say otherwise. One that says `IS_TABLE`
gives way to the general reader when the user names a column.
"""

import importlib
import pkgutil
from typing import Protocol, cast

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.text import read_text


class Format(Protocol):
    NAME: str
    SUFFIXES: tuple[str, ...]

    def recognises(self, file: LabelFile) -> bool: ...

    def read(self, file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring: ...


_MODULES = [importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)]
FORMATS = cast(list[Format], sorted(_MODULES, key=lambda module: getattr(module, "RANK", 1)))


def format_of(file: LabelFile, settings: LabelSettings) -> Format:
    if not file.path.exists():
        raise UserError(f"{file.path} does not exist. Check the path.")
    names_a_column = (settings.column, settings.time_column) != (None, None)
    asked = [own for own in FORMATS if not (names_a_column and hasattr(own, "IS_TABLE"))]
    if found := next((candidate for candidate in asked if candidate.recognises(file)), None):
        return found
    if file.xml is not None:
        raise NoLabelsError(
            f"{file.path} is XML (<{file.xml.tag[:40]}>) without sleep stages in a known form. "
            "Export them as EDF+ annotations or as a table."
        )
    read_text(file.path)  # it names what keeps the file from being read
    raise UserError(f"{file.path} is empty. Export the scoring again.")

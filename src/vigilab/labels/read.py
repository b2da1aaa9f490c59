"""A sleep scoring from whichever format holds it."""

from pathlib import Path
from typing import Any

from vigilab.labels.file import LabelFile
from vigilab.labels.formats import FORMATS, format_of
from vigilab.labels.intervals import Intervals
from vigilab.labels.placing import place
from vigilab.labels.stages import StageCodes
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

LABEL_SUFFIXES = tuple(dict.fromkeys(suffix for own in FORMATS for suffix in own.SUFFIXES))


def read_stages(
    path: Path,
    signal: Timeline,
    codes: StageCodes = None,
    label_s: float = 30.0,
    column: str | int | None = None,
    **more: Any,
) -> Intervals:
    """Read a scoring and place it on the signal's clock. `LabelSettings` explains the rest.

    The result's `account` says what became of each row.
    """
    settings, file = LabelSettings(codes, label_s, column, **more), LabelFile(path)
    found = format_of(file, settings)
    return place(found.read(file, signal, settings), found.NAME, signal, settings, path)

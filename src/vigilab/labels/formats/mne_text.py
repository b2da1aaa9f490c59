"""Annotations that MNE saves as text. Its CSV files are plain tables."""

import datetime
import re

from vigilab.errors import UserError
from vigilab.labels.annotations import on_the_signals_clock
from vigilab.labels.events import TIME_HEADINGS
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Start, Timeline
from vigilab.tables.headed import find_table

NAME = "MNE's annotations as text"
SUFFIXES = (".txt",)


def recognises(file: LabelFile) -> bool:
    return "# MNE-Annotations" in file.text[:500] and _origin(file) is not None


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    path = file.path
    table = find_table(path, TIME_HEADINGS | {"stage": ("description",)}, ("onset", "stage"))
    if table is None:
        raise UserError(f"{path} lacks the line '# onset, duration, description'. Save it again.")
    scoring = scoring_of(table, signal, settings)
    try:
        origin = datetime.datetime.fromisoformat(_origin(file) or "")
    except ValueError:
        return scoring
    return on_the_signals_clock(scoring, Start.at(origin.time(), origin.date()), signal, path)


def _origin(file: LabelFile) -> str | None:
    """Return the text of the time from which the onsets count, or None without such a line."""
    match = re.search(r"# orig_time *: *([\d:. +T-]*)", file.text[:1000])
    return match[1].strip() if match else None

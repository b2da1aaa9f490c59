"""Noxturnal's grid of events, in any language: a row of units stands under its header."""

from vigilab.labels.columns import EVENT_TABLE_HEADINGS
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, find_table

NAME = "Noxturnal events"
SUFFIXES = (".csv", ".xlsx", ".xls")
IS_TABLE = True


def recognises(file: LabelFile) -> bool:
    return "[]" in file.text[:2000] and _table(file) is not None


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    table = _table(file)
    assert table is not None
    return scoring_of(table, signal, settings, has_events=True)


def _table(file: LabelFile) -> HeadedTable | None:
    table = find_table(file.path, EVENT_TABLE_HEADINGS, ("onset", "end", "stage"))
    return table if table and "[]" in table.units else None

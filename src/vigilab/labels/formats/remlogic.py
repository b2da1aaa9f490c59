"""Embla RemLogic's text export, in any language. Dreem's headband writes the same."""

import re
from dataclasses import replace

from vigilab.labels.columns import EVENT_TABLE_HEADINGS
from vigilab.labels.file import LabelFile
from vigilab.labels.scorers import is_program
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, find_table

NAME = "RemLogic text"
SUFFIXES = (".txt",)
IS_TABLE = True


def recognises(file: LabelFile) -> bool:
    is_named = "remlogic" in file.text[:200].lower() or "SLEEP-S" in file.text
    return is_named and file.xml is None and _table(file) is not None


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    table = _table(file)
    assert table is not None
    settings = replace(settings, times=settings.times or "clock")
    # The column "Sleep Stage" also stands beside other events; only "Event" tells them apart.
    scoring = scoring_of(table, signal, settings, has_events=True)
    for line in table.preamble:
        if (match := re.match(r"Scorer Name:\W*(.+)", line)) and is_program(match[1]):
            return replace(scoring, program=f"its scorer is '{match[1]}'")
    return scoring


def _table(file: LabelFile) -> HeadedTable | None:
    return find_table(file.path, EVENT_TABLE_HEADINGS, ("onset", "duration", "stage"))

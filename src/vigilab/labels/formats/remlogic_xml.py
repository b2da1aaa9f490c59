"""Embla RemLogic's XML export: events with a start and a stop time."""

from vigilab.labels.file import LabelFile, text_of
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable

NAME = "RemLogic XML"
SUFFIXES = (".xml",)
_TAGS = ("starttime", "stoptime", "type")


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all(".//events/event/stoptime"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    events = enumerate(file.find_all(".//events/event"), 1)
    rows = [(number, [text_of(event, tag) for tag in _TAGS]) for number, event in events]
    table = HeadedTable(file.path, list(_TAGS), {"onset": 0, "end": 1, "stage": 2}, rows)
    return scoring_of(table, signal, settings, has_events=True)

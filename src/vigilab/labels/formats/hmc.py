"""The Haaglanden corpus's text: onsets in seconds, beside a clock that may be anonymised."""

from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import find_table, plain

NAME = "HMC sleep scoring"
SUFFIXES = (".txt",)
IS_TABLE = True
_HEADINGS = {"onset": ("recordingonset",), "duration": ("duration",), "stage": ("annotation",)}


def recognises(file: LabelFile) -> bool:
    is_named = "recordingonset" in plain(file.text[:2000])
    return is_named and find_table(file.path, _HEADINGS, required=_HEADINGS) is not None


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    table = find_table(file.path, _HEADINGS, required=_HEADINGS)
    assert table is not None
    return scoring_of(table, signal, settings, has_events=True)

"""WFDB annotations as the program rdann prints them: a time, five numbers or codes, and a note."""

import re

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.formats.wfdb_annotations import scoring_of_notes
from vigilab.labels.scoring import Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import DAY_S, parse_stamp

NAME = "rdann's text"
SUFFIXES = (".txt", ".an")
RANK = 0
# A time is elapsed, or the time of day in brackets. With -x it is seconds, minutes and hours.
_ROW = re.compile(
    r"(?:(?P<time>\d+:[\d:]+\.\d+|\[\s?\d+:\d\d:[\d\s./]+\])\s+(?P<sample>\d{1,12})"
    r"|(?P<seconds>\d{1,9}\.\d+)\s+\d+\.\d+\s+\d+\.\d+)"
    r"\s+\S{1,4}(?:\s+-?\d+){3}(?:\s+(?P<note>\S.*))?",
    re.ASCII,
)


def recognises(file: LabelFile) -> bool:
    rows = [_ROW.fullmatch(line[:500]) for _, line in file.lines[1:6]]
    return any(row and row["note"] and '"' in row[0] for row in rows) and all(rows)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    rows = []
    for number, line in file.lines:
        if row := _ROW.fullmatch(line[:500]):
            rows.append((number, row))
        elif rows:
            raise UserError(f"{file.path}, line {number} is not a row of rdann's. Print it again.")
    dated = [row for _, row in rows if (row["time"] or "").startswith("[")]
    rate = _rate_of(dated, file) if dated else None
    notes = []
    for number, row in rows:
        if row["seconds"]:
            onset_s = float(row["seconds"])
        else:
            onset_s = int(row["sample"]) / rate if rate else parse_stamp(row["time"])
        notes.append((number, onset_s, row["note"] or ""))
    return scoring_of_notes(notes)


def _rate_of(rows: list[re.Match[str]], file: LabelFile) -> float:
    """Return the samples a second between the first row and one that is well within a day of it."""
    first, last = rows[0], rows[:100][-1]
    seconds = (parse_stamp(last["time"]) - parse_stamp(first["time"])) % DAY_S
    samples = int(last["sample"]) - int(first["sample"])
    if not (seconds > 0 and samples > 0):
        raise UserError(f"{file.path}: its times give no rate. Print it again with 'rdann -e'.")
    return round(samples / seconds, 2) or samples / seconds

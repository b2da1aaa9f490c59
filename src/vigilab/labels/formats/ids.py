"""U-Time's .ids: the onset, duration and stage of each run, without a header."""

from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of_timed_rows
from vigilab.labels.times import is_time
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable

NAME = "U-Time .ids"
SUFFIXES = (".ids",)
IS_TABLE = True


def recognises(file: LabelFile) -> bool:
    rows = [cells for _, cells in _rows(file)] if file.suffix in (".ids", ".sds") else []
    return bool(rows) and all(len(cells) == 3 for cells in rows) and is_time(rows[0][0])


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    columns = {"onset": 0, "duration": 1, "stage": 2}
    table = HeadedTable(file.path, list(columns), columns, _rows(file))
    return scoring_of_timed_rows(table, signal, settings)


def _rows(file: LabelFile) -> list[tuple[int, list[str]]]:
    rows = [(number, [cell.strip(' "') for cell in line.split(",")]) for number, line in file.lines]
    return [(number, cells) for number, cells in rows if any(cells)]

"""U-Time's .ids: the onset, duration and stage of each run, without a header."""

from dataclasses import replace

from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.times import is_time
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable

NAME = "U-Time .ids"
SUFFIXES = (".ids",)
IS_TABLE = True


def recognises(file: LabelFile) -> bool:
    return (
        file.suffix in (".ids", ".sds")
        and bool(_rows(file))
        and all(len(cells) == 3 for _, cells in _rows(file))
        and is_time(_rows(file)[0][1][0])
    )


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    columns = {"onset": 0, "duration": 1, "stage": 2}
    scoring = scoring_of(
        HeadedTable(file.path, list(columns), columns, _rows(file)), signal, settings
    )
    return replace(scoring, assumed=scoring.assumed[1:])


def _rows(file: LabelFile) -> list[tuple[int, list[str]]]:
    rows = [(number, [cell.strip(' "') for cell in line.split(",")]) for number, line in file.lines]
    return [row for row in rows if any(row[1])]

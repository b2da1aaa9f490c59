"""Released readers of one kind of label file each. `labels.read_stages` reads every kind."""

import math
from collections.abc import Sequence
from pathlib import Path

from vigilab.labels.annotations import scoring_of_events
from vigilab.labels.events import Spans, row_spans
from vigilab.labels.file import LabelFile
from vigilab.labels.formats import edf_annotations
from vigilab.labels.intervals import Intervals
from vigilab.labels.lines import scoring_of_lines, scoring_of_words
from vigilab.labels.placing import place
from vigilab.labels.read import read_stages
from vigilab.labels.stage_table import scoring_of_table
from vigilab.labels.stages import StageCodes, parse_code, parse_stage
from vigilab.labels.times import Cell, clock_readings, numbers_in
from vigilab.labels.words import LabelSettings, Vocabulary
from vigilab.signals.formats.edf_layout import Annotation
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable


def read_xml(path: Path, signal: Timeline, label_s: float) -> Intervals:
    """Read the stages of an XML file."""
    return read_stages(path, signal, label_s=label_s)


def read_stage_lines(path: Path, signal: Timeline, codes: StageCodes, label_s: float) -> Intervals:
    """Read a file of one stage a line."""
    settings = LabelSettings(codes, label_s)
    return place(scoring_of_lines(path, signal, settings), "a stage a line", signal, settings, path)


def in_a_row(stages: list[str], signal: Timeline, label_s: float, path: Path) -> Intervals:
    """Lay stages end to end from the signal's start. They are never stretched to fit."""
    scoring = scoring_of_words(list(enumerate(stages, 1)), label_s)
    return place(scoring, "a stage a line", signal, LabelSettings(label_s=label_s), path)


def read_stage_table(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> Intervals:
    """Read the stages of a table that `find_stage_table` returned."""
    return place(scoring_of_table(table, signal, settings), "a table", signal, settings, table.path)


def spans_s(table: HeadedTable, signal: Timeline, label_s: float) -> Spans | None:
    """Return each row's onset and duration (0 if it has none); None if the table has no times."""
    if not {"onset", "epoch"} & table.columns.keys():
        return None
    return row_spans(table, signal, LabelSettings(label_s=label_s), [True] * len(table.rows))[0]


def times_s(
    cells: Sequence[Cell], unit_s: float, signal: Timeline, path: Path, elapsed: bool = False
) -> list[float]:
    """Return the seconds after the signal's start, under the likelier reading of hh:mm:ss."""
    if (numbers := numbers_in(cells, path)) is not None:
        return [number * unit_s for number in numbers]
    return next(iter(clock_readings(cells, signal, path, "elapsed" if elapsed else None).values()))


def is_stage_word(text: str) -> bool:
    """Return whether a text names a stage, or is a whole number."""
    return parse_stage(text) is not None or parse_code(text) is not None


def to_stages(words: Sequence[tuple[int, str]], codes: StageCodes, path: Path) -> list[str]:
    """Return the stage of each (line, word) pair."""
    return Vocabulary(codes).stages_of(words, path)


def read_annotations(path: Path, signal: Timeline, label_s: float) -> Intervals:
    """Read the stages among a file's EDF+ annotations."""
    settings = LabelSettings(label_s=label_s)
    scoring = edf_annotations.read(LabelFile(path), signal, settings)
    return place(scoring, edf_annotations.NAME, signal, settings, path)


def stages_of_events(events: list[Annotation], label_s: float, path: Path) -> Intervals:
    """Keep the events that name a stage; arousals, lights and the like are not labels."""
    settings = LabelSettings(label_s=label_s)
    scoring = scoring_of_events(events)
    return place(scoring, edf_annotations.NAME, Timeline(math.inf), settings, path)

"""Readers of one kind of label file each. `labels.read_stages` now reads every kind."""

import math
from collections.abc import Sequence
from pathlib import Path

from vigilab.labels.annotations import (
    ANNOTATIONS_FORMAT_NAME,
    on_the_signals_clock,
    scoring_of_events,
)
from vigilab.labels.events import Spans, row_spans
from vigilab.labels.intervals import Intervals
from vigilab.labels.lines import LINES_FORMAT_NAME, scoring_of_lines, scoring_of_words
from vigilab.labels.placing import place
from vigilab.labels.read import read_stages
from vigilab.labels.stage_table import scoring_of_table
from vigilab.labels.stages import (
    StageCodes,
    parse_code,
    parse_stage,
)
from vigilab.labels.times import Cell, clock_readings, numbers_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf_layout import Annotation, EdfLayout
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable


def read_xml(path: Path, signal: Timeline, label_s: float) -> Intervals:
    return read_stages(path, signal, label_s=label_s)


def read_stage_lines(path: Path, signal: Timeline, codes: StageCodes, label_s: float) -> Intervals:
    settings = LabelSettings(codes, label_s)
    return place(
        scoring_of_lines(path, signal, settings), LINES_FORMAT_NAME, signal, settings, path
    )


def in_a_row(stages: list[str], signal: Timeline, label_s: float, path: Path) -> Intervals:
    """Lay stages end to end from the signal's start. They are never stretched to fit."""
    scoring = scoring_of_words(list(enumerate(stages, 1)), label_s)
    return place(scoring, LINES_FORMAT_NAME, signal, LabelSettings(label_s=label_s), path)


def read_stage_table(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> Intervals:
    return place(scoring_of_table(table, signal, settings), "a table", signal, settings, table.path)


def spans_s(table: HeadedTable, signal: Timeline, label_s: float) -> Spans | None:
    """Each row's onset and duration, 0 where it has none; None if the table has no times."""
    if not {"onset", "epoch"} & table.columns.keys():
        return None
    return row_spans(table, signal, LabelSettings(label_s=label_s), [True] * len(table.rows))[0]


def times_s(
    cells: Sequence[Cell], unit_s: float, signal: Timeline, path: Path, elapsed: bool = False
) -> list[float]:
    """Seconds after the signal's start. Of two readings of hh:mm:ss, this is the likelier."""
    if (numbers := numbers_in(cells, path)) is not None:
        return [number * unit_s for number in numbers]
    return next(iter(clock_readings(cells, signal, path, "elapsed" if elapsed else None).values()))


def is_stage_word(text: str) -> bool:
    return parse_stage(text) is not None or parse_code(text) is not None


def read_annotations(path: Path, signal: Timeline, label_s: float) -> Intervals:
    layout = EdfLayout.read(path)
    scoring = on_the_signals_clock(
        scoring_of_events(layout.annotations()), layout.start(), signal, path
    )
    return place(scoring, ANNOTATIONS_FORMAT_NAME, signal, LabelSettings(label_s=label_s), path)


def stages_of_events(events: list[Annotation], label_s: float, path: Path) -> Intervals:
    """Keep the events that name a stage; arousals, lights and the like are not labels."""
    return place(
        scoring_of_events(events),
        ANNOTATIONS_FORMAT_NAME,
        Timeline(math.inf),
        LabelSettings(label_s=label_s),
        path,
    )

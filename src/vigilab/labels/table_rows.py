"""A table whose columns are known, as a scoring."""

import math
from dataclasses import replace
from itertools import accumulate

from vigilab.errors import UserError, listed
from vigilab.labels.columns import is_event_heading, scorers_of
from vigilab.labels.corrections import with_corrections
from vigilab.labels.events import row_durations, row_spans
from vigilab.labels.scorers import is_person, is_program
from vigilab.labels.scoring import Basis, Mark, Scoring, are_whole_windows, end_to_end
from vigilab.labels.stages import NO_STAGE, StageCodes
from vigilab.labels.times import is_time
from vigilab.labels.words import LabelSettings, Vocabulary, legend_in, option_for
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, fold_accents


def scoring_of(
    table: HeadedTable,
    signal: Timeline,
    settings: LabelSettings,
    has_events: bool | None = None,
    words: StageCodes = None,
) -> Scoring:
    """Return a table's rows as a scoring, with what its headings say about who scored it.

    `has_events` and `words` are as in `Scoring`. By default, the heading of the stages' column says
    whether events may stand in it.
    """
    heading = table.heading("stage")
    if has_events is None:
        has_events = is_event_heading(heading)
    if {"onset", "epoch"} & table.columns.keys():
        scoring = scoring_of_timed_rows(table, signal, settings, has_events, words)
    else:
        scoring = _rows_end_to_end(table, signal, settings)
    scoring = replace(scoring, words=words, legend=legend_in(table.preamble))
    if is_program(heading):
        scoring = replace(scoring, program=f"they are its column '{heading}'")
        return with_corrections(scoring, table)
    confidences = [h for h in table.header if fold_accents(h).startswith(("confidence", "proba"))]
    if confidences and not is_person(heading):
        scoring = replace(scoring, program=f"it has a column '{confidences[0]}'")
    note = f"the stages of {table.path.name} are taken from its column '{heading}'"
    if settings.column is None and is_person(heading):
        return replace(scoring, notes=(note,))
    return replace(scoring, assumed=(note, *scoring.assumed))


def scoring_of_timed_rows(
    table: HeadedTable,
    signal: Timeline,
    settings: LabelSettings,
    has_events: bool = False,
    words: StageCodes = None,
) -> Scoring:
    """Return the rows of a table with onsets or epochs as a scoring.

    Unlike `scoring_of`, this says nothing of the headings, so it suits a reader that made them up.
    """
    vocabulary = Vocabulary(settings.codes, words)
    untimed = []
    if has_events:
        # A remark that wraps, or an event's odd duration, must not block the stages.
        rows = []
        for row, (_, record) in zip(table.rows, table.records(), strict=True):
            if vocabulary.knows(record["stage"]) or _has_readable_times(record):
                rows.append(row)
            else:
                untimed.append(record["stage"])
        table = replace(table, rows=rows)
    blank = "" if has_events else NO_STAGE
    cells = [(line, word or blank) for line, word in table.cells("stage")]
    is_label = [vocabulary.may_be_scored(word) for _, word in cells]
    if not cells:
        return Scoring([], has_events, words, untimed=untimed)
    spans, assumed, basis = row_spans(table, signal, settings, is_label)
    marks = [
        Mark(*span, word, line, scorer)
        for span, (line, word), scorer in zip(spans, cells, scorers_of(table), strict=True)
    ]
    return Scoring(marks, has_events, words, untimed=untimed, assumed=assumed, basis=basis)


def _has_readable_times(record: dict[str, str]) -> bool:
    onset = record["onset" if "onset" in record else "epoch"]
    optional = [record.get("duration", ""), record.get("end", "")]
    return is_time(onset) and all(text.lower() in ("", "n/a") or is_time(text) for text in optional)


def _rows_end_to_end(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> Scoring:
    """Lay rows without onsets end to end, each for its duration or else for one window."""
    cells = [(line, word or NO_STAGE) for line, word in table.cells("stage")]
    lengths = min(row_durations(table, signal, settings).values(), key=sum, default=[])
    if are_whole_windows(lengths, settings.label_s) and set(lengths) - {settings.label_s}:
        runs = zip(accumulate(lengths, initial=0.0), lengths, cells, strict=False)
        marks = [Mark(onset_s, length_s, word, line) for onset_s, length_s, (line, word) in runs]
        assumed = "its rows follow each other from the signal's start, each for its duration"
        return Scoring(marks, assumed=(assumed,), basis=Basis("elapsed"))
    headings = [name for name in table.header if name and name != table.heading("stage")]
    last_cells = [cell for i, cell in enumerate(table.rows[-1][1]) if i != table.columns["stage"]]
    may_have_times = headings and any(is_time(cell) and cell.strip("0.,") for cell in last_cells)
    misfit_s = abs(len(cells) * settings.label_s - signal.duration_s)
    if may_have_times and settings.label_s <= misfit_s < math.inf and settings.column is None:
        raise UserError(
            f"{table.path}: none of its other columns ({listed(headings)}) is known as a time, and "
            f"its rows do not fit the signal one a window. Name a column in "
            f"{option_for('time_column')}, or the stages' in {option_for('stage_column')} to "
            "lay the rows end to end."
        )
    assumed = f"its rows follow each other from the signal's start, {settings.label_s:g} s each"
    marks = end_to_end(cells, settings.label_s)
    return Scoring(marks, row_s=settings.label_s, assumed=(assumed,), basis=Basis("epochs"))

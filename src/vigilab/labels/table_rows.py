"""A table whose columns are known, as a scoring."""

import math
from dataclasses import replace
from itertools import accumulate

from vigilab.errors import UserError, listed
from vigilab.labels.columns import is_event_heading, scorers_of
from vigilab.labels.events import row_lengths, row_spans
from vigilab.labels.scorers import is_person, is_program
from vigilab.labels.scoring import Mark, Scoring, are_whole_windows, end_to_end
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
    """By default, the heading of the stages' column says whether events may stand in it."""
    heading = table.heading("stage")
    if has_events is None:
        has_events = is_event_heading(heading)
    if {"onset", "epoch"} & table.columns.keys():
        scoring = _timed(table, signal, settings, has_events, Vocabulary(settings.codes, words))
    else:
        scoring = _untimed(table, signal, settings)
    scoring = replace(scoring, words=words, legend=legend_in(table.preamble))
    taken = f"the stages of {table.path.name} are taken from its column '{heading}'"
    if is_program(heading):
        return replace(scoring, program=f"they are its column '{heading}'")
    if sureness := [h for h in table.header if fold_accents(h).startswith(("confidence", "proba"))]:
        scoring = replace(
            scoring, program=None if is_person(heading) else f"it has a column '{sureness[0]}'"
        )
    if settings.column is None and is_person(heading):
        return replace(scoring, notes=(taken,))
    return replace(scoring, assumed=(taken, *scoring.assumed))


def _timed(
    table: HeadedTable,
    signal: Timeline,
    settings: LabelSettings,
    has_events: bool,
    vocabulary: Vocabulary,
) -> Scoring:
    untimed = []
    if has_events:
        # A remark that wraps, or an event's odd duration, must not block the stages.
        rows = []
        for row, (_, record) in zip(table.rows, table.records(), strict=True):
            times = [
                record[r]
                for r in ("duration", "end")
                if record.get(r, "").lower() not in ("", "n/a")
            ]
            times.append(record["onset" if "onset" in record else "epoch"])
            if vocabulary.knows(record["stage"]) or all(map(is_time, times)):
                rows.append(row)
            else:
                untimed.append(record["stage"])
        table = replace(table, rows=rows)
    cells = [
        (line, word or ("" if has_events else NO_STAGE)) for line, word in table.cells("stage")
    ]
    is_label = [vocabulary.knows(w) and vocabulary.stage_of(w) != NO_STAGE for _, w in cells]
    spans, assumed = row_spans(table, signal, settings, is_label) if cells else ([], ())
    marks = [
        Mark(*span, word, line, scorer)
        for span, (line, word), scorer in zip(spans, cells, scorers_of(table), strict=True)
    ]
    return Scoring(marks, has_events, untimed=untimed, assumed=assumed)


def _untimed(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> Scoring:
    cells = [(line, word or NO_STAGE) for line, word in table.cells("stage")]
    lengths = min(row_lengths(table, settings).values(), key=sum, default=[])
    if are_whole_windows(lengths, settings.label_s) and set(lengths) - {settings.label_s}:
        runs = zip(accumulate(lengths, initial=0.0), lengths, cells, strict=False)
        return Scoring(
            [Mark(onset_s, length_s, word, line) for onset_s, length_s, (line, word) in runs],
            assumed=("its rows follow each other from the signal's start, each for its duration",),
        )
    others = [name for name in table.header if name and name != table.heading("stage")]
    misfit_s = abs(len(cells) * settings.label_s - signal.duration_s)
    has_numbers = any(
        is_time(c)
        for i, c in enumerate(table.rows[-1][1])
        if i != table.columns["stage"] and c.strip("0.,")
    )
    if (
        others
        and has_numbers
        and settings.label_s <= misfit_s < math.inf
        and settings.column is None
    ):
        raise UserError(
            f"{table.path}: none of its other columns ({listed(others)}) is known as a time, and "
            f"its rows do not fit the signal one a window. Name a column in "
            f"{option_for('time_column')}, or the stages' in {option_for('stage_column')} to "
            "lay the rows end to end."
        )
    assumed = f"its rows follow each other from the signal's start, {settings.label_s:g} s each"
    return Scoring(end_to_end(cells, settings.label_s), row_s=settings.label_s, assumed=(assumed,))

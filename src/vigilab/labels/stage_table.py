"""Sleep stages in a table of no known make: CSV, TSV or xlsx, with or without a header."""

from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError, suggest
from vigilab.labels.columns import column, headed_table, is_event_heading, is_title_row
from vigilab.labels.events import TIME_HEADINGS
from vigilab.labels.headless import headless_table
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.times import numbers_in
from vigilab.labels.words import LabelSettings, Vocabulary, option_for
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, tables_in


def find_stage_table(path: Path, settings: LabelSettings) -> HeadedTable | None:
    """Return a file's table of stages, or None if it has none, as with one stage a line."""
    vocabulary = Vocabulary(settings.codes)
    if table := headed_table(path, settings, vocabulary):
        return table
    tables = tables_in(path, TIME_HEADINGS, lambda cells, roles: bool(roles) and len(cells) > 1)
    timed = next((table for table in tables if table.rows and not is_title_row(table.header)), None)
    if timed and len(timed.rows[0][1]) == len(timed.header):
        if settings.column is not None:
            hint = suggest(settings.column, timed.header)
            raise UserError(f"{path} has no stage column '{settings.column}'. {hint}")
        return _with_events_as_stages(timed)
    return headless_table(path, settings, vocabulary)


def _with_events_as_stages(table: HeadedTable) -> HeadedTable:
    """Take the column of events for the stages, so that the error on reading it lists its words."""
    for index, heading in enumerate(table.header):
        if is_event_heading(heading) and any(column(table.rows, index)):
            return replace(table, columns=table.columns | {"stage": index})
    raise NoLabelsError(
        f"{table.path} has times, but no stages beside them. Name their column in "
        f"{option_for('stage_column')}, and map its words in {option_for('stage_codes')}."
    )


def scoring_of_table(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> Scoring:
    """Return a table from `find_stage_table` as a scoring, whether it has a header or not."""
    if not table.heading("stage").startswith("column "):
        return scoring_of(table, signal, settings)
    roles = ", ".join(f"{table.heading(role)} the {role}" for role in table.columns)
    _refuse_possible_ends(table, signal, settings)
    scoring = scoring_of(table, signal, settings, has_events="onset" in table.columns)
    # The roles replace the first assumption, which names the column of stages alone.
    return replace(scoring, assumed=(f"it has no header: {roles}", *scoring.assumed[1:]))


def _refuse_possible_ends(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> None:
    """Refuse a lone column of times without a header, if it may hold ends and not onsets."""
    if table.columns.keys() != {"onset", "stage"} or settings.time_column is not None:
        return
    times = numbers_in(table.cells("onset"), table.path)
    if times and times[0] > 0 and abs(times[-1] - signal.duration_s) < 1:
        raise UserError(
            f"{table.path} has no header, and its last time is the signal's end, so "
            f"{table.heading('onset')} may be where each stage ends. If so, add a first line "
            f"'*Duration_sec'; if they are onsets, name that column in {option_for('time_column')}."
        )

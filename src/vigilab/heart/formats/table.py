"""Any list or table of RR intervals or beat times, as straps, apps and people write them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from vigilab.errors import UserError, listed
from vigilab.heart.formats import roles
from vigilab.heart.formats.columns import BeatColumn, columns_of, rows_of_text
from vigilab.heart.formats.settings import BeatSettings, NoBeatsError
from vigilab.heart.formats.timing import of_intervals, of_times
from vigilab.heart.formats.units import interval_unit, row_times, times_of_beats
from vigilab.heart.formats.wfdb import NORMAL_SYMBOLS, of_symbols
from vigilab.heart.series import Beats
from vigilab.signals.channels import names_in
from vigilab.signals.formats.text.starts import unix_start_of
from vigilab.tables.headed import name_and_unit, plain
from vigilab.tables.numbers import is_value
from vigilab.tables.workbook import sheets_of

_LINES_TO_JUDGE = 6000
_NO_VALUE = 65_535  # what a watch stores where it has no interval
_SEVERAL_VALUES = re.compile(r"\[?\s*+(\d{3,4}(\.\d++)?(?!\d)[\s,;|]*+)*+\]?")


def recognises(path: Path, head: str | None, rate: float | None) -> bool:
    """Return whether the start of a text, or with None a workbook, is a table of beats."""
    if head is not None:
        head = "\n".join(head.split("\n")[:_LINES_TO_JUDGE])
    sheets = _sheets(head, path)
    try:
        _first_with_beats(sheets, BeatSettings(path, rate=rate))
    except UserError as error:
        return not isinstance(error, NoBeatsError)
    return True


def read(text: str | None, settings: BeatSettings) -> Beats:
    """Read a text, or with None the first sheet of a workbook that has beats."""
    return _first_with_beats(_sheets(text, settings.path), settings)


def _sheets(text: str | None, path: Path) -> list[list[BeatColumn]]:
    if text is not None:
        return [columns_of(rows_of_text(text))]
    return [columns_of(list(enumerate(sheet, 1))) for sheet in sheets_of(path)]


def _first_with_beats(sheets: list[list[BeatColumn]], settings: BeatSettings) -> Beats:
    refusals = []
    for number, columns in enumerate(filter(None, sheets), 1):
        try:
            beats = _read_columns(columns, settings)
        except NoBeatsError as error:
            refusals.append(error)
            continue
        if sum(map(bool, sheets)) > 1:
            note = f"of its sheets with numbers, only number {number} is read"
            return replace(beats, notes=(*beats.notes, note))
        return beats
    raise refusals[0] if refusals else _no_beats(settings)


def _no_beats(settings: BeatSettings) -> NoBeatsError:
    return NoBeatsError(
        f"{settings.path} has no column of RR intervals or beat times that can be recognised. If "
        "it has one, name it with --channel, and give --unit. A heart rate in bpm will not do."
    )


def _read_columns(columns: list[BeatColumn], settings: BeatSettings) -> Beats:
    columns = _with_a_row_for_each_interval(columns)
    column = _named(columns, settings) or _beat_column(columns, settings)
    others = [other for other in columns if other is not column]
    if owners := next(filter(roles.names_several_owners, others), None):
        raise UserError(
            f"{settings.path} has several values under '{owners.heading}'. Keep one recording in "
            "a file."
        )
    if not column.is_clock:
        column.check_numbers(settings.path)
    symbols = next((other.cells for other in others if roles.is_symbols(other)), None)
    if not roles.rises(column):
        return _of_interval_column(column, others, symbols, settings)
    times_s, start, assumed = times_of_beats(column, settings)
    path = settings.path
    beats = of_symbols(times_s, symbols, path) if symbols else of_times(times_s, path)
    return replace(beats, start=start, assumed=(*assumed, *beats.assumed))


def _of_interval_column(
    column: BeatColumn, others: list[BeatColumn], symbols: list[str] | None, settings: BeatSettings
) -> Beats:
    values = np.where(column.numbers == _NO_VALUE, np.nan, column.numbers)
    if np.sum(values > 0) < 2:
        raise _no_beats(settings)
    unit_s, assumed = interval_unit(column, settings)
    stamps_s, origin = row_times(others, values * unit_s, settings)
    rows = np.ones(len(values), bool)
    if stamps_s is not None:  # the times show whether a row without an interval lost a beat
        rows = np.array([bool(cell) for cell in column.cells])
    is_flagged = roles.flagged_rows(others)
    beats = of_intervals(
        values[rows] * unit_s,
        settings.path,
        None if stamps_s is None else stamps_s[rows],
        origin,
        None if is_flagged is None else is_flagged[rows],
        ~np.isin(symbols, list(NORMAL_SYMBOLS))[rows] if symbols else None,
    )
    if others and stamps_s is not None and origin is None:
        # Empatica's IBI.csv has its Unix start in place of the first heading.
        beats = replace(beats, start=unix_start_of(others[0].heading))
    return replace(beats, assumed=(*assumed, *beats.assumed))


def _named(columns: list[BeatColumn], settings: BeatSettings) -> BeatColumn | None:
    """Return the column that the user names, or None if they name none."""
    if settings.column is None:
        return None
    wanted = (
        [str(settings.column)] if isinstance(settings.column, int) else names_in(settings.column)
    )
    for name in wanted:
        for form in (plain, lambda heading: name_and_unit(heading)[0]):
            for column in columns:
                if plain(name) and form(column.heading) == plain(name):
                    return column
        if name.isdecimal() and 1 <= int(name) <= len(columns):
            return columns[int(name) - 1]
    raise NoBeatsError(
        f"{settings.path} has no column {listed(wanted)}. Give --channel one of "
        f"{_choices(columns, columns)}."
    )


def _choices(candidates: list[BeatColumn], columns: list[BeatColumn]) -> str:
    return listed(
        f"'{column.heading}'" if column.heading else number
        for number, column in enumerate(columns, 1)
        if any(column is candidate for candidate in candidates)
    )


def _beat_column(columns: list[BeatColumn], settings: BeatSettings) -> BeatColumn:
    """Return the one column of intervals, or else of beat times."""
    headings = {plain(column.heading) for column in columns}
    is_own_result = headings == {"times", "kind"} or {"sdnnms", "rmssdms"} <= headings
    if is_own_result:
        raise NoBeatsError(f"{settings.path} is a result of vigilab. Give the recording itself.")
    if not settings.is_stated and any(map(roles.names_signal, columns)):
        raise _no_beats(settings)
    if {"duration", "offline"} <= headings:  # Polar Flow
        return next(column for column in columns if plain(column.heading) == "duration")
    timed = [column for column in columns if roles.rises(column)]
    steady = [column for column in columns if column.is_numeric and not roles.rises(column)]
    # Under 'RR', a number such as 14 is a rate of breathing.
    candidates = [
        column
        for column in filter(roles.names_intervals, steady)
        if settings.is_stated or column.unit_s or not 4 < np.median(column.known) < 60
    ]
    times = [column for column in timed if not roles.is_counter(column)]
    candidates = candidates or [
        column for column in times if roles.names_beats(column) or roles.names_intervals(column)
    ]
    if not candidates:
        candidates = _unnamed_candidates(columns, steady, times, settings)
    if not candidates:
        raise _no_beats(settings)
    if not all(_are_proportional(candidates[0], other) for other in candidates[1:]):
        is_named = any(map(roles.names_intervals, candidates)) or settings.is_stated
        raise (UserError if is_named else NoBeatsError)(
            f"{settings.path} has several columns that may hold the beats. Give --channel one of "
            f"{_choices(candidates, columns)}."
        )
    # Of the same beats in two units, those in a stated unit need no guess.
    return max(candidates, key=lambda column: column.unit_s is not None)


def _unnamed_candidates(
    columns: list[BeatColumn],
    steady: list[BeatColumn],
    times: list[BeatColumn],
    settings: BeatSettings,
) -> list[BeatColumn]:
    """Return the columns whose numbers alone show them to be beats."""
    if settings.is_stated:
        return steady or times
    texts = [c for c in columns if c.filled and not (c.is_numeric or c.is_clock)]
    if not all(map(roles.is_symbols, texts)):
        return []
    if not steady:
        return [column for column in times if not roles.names_something_else(column)]
    if len(steady) > 2:
        return []
    return [
        column
        for column in steady
        if not roles.names_something_else(column)
        and np.mean(column.known > 0) > 0.8
        and roles.could_be_intervals(column.known, settings.rate)
    ]


def _are_proportional(first: BeatColumn, second: BeatColumn) -> bool:
    rows = (first.numbers > 0) & (second.numbers > 0)
    ratios = first.numbers[rows] / second.numbers[rows]
    return bool(rows.any()) and bool(np.allclose(ratios, np.median(ratios), rtol=0.01))


def _with_a_row_for_each_interval(columns: list[BeatColumn]) -> list[BeatColumn]:
    """Repeat the rows in which a packet's intervals share a cell, or run on into further cells."""
    named = [index for index, column in enumerate(columns) if roles.names_intervals(column)]
    if len(named) != 1 or len(columns) == 1:
        return columns
    place = named[0]
    n_kept, cells = len(columns), columns[place].cells
    overflow = columns[place + 1 :]
    if overflow and not any(column.heading for column in overflow):
        joined = [
            " ".join(row).strip() for row in zip(*(c.cells for c in columns[place:]), strict=True)
        ]
        if all(map(_SEVERAL_VALUES.fullmatch, joined)):
            n_kept, cells = place + 1, joined
    packets = [
        re.findall(r"[\d.]+", cell) or [""]
        if (" " in cell or not is_value(cell)) and _SEVERAL_VALUES.fullmatch(cell)
        else [cell]
        for cell in cells
    ]
    rows = [row for row, packet in enumerate(packets) for _ in packet]
    lines = [columns[place].lines[row] for row in rows]
    repeated = [
        BeatColumn(c.heading, [c.cells[row] for row in rows], lines) for c in columns[:n_kept]
    ]
    repeated[place] = replace(repeated[place], cells=[cell for p in packets for cell in p])
    return repeated

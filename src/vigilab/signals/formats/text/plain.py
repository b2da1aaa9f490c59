"""A table of no known make: with a column of times, a stated rate, or a rate from the user."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.formats.text.headings import columns_of, remark_columns, seconds_in
from vigilab.signals.formats.text.layout import Column, Layout
from vigilab.signals.formats.text.lookalikes import is_named_signal, is_non_signal, lookalike_of
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.starts import (
    TIME_UNITS_S,
    local_start,
    start_of,
    unix_start_of,
    unix_unit_s,
)
from vigilab.signals.formats.text.timing import (
    Timing,
    no_rate,
    stamp_every_row,
    timing_from_stamps,
    usual_step,
    without_empty_rows,
)
from vigilab.signals.recording import Start, Values

_TIME = re.compile(r"time|zeit|temps|tiempo|tijd|elapsed|^(t|ts|date)$", re.IGNORECASE)
# Slower than this, rows are beats, events or summaries.
_SLOWEST_HZ = 10


def matches(table: NumberTable) -> bool:
    """Return whether the table says that it is an EEG or ECG, and has a signal's rate."""
    columns, preamble = columns_of(table), table.preamble
    clock, channels = _finest_clock(table, columns), _channels(table, columns)
    is_named = any(is_named_signal(c) or c.name.lower() == "sample" for c in channels)
    if len(table.rows) < 20:
        return False
    if clock is None:
        return is_named and not preamble.doubt and (preamble.rate or 0) >= _SLOWEST_HZ
    if not is_named and not (preamble.names_ecg and len(channels) == 1):
        return False
    stamps = table.first_values(clock.place)
    unit_s = _unit_s(table, clock, stamps, preamble.rate)
    return unit_s is not None and 0 < usual_step(stamps) * unit_s < 1 / _SLOWEST_HZ


def layout(table: NumberTable, rate: float | None) -> Layout:
    """Return the table's layout, which may have no channel. `rate` is the user's, if any."""
    columns, preamble = columns_of(table), table.preamble
    clock, channels = _finest_clock(table, columns), _channels(table, columns)
    # The file's word comes before the user's, and the user's before a guess.
    rate = (rate or preamble.rate) if preamble.doubt else (preamble.rate or rate)
    doubt = partial(lookalike_of, rate=rate)
    if clock is None:
        timing, start = partial(_even_timing, table, rate), _stated_start(table)
        return Layout("text", table, channels, timing, start=start, doubt=doubt)
    remarks = remark_columns(table)
    timing = partial(_stamped_timing, table, clock, rate)
    start = _stamped_start(table, columns, clock, remarks)
    unchecked = Layout("text", table, channels, timing, [clock.place], start, remarks=remarks)
    # Times in a known unit tell a signal from labels better than its values do.
    unit_s = _unit_s(table, clock, table.first_values(clock.place), rate)
    return unchecked if seconds_in(clock.unit) or unit_s == 1 else replace(unchecked, doubt=doubt)


def _even_timing(table: NumberTable, rate: float | None, values: dict[int, Values]) -> Timing:
    """Return the timing of a table without times: one sample a row."""
    preamble = table.preamble
    if rate is None:
        raise no_rate(table.head.path)
    notes = []
    if preamble.doubt and rate == preamble.rate:
        notes.append(f"its line '{preamble.doubt}' is taken to give the rate; --rate gives another")
    elif preamble.doubt and preamble.rate:
        notes.append(f"the {rate:g} Hz of --rate is used, though it has a line '{preamble.doubt}'")
    n_rows = len(next(iter(values.values())))
    return Timing(rate, np.arange(n_rows, dtype=np.float64), tuple(notes))


def _stamped_timing(
    table: NumberTable, clock: Column, rate: float | None, values: dict[int, Values]
) -> Timing:
    """Return the timing of a table with a time for each row, or for each packet of rows."""
    path, stamps = table.head.path, values[clock.place]
    is_stamped = np.isfinite(stamps)
    if np.count_nonzero(is_stamped) < 2:
        return _even_timing(table, rate, values)
    unit_s = _unit_s(table, clock, stamps, rate)
    if unit_s is None:
        raise no_rate(path, f"does not give the unit of '{clock.name}', as 'time (ms)' would")
    n_leading = 0
    is_empty = np.isnan(next((values[place] for place in values if place != clock.place), stamps))
    if np.mean(is_stamped[is_stamped | ~is_empty]) < 0.6:
        stamps, n_leading = stamp_every_row(stamps), int(np.argmax(is_stamped))
    timing = timing_from_stamps(path, without_empty_rows(stamps * unit_s, is_empty))
    if timing.rate < _SLOWEST_HZ:
        raise UserError(
            f"{path} has {timing.rate:g} rows a second by its column '{clock.name}', so it "
            "holds labels or beats, and no signal. Give the raw EEG or ECG."
        )
    notes = list(timing.notes)
    if rate and abs(timing.rate / rate - 1) < 1e-3:
        timing = replace(timing, rate=rate)
    if not rate and unit_s != 1 and not seconds_in(clock.unit):
        notes.append(f"'{clock.name}' has no unit, and is taken to mean {timing.rate:g} Hz")
    stated = None if table.preamble.doubt else table.preamble.rate
    if stated and abs(timing.rate / stated - 1) > 0.01:
        notes.append(f"it states {stated:g} Hz, but its times show {timing.rate:g}, which is used")
    return replace(timing, notes=tuple(notes), lead_s=n_leading / timing.rate)


def _stated_start(table: NumberTable) -> Start | None:
    """Return a watch's start. In other files, a date above the samples may be the export's."""
    lines = table.head.lines[: table.n_skipped] if table.preamble.is_watch else []
    return next((start for start in map(start_of, lines) if start and start.date), None)


def _stamped_start(
    table: NumberTable, columns: list[Column], clock: Column, remarks: list[int]
) -> Start | None:
    """Return the start by the first row that has a stamp and is no event."""
    if "elapsed" in clock.name.lower():
        return None
    times = [clock, *(column for column in columns if _is_time(table, column))]
    rows = [{place: cell for place, cell in enumerate(row) if cell} for row in table.rows]
    stamped = [rows[i] for i in np.flatnonzero(np.isfinite(table.first_values(clock.place)))]
    event_places = {*remarks, *(column.place for column in times)}
    samples = (row for row in stamped if row.keys() - event_places or not row.keys() & remarks)
    row = defaultdict(str, next(samples, stamped[0]))
    utc = next(filter(None, (unix_start_of(row[c.place], seconds_in(c.unit)) for c in times)), None)
    dated = (start for start in (start_of(row[c.place]) for c in times) if start and start.date)
    return local_start(start_of(row[clock.place]) or (utc and next(dated, None)), utc)


def _is_time(table: NumberTable, column: Column) -> bool:
    is_named = _TIME.search(column.name) and "series" not in column.name.lower()
    if table.is_clock(column.place) or is_named or seconds_in(column.unit):
        return True
    if column.place > 0 or table.width == 1:
        return False
    # A first column of Unix times may be headed in any language.
    times = _first_stamps(table, column)
    if len(times) > 1 and unix_unit_s(times[0]) and np.all(np.diff(times) >= 0):
        return True
    # Without headings, a first column that only rises is no signal.
    return column.name == "column 1" and len(times) > 5 and bool(np.all(np.diff(times) > 0))


def _finest_clock(table: NumberTable, columns: list[Column]) -> Column | None:
    """Return the column of times with the most distinct values, or None if there is none."""
    clocks = [c for c in columns if _is_time(table, c) and not is_non_signal(table, c)]
    clocks = [c for c in clocks if len(_first_stamps(table, c))]
    return max(clocks, key=lambda column: len(set(table.cells(column.place))), default=None)


def _channels(table: NumberTable, columns: list[Column]) -> list[Column]:
    numeric = (column for column in columns if table.is_numeric(column.place))
    return [c for c in numeric if not _is_time(table, c) and not is_non_signal(table, c)]


def _first_stamps(table: NumberTable, column: Column) -> Values:
    values = table.first_values(column.place)
    return values[np.isfinite(values)]


def _unit_s(table: NumberTable, clock: Column, stamps: Values, rate: float | None) -> float | None:
    """Return the seconds in one unit of the time column, or None if nothing tells."""
    if table.is_clock(clock.place):
        return 1.0
    if known := seconds_in(clock.unit) or unix_unit_s(stamps[np.argmax(np.isfinite(stamps))]):
        return known
    step = usual_step(stamps)
    if 1e-5 <= step < 1 / _SLOWEST_HZ:
        return 1.0
    if rate and step > 0:
        fitting = (unit_s for unit_s in TIME_UNITS_S if abs(step * unit_s * rate - 1) < 0.1)
        return next(fitting, 1 / (rate * step))
    # Steps of 1 may as well count samples, and steps of 20 or 30 be the seconds of labels.
    return next((unit_s for unit_s in TIME_UNITS_S[1:] if 1.1e-3 < step * unit_s < 0.0101), None)

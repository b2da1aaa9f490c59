"""A table of no known make: with a column of times, or with a rate that the user gives."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.formats.text.headings import columns_of, seconds_in
from vigilab.signals.formats.text.layout import Column, Layout, start_of
from vigilab.signals.formats.text.lookalikes import check_values, is_named_signal, is_non_signal
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.timing import Timing, no_rate, timing_from_stamps
from vigilab.signals.recording import Values
from vigilab.tables.clock import parse_stamp
from vigilab.tables.numbers import parse_sample

_TIME = re.compile(r"time|zeit|temps|tiempo|tijd|elapsed|^(t|ts|date)$", re.IGNORECASE)
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
# Slower than this, rows are beats, events or summaries.
_SLOWEST_HZ = 10


def matches(table: NumberTable) -> bool:
    """Return whether the table has an EEG or ECG heading, and times close enough for a signal."""
    columns = columns_of(table)
    clock = _finest_clock(table, columns)
    if clock is None or not any(map(is_named_signal, _channels(table, columns))):
        return False
    times = _first_times(table, clock)
    unit_s = _unit_s(table, clock, None)
    if len(times) < 20 or unit_s is None:
        return False
    return 0 < _usual_step(times) * unit_s < 1 / _SLOWEST_HZ


def layout(table: NumberTable, rate: float | None) -> Layout:
    """Return the table's layout. `rate` is the user's, if any."""
    path = table.head.path
    columns = columns_of(table)
    clock, channels = _finest_clock(table, columns), _channels(table, columns)
    if not channels:
        raise UserError(
            f"{path} holds labels, times or RR intervals, and no signal. Give the raw EEG or ECG."
        )
    check = partial(check_values, path, rate=rate)
    if clock is None:
        return Layout("text", table, channels, partial(_even_timing, path, rate), check=check)

    def timing_of(values: dict[int, Values]) -> Timing:
        unit_s = _unit_s(table, clock, rate)
        if unit_s is None:
            raise no_rate(path, f"does not give the unit of '{clock.name}', as 'time (ms)' would")
        timing = timing_from_stamps(path, values[clock.place] * unit_s)
        if timing.rate < _SLOWEST_HZ:
            raise UserError(
                f"{path} has {timing.rate:g} rows a second by its column '{clock.name}', so it "
                "holds labels or beats, and no signal. Give the raw EEG or ECG."
            )
        if rate and abs(timing.rate / rate - 1) < 1e-3:
            timing = replace(timing, rate=rate)
        if not rate and unit_s != 1 and not seconds_in(clock.unit):
            note = f"'{clock.name}' has no unit, and is taken to mean {timing.rate:g} Hz"
            timing = replace(timing, notes=(*timing.notes, note))
        return timing

    is_elapsed = "elapsed" in clock.name.lower()
    start = None if is_elapsed else start_of(table.cells(clock.place)[0])
    unchecked = Layout("text", table, channels, timing_of, [clock.place], start)
    # Times in a known unit tell a signal from labels better than its values do.
    is_known = seconds_in(clock.unit) or _unit_s(table, clock, rate) == 1
    return unchecked if is_known else replace(unchecked, check=check)


def _even_timing(path: Path, rate: float | None, values: dict[int, Values]) -> Timing:
    """Return the timing of a table without times: one sample a row, at the user's rate."""
    if rate is None:
        raise no_rate(path)
    return Timing(rate, np.arange(len(next(iter(values.values()))), dtype=np.float64))


def _is_time(table: NumberTable, column: Column) -> bool:
    is_named = _TIME.search(column.name) and "series" not in column.name.lower()
    if table.is_clock(column.place) or is_named or seconds_in(column.unit):
        return True
    # Without headings, a first column that only rises is no signal.
    if column.name != "column 1" or table.width == 1:
        return False
    times = _first_times(table, column)
    return len(times) > 5 and bool(np.all(np.diff(times) > 0))


def _finest_clock(table: NumberTable, columns: list[Column]) -> Column | None:
    """Return the column of times with the most distinct values, or None if there is none."""
    clocks = [c for c in columns if _is_time(table, c) and not is_non_signal(c)]
    clocks = [c for c in clocks if len(_first_times(table, c)) > 1]
    return max(clocks, key=lambda column: len(set(table.cells(column.place))), default=None)


def _channels(table: NumberTable, columns: list[Column]) -> list[Column]:
    numeric = (column for column in columns if table.is_numeric(column.place))
    return [c for c in numeric if not _is_time(table, c) and not is_non_signal(c)]


def _first_times(table: NumberTable, column: Column) -> Values:
    parse = parse_stamp if table.is_clock(column.place) else parse_sample
    values = np.array([parse(cell) for cell in table.cells(column.place)])
    return values[np.abs(values) < 1e30]


def _usual_step(times: Values) -> float:
    lag = max(len(times) // 8, 1)
    return float(np.median(times[lag:] - times[:-lag])) / lag


def _unit_s(table: NumberTable, clock: Column, rate: float | None) -> float | None:
    """Return the seconds in one unit of the time column, or None if nothing tells."""
    if table.is_clock(clock.place):
        return 1.0
    if stated := seconds_in(clock.unit):
        return stated
    times = _first_times(table, clock)
    step = _usual_step(times)
    for unit_s in _UNITS_S:
        if 1e9 < times[0] * unit_s < 4e9:
            return unit_s  # Unix time
    if 1e-5 <= step < 1 / _SLOWEST_HZ:
        return 1.0
    if rate and step > 0:
        fitting = (unit_s for unit_s in _UNITS_S if abs(step * unit_s * rate - 1) < 0.1)
        return next(fitting, 1 / (rate * step))
    # Steps of 1 may as well count samples, and steps of 20 or 30 be the seconds of labels.
    return next((unit_s for unit_s in _UNITS_S[1:] if 1.1e-3 < step * unit_s < 0.0101), None)

"""A column's numbers as seconds: by the user's word, by its heading, or by a heart's pace."""

import re
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.heart.formats import roles
from vigilab.heart.formats.columns import BeatColumn
from vigilab.heart.formats.settings import BeatSettings, NoBeatsError
from vigilab.signals.formats.text.starts import start_of, unix_start_of, unix_unit_s
from vigilab.signals.recording import Start, Values
from vigilab.tables.clock import DAY_S, parse_clock, parse_stamp

_UNIT_NAMES = {1.0: "seconds", 1e-3: "ms", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_PACE_S = (0.27, 2.2)  # a usual interval, from 222 to 27 beats a minute
# hh:mm:ss that starts earlier than this, without a date, is time since the start.
_LATEST_ELAPSED_START_S = 60


def interval_unit(column: BeatColumn, settings: BeatSettings) -> tuple[float, list[str]]:
    """Return the seconds in the unit of a column of intervals, and what was assumed."""
    if unit_s := settings.unit_s():
        return unit_s, []
    values = column.known[column.known > 0]
    usual = float(np.median(values))
    fitting_s = _fitting_unit_s(usual)
    if column.unit_s:
        if fitting_s and not _is_pace(usual * column.unit_s):
            raise UserError(
                f"{settings.path}: a usual value, {usual:g}, does not fit the unit in "
                f"'{column.heading}'. Give --unit; they seem to be {_UNIT_NAMES[fitting_s]}."
            )
        return column.unit_s, []
    if roles.names_samples(column):
        return settings.sample_s(), []
    rate = settings.rate
    if rate and rate != 1000 and _are_whole(values) and _is_pace(usual / rate):
        if fitting_s:
            raise UserError(
                f"{settings.path}: its intervals may be ms, or samples at {rate:g} Hz. Give "
                "--unit ms or --unit samples."
            )
        return 1 / rate, [f"its intervals are samples at {rate:g} Hz"]
    if fitting_s is None:
        raise UserError(
            f"{settings.path}: a usual interval of {usual:g} is neither seconds nor ms. Give "
            "--unit, or for samples --rate. A heart rate in bpm will not do."
        )
    return fitting_s, [f"its intervals are in {_UNIT_NAMES[fitting_s]}"]


def times_of_beats(
    column: BeatColumn, settings: BeatSettings
) -> tuple[Values, Start | None, list[str]]:
    """Return a column of beat times in seconds, the start, and what was assumed."""
    is_vouched = settings.is_stated or roles.names_beats(column)
    values, start = (
        _clock_times(column, settings.path) if column.is_clock else (column.numbers, None)
    )
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    usual = float(np.median(steps)) if len(steps) else 0
    is_grid = len(steps) < 4 or np.mean(np.abs(steps - usual) <= 0.002 * usual) > 0.9
    if usual <= 0 or (is_grid and not is_vouched):
        raise NoBeatsError(
            f"{settings.path} has times at even steps, which are no heartbeats. If they are, give "
            "--unit."
        )
    if column.is_clock:
        if not (is_vouched or _is_pace(usual)):
            raise NoBeatsError(f"{settings.path}: times {usual:g} s apart are no heartbeats.")
        if _are_whole(steps):
            raise NoBeatsError(
                f"{settings.path} has times in whole seconds, too coarse for beats. Export them "
                "with their milliseconds."
            )
        return values, start, []
    unit_s, assumed = _time_unit(column, usual, settings)
    if unix_unit_s(known[0]) == unit_s:
        start = Start.of_unix(known[0] * unit_s)
    elif known[0] * unit_s > DAY_S:
        assumed.append("its times count from the first beat")
    else:
        return values * unit_s, None, assumed
    return (values - known[0]) * unit_s, start, assumed


def _time_unit(column: BeatColumn, step: float, settings: BeatSettings) -> tuple[float, list[str]]:
    """Return the seconds in the unit of beat times that are usually `step` apart."""
    if unit_s := settings.unit_s():
        return unit_s, []
    path, rate = settings.path, settings.rate
    refusal = UserError if settings.is_stated or roles.names_beats(column) else NoBeatsError
    unit_s, assumed = column.unit_s, []
    if unit_s is None and (unit_s := unix_unit_s(column.known[0])):
        assumed = ["its times are Unix times"]
    if unit_s is None and _are_whole(column.known) and 25 < step < 20_000:
        if roles.names_samples(column) or (rate and not roles.names_times(column)):
            return settings.sample_s(), [f"its times are samples at {rate:g} Hz"]
        if rate or not (roles.names_times(column) and _fitting_unit_s(step)):
            raise UserError(
                f"{path}: its beat times may be ms or sample numbers. Give --unit ms, or --unit "
                "samples with the ECG's --rate."
            )
    if unit_s is None and (unit_s := _fitting_unit_s(step)):
        assumed = [f"its times are in {_UNIT_NAMES[unit_s]}"]
    if unit_s is None or not _is_pace(step * unit_s) or (unit_s == 1 and _are_whole(column.known)):
        raise refusal(f"{path}: times {step:g} apart do not seem heartbeats. If so, give --unit.")
    return unit_s, assumed


def row_times(
    columns: list[BeatColumn], lengths_s: Values, settings: BeatSettings
) -> tuple[Values | None, Start | None]:
    """Return the times beside intervals in seconds, and the clock time of their 0 if it is known.

    Refuse rows that follow each other at no heart's pace, as the samples of a signal do.
    """
    timed = [
        c for c in columns if roles.rises(c) and (roles.names_times(c) or not roles.is_counter(c))
    ]
    is_known = lengths_s > 0
    usual_s = float(np.median(lengths_s[is_known]))
    # The time of day comes first, since it also gives the start.
    timed.sort(key=lambda column: not (column.is_clock or unix_unit_s(column.known[0])))
    for column in timed:
        if column.is_clock:
            values, origin = _clock_times(column, settings.path)
            units_s = [1.0]
        elif unix_s := unix_unit_s(column.known[0]):
            values, units_s = column.numbers - column.known[0], [unix_s]
            origin = unix_start_of(f"{column.known[0]:.6f}")
        else:
            values, origin = column.numbers, None
            units_s = [column.unit_s] if column.unit_s else list(_UNIT_NAMES)
            if settings.rate and not column.unit_s:
                units_s.append(1 / settings.rate)
        rows = np.flatnonzero(np.isfinite(values) & is_known)
        if len(rows) < 2:
            continue
        reach = min(len(rows) - 1, 20)  # over so many rows, packets even out
        step = float(np.median(values[rows[reach:]] - values[rows[:-reach]])) / reach
        unit_s = min(units_s, key=lambda unit_s: abs(np.log(max(step, 1e-12) * unit_s / usual_s)))
        if 0.7 < step * unit_s / usual_s < 20:
            stamps_s = np.interp(np.arange(len(values)), rows, values[rows]) * unit_s
            return stamps_s - (stamps_s[0] if stamps_s[0] > DAY_S else 0), origin
    if timed and not settings.is_stated:
        raise NoBeatsError(
            f"{settings.path}: its rows do not follow each other at the pace of its intervals. If "
            "each row is a beat, give --unit, and the times are passed over."
        )
    return None, None


def _clock_times(column: BeatColumn, path: Path) -> tuple[Values, Start | None]:
    """Return seconds from the first row and its time of day, or else elapsed times and None."""
    seconds = np.array([parse_stamp(cell) for cell in column.cells])
    for index in np.flatnonzero(np.isnan(seconds)):
        if cell := column.cells[index]:
            raise UserError(
                f"{path}, line {column.lines[index]}: '{cell[:40]}' is no time. Correct it, or "
                "delete the line."
            )
    rows = np.flatnonzero(np.isfinite(seconds))
    first = column.cells[rows[0]]
    has_hour = bool(re.search(r"\d:\d\d:\d", first))
    if not has_hour and (clock_s := parse_clock(first)) is not None and len(first) > len("hh:mm"):
        # A spreadsheet has dropped the seconds after a date.
        seconds[rows] = [parse_clock(column.cells[row]) or clock_s for row in rows]
    turn_s = DAY_S if has_hour or seconds[rows].max() >= 3600 else 3600
    seconds[rows[1:]] += turn_s * np.cumsum(np.diff(seconds[rows]) < -turn_s / 2)
    start = start_of(first)
    if start is None or (start.date is None and start.clock_s < _LATEST_ELAPSED_START_S):
        return seconds, None
    return seconds - seconds[rows[0]], start


def _is_pace(interval_s: float) -> bool:
    return _PACE_S[0] < interval_s < _PACE_S[1]


def _fitting_unit_s(interval: float) -> float | None:
    return next((unit_s for unit_s in _UNIT_NAMES if _is_pace(interval * unit_s)), None)


def _are_whole(values: Values) -> bool:
    return bool(np.all(values == np.round(values)))

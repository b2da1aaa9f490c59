"""A table's times, which may be seconds, durations or clock times, on the signal's clock."""

import contextlib
import datetime
import math
import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from pathlib import Path
from typing import cast

from vigilab.errors import UserError
from vigilab.signals.recording import Start, Timeline
from vigilab.tables.clock import DAY_S, parse_clock, parse_zone
from vigilab.tables.numbers import DECIMAL_MARKS, parse_number

Cell = tuple[int, str]
"""A line number and a cell's text."""

_DATE = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})[\sT,]")
_NO_DURATION = ("", "n/a", "na", "nan", "-")
# Libraries and spreadsheets count elapsed time from these.
_ZERO_DATES = (datetime.date(1970, 1, 1), datetime.date(1900, 1, 1), datetime.date(1899, 12, 30))


def numbers_by_decimal_mark(cells: Sequence[Cell], path: Path) -> dict[str, list[float]]:
    """Return a column's numbers under each decimal mark that fits; {} if it holds no numbers.

    A column that is mostly numbers, but not wholly, is refused.
    """
    parsed = {
        name: [parse_number(text, mark) for _, text in cells]
        for name, mark in DECIMAL_MARKS.items()
    }
    fitting = {name: numbers for name, numbers in parsed.items() if None not in numbers}
    best = min(parsed.values(), key=lambda numbers: numbers.count(None))
    if not fitting and best.count(None) < len(cells) / 2:
        raise _not_a_time(cells[best.index(None)], path)
    return cast(dict[str, list[float]], fitting)


def numbers_in(cells: Sequence[Cell], path: Path) -> list[float] | None:
    """Return a column's numbers, with a decimal point or comma; None if it holds no numbers.

    1.234 is a thousand only where nothing else keeps the column in order.
    """
    readings = sorted(numbers_by_decimal_mark(cells, path).values(), key=sum)
    return min(readings, key=lambda numbers: numbers != sorted(numbers), default=None)


def is_time(text: str) -> bool:
    """Return whether a text is a clock time, or a number with either decimal mark."""
    is_number = any(parse_number(text, mark) is not None for mark in ".,")
    return is_number or parse_clock(text) is not None


def _not_a_time(cell: Cell, path: Path) -> UserError:
    line, text = cell
    return UserError(
        f"{path}, line {line}: '{text[:40]}' is not a time. Give seconds, or hh:mm:ss."
    )


def clock_seconds(cells: Sequence[Cell], path: Path) -> list[float]:
    """Return each cell's hh:mm:ss in seconds, and refuse a cell that holds none."""
    seconds = []
    for cell in cells:
        if (clock_s := parse_clock(cell[1])) is None:
            raise _not_a_time(cell, path)
        seconds.append(clock_s)
    return seconds


def durations_by_decimal_mark(
    cells: Sequence[Cell], unit_s: float, path: Path
) -> dict[str, list[float]]:
    """Return durations in seconds under each decimal mark that fits. An empty cell gives 0."""
    filled = [(line, text) for line, text in cells if text.lower() not in _NO_DURATION]
    by_mark = numbers_by_decimal_mark(filled, path)
    if not by_mark:  # hh:mm:ss, to which the unit does not apply
        by_mark = dict.fromkeys(DECIMAL_MARKS, clock_seconds(filled, path))
        unit_s = 1
    durations = {}
    for mark, numbers in by_mark.items():
        seconds = {text: number * unit_s for (_, text), number in zip(filled, numbers, strict=True)}
        durations[mark] = [seconds.get(text, 0.0) for _, text in cells]
    return durations


def durations_s(cells: Sequence[Cell], unit_s: float, path: Path) -> list[float]:
    """Return durations in seconds, under the decimal mark that makes them shortest.

    An empty cell gives 0, as for an EDF+ annotation without a duration.
    """
    return min(durations_by_decimal_mark(cells, unit_s, path).values(), key=sum)


def seconds_in(texts: Iterable[str], path: Path, first_line: int = 1) -> list[float]:
    """Parse texts that hold seconds or hh:mm:ss. An error counts them from `first_line`."""
    return durations_s(list(enumerate(texts, first_line)), 1, path)


def clock_readings(
    cells: Sequence[Cell], signal: Timeline, path: Path, times: str | None
) -> dict[str, list[float]]:
    """Return the onsets in seconds under each way to read hh:mm:ss, with the likelier first.

    The keys are "clock" for the time of day and "elapsed" for time since the signal's start. A
    reading is left out if the cells, or the user's setting `times`, rule it out.
    """
    clocks = clock_seconds(cells, path)
    dates = _parse_dates(cells, signal)
    zones = zones_of(cells)
    passed = _seconds_since_first(clocks, dates)
    if zones:  # the offset changes with summer time
        passed = [seconds - zone + zones[0] for seconds, zone in zip(passed, zones, strict=True)]
    earliest = min(passed, default=0)
    first_s = clocks[0] + earliest if clocks else 0
    elapsed = [clocks[0] + seconds for seconds in passed]
    signal_date = signal.start.date if signal.start else None
    if times == "elapsed" or (dates and dates[0] in _ZERO_DATES and dates[0] != signal_date):
        return {"elapsed": elapsed}
    # Bare times have no date and no AM or PM, and the user has not said what they are.
    is_bare = times is None and all(re.fullmatch(r"[\d:.,]+", text) for _, text in cells)
    if math.isinf(signal.duration_s) and signal.start is None:
        return {"clock": [seconds - earliest for seconds in passed]}
    if signal.start is None:
        if is_bare and first_s == 0:
            return {"elapsed": elapsed}
        cure = "if they count from the signal's start, set data.times=elapsed (or --times)"
        if first_s >= signal.duration_s:  # as elapsed times, all would lie outside the signal
            cure = "or write the true start time into the signal's header"
        raise UserError(
            f"{path} has clock times, and the signal's start time is unknown or anonymised. Give "
            f"the onsets in seconds; {cure}."
        )
    date = dates[passed.index(earliest)] if dates else None
    begins_s = _seconds_until(Start(first_s % DAY_S, date, zones[0] if zones else None), signal)
    clock = [begins_s + seconds - earliest for seconds in passed]
    # Elapsed time would hardly open on the very minute at which the recording began.
    if not is_bare or (first_s and abs(begins_s) < 300):
        return {"clock": clock}
    if first_s == 0:
        return {"elapsed": elapsed, "clock": clock}
    return {"clock": clock, "elapsed": elapsed}


def zones_of(cells: Sequence[Cell]) -> list[float]:
    """Return the seconds by which each cell's clock is ahead of UTC, or [] unless all state it."""
    if not cells or parse_zone(cells[0][1]) is None:
        return []
    zones = [zone for _, text in cells if (zone := parse_zone(text)) is not None]
    return zones if len(zones) == len(cells) and len(set(zones)) < 3 else []


def clock_of(zone_s: float | None, signal: Timeline) -> str | None:
    """Return `Basis.clock` for times of day in a zone, or in none that is stated."""
    signal_zone_s = signal.start.utc_offset_s if signal.start else None
    if signal.start is None or (zone_s is not None and signal_zone_s is not None):
        return None
    return "UTC" if 0 in (zone_s, signal_zone_s) else "local"


def unix_onsets(stamps_s: Sequence[float], signal: Timeline, path: Path) -> list[float]:
    """Return Unix times as seconds from the signal's start, whose clock is UTC unless it says."""
    first_s = min(stamps_s)
    if signal.start is None and math.isfinite(signal.duration_s):
        raise UserError(
            f"{path} has Unix times, and the signal's start time is unknown or anonymised. Give "
            "the onsets in seconds from the signal's start."
        )
    begins_s = _seconds_until(Start.of_unix(first_s), signal) if signal.start else 0
    return [round(begins_s + (stamp_s - first_s), 4) for stamp_s in stamps_s]


def _seconds_until(moment: Start, signal: Timeline) -> float:
    """Return the seconds from the signal's start to a moment, heeding zones if both have one."""
    return signal.seconds_until(moment.clock_s, moment.date, moment.utc_offset_s)


def _seconds_since_first(clocks: list[float], dates: list[datetime.date]) -> list[float]:
    """Return the seconds since the first row. Unless dates change, times run on over midnight."""
    if len(set(dates)) > 1:
        days = ((date - dates[0]).days for date in dates)
        return [day * DAY_S + clock - clocks[0] for day, clock in zip(days, clocks, strict=True)]
    steps = ((after - before + DAY_S / 2) % DAY_S - DAY_S / 2 for before, after in pairwise(clocks))
    return list(accumulate(steps, initial=0.0))[: len(clocks)]


def _parse_dates(cells: Sequence[Cell], signal: Timeline) -> list[datetime.date]:
    """Return each cell's date, or [] unless every cell has one.

    Of day first and month first, the order is taken that keeps the rows together and near the
    signal.
    """
    matches = [match for _, text in cells if (match := _DATE.match(text))]
    if not matches or len(matches) < len(cells):
        return []
    readings = []
    # An order names the groups of `_DATE` that hold the year, the month and the day.
    for order in [(1, 3, 4)] if len(matches[0][1]) == 4 else [(4, 3, 1), (4, 1, 3)]:
        with contextlib.suppress(ValueError):
            readings.append([_make_date(*match.group(*order)) for match in matches])
    signal_date = signal.start.date if signal.start else None

    def distance(dates: list[datetime.date]) -> tuple[int, int]:
        return (max(dates) - min(dates)).days, abs((dates[0] - (signal_date or dates[0])).days)

    return min(readings, key=distance, default=[])


def _make_date(year: str, month: str, day: str) -> datetime.date:
    century = 2000 if len(year) < 3 else 0
    return datetime.date(century + int(year), int(month), int(day))

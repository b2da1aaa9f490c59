"""A table's times, which may be seconds, durations or clock times, on the signal's clock."""

import contextlib
import datetime
import math
import re
from collections.abc import Sequence
from itertools import accumulate, compress, pairwise
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import DAY_S, parse_clock
from vigilab.tables.numbers import DECIMAL_MARKS, parse_number

Cell = tuple[int, str]
"""A line number and a cell's text."""

_DATE = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})[\sT,]")
# Libraries and spreadsheets count elapsed time from these.
_ZERO_DATES = (datetime.date(1970, 1, 1), datetime.date(1900, 1, 1), datetime.date(1899, 12, 30))


def numbers_by_decimal_mark(cells: Sequence[Cell], path: Path) -> dict[str, list[float]]:
    """The column's numbers under each decimal mark that fits; none if it holds no numbers."""
    readings = {
        name: [parse_number(text, mark) for _, text in cells]
        for name, mark in DECIMAL_MARKS.items()
    }
    whole = {
        name: [n for n in found if n is not None]
        for name, found in readings.items()
        if None not in found
    }
    best = min(readings.values(), key=lambda reading: reading.count(None))
    if not whole and best.count(None) < len(cells) / 2:
        raise _not_a_time(cells[best.index(None)], path)
    return whole


def numbers_in(cells: Sequence[Cell], path: Path) -> list[float] | None:
    """The column's numbers, with a decimal point or comma; None if it does not hold numbers.

    1.234 is a thousand only where nothing else keeps the column in order.
    """
    readings = sorted(numbers_by_decimal_mark(cells, path).values(), key=sum)
    return min(readings, key=lambda numbers: numbers != sorted(numbers), default=None)


def is_time(text: str) -> bool:
    return parse_clock(text) is not None or any(
        parse_number(text, mark) is not None for mark in ".,"
    )


def _not_a_time(cell: Cell, path: Path) -> UserError:
    return UserError(
        f"{path}, line {cell[0]}: '{cell[1][:40]}' is not a time. Give seconds, or hh:mm:ss."
    )


def clock_seconds(cells: Sequence[Cell], path: Path) -> list[float]:
    seconds = []
    for cell in cells:
        if (clock_s := parse_clock(cell[1])) is None:
            raise _not_a_time(cell, path)
        seconds.append(clock_s)
    return seconds


def durations_by_decimal_mark(
    cells: Sequence[Cell], unit_s: float, path: Path
) -> dict[str, list[float]]:
    """Durations under each decimal mark that fits. An empty cell gives 0, which is none."""
    is_given = [text.lower() not in ("", "n/a", "na", "nan", "-") for _, text in cells]
    given = list(compress(cells, is_given))
    found = {
        name: [n * unit_s for n in numbers]
        for name, numbers in numbers_by_decimal_mark(given, path).items()
    }
    found = found or dict.fromkeys(DECIMAL_MARKS, clock_seconds(given, path))
    return {
        name: [next(values) if has else 0.0 for has in is_given]
        for name, values in ((name, iter(seconds)) for name, seconds in found.items())
    }


def durations_s(cells: Sequence[Cell], unit_s: float, path: Path) -> list[float]:
    """An empty cell gives 0, as for an EDF+ annotation without a duration."""
    return min(durations_by_decimal_mark(cells, unit_s, path).values(), key=sum)


def clock_readings(
    cells: Sequence[Cell], signal: Timeline, path: Path, times: str | None
) -> dict[str, list[float]]:
    """hh:mm:ss as time `elapsed` and as the `clock`, or as the one that it can only be."""
    clocks, dates = clock_seconds(cells, path), _dates(cells, signal)
    passed = _passed_s(clocks, dates)
    earliest = min(passed, default=0)
    first_s = clocks[0] + earliest if clocks else 0
    elapsed = [clocks[0] + seconds for seconds in passed]
    if times == "elapsed" or (
        dates and dates[0] in _ZERO_DATES and not _starts_on(signal, dates[0])
    ):
        return {"elapsed": elapsed}
    is_bare = times is None and all(re.fullmatch(r"[\d:.,]+", text) for _, text in cells)
    if math.isinf(signal.duration_s) and signal.start is None:
        return {"clock": [seconds - earliest for seconds in passed]}
    if signal.start is None:
        if is_bare and first_s == 0:
            return {"elapsed": elapsed}
        raise UserError(
            f"{path} has clock times, and the signal's start time is unknown or anonymised. Give "
            "the onsets in seconds; if they count from the signal's start, set data.times=elapsed "
            "(or --times)."
        )
    date = dates[passed.index(earliest)] if dates else None
    begins_s = signal.seconds_until(first_s % DAY_S, date)
    clock = [begins_s + seconds - earliest for seconds in passed]
    # Elapsed time would hardly open on the very minute at which the recording began.
    if not is_bare or (first_s and abs(begins_s) < 300):
        return {"clock": clock}
    return {"clock": clock, "elapsed": elapsed} if first_s else {"elapsed": elapsed, "clock": clock}


def _starts_on(signal: Timeline, date: datetime.date) -> bool:
    return signal.start is not None and signal.start.date == date


def _passed_s(clocks: list[float], dates: list[datetime.date]) -> list[float]:
    """Seconds since the first row. Without dates that change, the times run on over midnight."""
    if len(set(dates)) > 1:
        days = ((date - dates[0]).days for date in dates)
        return [day * DAY_S + clock - clocks[0] for day, clock in zip(days, clocks, strict=True)]
    steps = (
        (later - earlier + DAY_S / 2) % DAY_S - DAY_S / 2 for earlier, later in pairwise(clocks)
    )
    return list(accumulate(steps, initial=0.0))[: len(clocks)]


def _dates(cells: Sequence[Cell], signal: Timeline) -> list[datetime.date]:
    """Of day first and month first, the order that keeps the rows together and near the signal."""
    matches = [match for _, text in cells if (match := _DATE.match(text))]
    if not matches or len(matches) < len(cells):
        return []
    readings = []
    for year, month, day in ((1, 3, 4),) if len(matches[0][1]) == 4 else ((4, 3, 1), (4, 1, 3)):
        with contextlib.suppress(ValueError):
            readings.append(
                [
                    datetime.date(
                        int(m[year]) + 2000 * (len(m[year]) < 3), int(m[month]), int(m[day])
                    )
                    for m in matches
                ]
            )
    begun = signal.start and signal.start.date

    def distance(dates: list[datetime.date]) -> tuple[int, int]:
        return (max(dates) - min(dates)).days, abs((dates[0] - (begun or dates[0])).days)

    return min(readings, key=distance, default=[])

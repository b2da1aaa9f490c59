"""A table's times, which may be seconds, durations or clock times, on the signal's clock."""

import datetime
import math
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.clock import parse_clock
from vigilab.signals.recording import DAY_S, Timeline

Cell = tuple[int, str]
"""A line number and a cell's text."""

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,.])\d{3}(?:\1\d{3})*")


def _number(text: str, decimal: str) -> float | None:
    bare = re.sub(r"[\s'\N{RIGHT SINGLE QUOTATION MARK}]|s(ec)?$", "", text).replace(
        "\N{MINUS SIGN}", "-"
    )
    if "," in bare and "." in bare:
        decimal = max(",.", key=bare.rfind)
    grouping = "," if decimal == "." else "."
    if grouping in bare and not _GROUPED.fullmatch(bare.partition(decimal)[0]):
        return None
    try:
        number = float(bare.replace(grouping, "").replace(decimal, "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def numbers_in(cells: Sequence[Cell], path: Path) -> list[float] | None:
    """The column's numbers, with a decimal point or comma; None if it does not hold numbers."""
    readings = [[_number(text, decimal) for _, text in cells] for decimal in ".,"]
    whole = [[n for n in reading if n is not None] for reading in readings if None not in reading]
    if len(whole) == 2 and whole[0] != whole[1]:
        # 1,230 among whole numbers is a thousand; where all have three decimals, it is not.
        unmarked = [float(text) for _, text in cells if text.isdigit()]
        if not any(unmarked):
            return min(whole, key=sum)
        if max(unmarked) < 1000:
            return max(whole, key=sum)
        return min(whole, key=sum)
    if whole:
        return whole[0]
    if (
        sum(number is not None for number in max(readings, key=lambda r: -r.count(None)))
        > len(cells) / 2
    ):
        best = min(readings, key=lambda reading: reading.count(None))
        raise _not_a_time(cells[best.index(None)], path)
    return None


def _not_a_time(cell: Cell, path: Path) -> UserError:
    return UserError(
        f"{path}, line {cell[0]}: '{cell[1][:40]}' is not a time. Give seconds, or hh:mm:ss."
    )


def _clock_seconds(cells: Sequence[Cell], path: Path) -> list[float]:
    seconds = []
    for cell in cells:
        if (clock_s := parse_clock(cell[1])) is None:
            raise _not_a_time(cell, path)
        seconds.append(clock_s)
    return seconds


def durations_s(cells: Sequence[Cell], unit_s: float, path: Path) -> list[float]:
    """An empty cell gives 0, as for an EDF+ annotation without a duration."""
    cells = [(line, "" if text.lower() in ("n/a", "na", "nan") else text) for line, text in cells]
    given = [cell for cell in cells if cell[1]]
    numbers = numbers_in(given, path) if given else []
    values = iter(_clock_seconds(given, path) if numbers is None else [n * unit_s for n in numbers])
    return [next(values) if text else 0.0 for _, text in cells]


def times_s(
    cells: Sequence[Cell], unit_s: float, signal: Timeline, path: Path, elapsed: bool = False
) -> list[float]:
    """Seconds after the signal's start. hh:mm:ss is the time of day, unless it starts at zero."""
    if (numbers := numbers_in(cells, path)) is not None:
        return [number * unit_s for number in numbers]
    clocks = _clock_seconds(cells, path)
    dates = _dates(cells)
    if dates:
        passed = [
            (date - dates[0]).days * DAY_S + clock - clocks[0]
            for date, clock in zip(dates, clocks, strict=True)
        ]
    else:
        passed = [0.0]
        for earlier, later in pairwise(clocks):
            passed.append(passed[-1] + (later - earlier + DAY_S / 2) % DAY_S - DAY_S / 2)
    is_bare = all(re.fullmatch(r"[\d:.,]+", text) for _, text in cells)
    if elapsed or (is_bare and clocks[0] + min(passed) == 0):
        return [clocks[0] + seconds for seconds in passed]
    if signal.start is None:
        raise UserError(
            f"{path} has clock times, and the signal's start time is unknown or anonymised. "
            "Give the onsets in seconds."
        )
    earliest = min(passed)
    date = dates[passed.index(earliest)] if dates else None
    shift_s = signal.seconds_until((clocks[0] + earliest) % DAY_S, date) - earliest
    return [shift_s + seconds for seconds in passed]


def _dates(cells: Sequence[Cell]) -> list[datetime.date]:
    """Only ISO dates count, since 01/02 may be either month. Without them, times run on."""
    try:
        return [datetime.date.fromisoformat(_ISO_DATE.findall(text)[0]) for _, text in cells]
    except (IndexError, ValueError):
        return []

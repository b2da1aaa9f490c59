"""What a format's reader finds out about a text signal."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.timing import Timing
from vigilab.signals.recording import Start, Values
from vigilab.tables.clock import DAY_S, ISO_DATE, parse_stamp


class Column(NamedTuple):
    """A column of a table. `place` counts from 0, and `zero` is the number for no signal."""

    place: int
    name: str
    unit: str = ""
    zero: float = 0.0


@dataclass(frozen=True)
class Layout:
    """Where a file's channels are, and how to place their samples in time.

    `timing` is given the columns that were read, by place: a channel, and those in `time_columns`.
    `check` raises a UserError if a channel's values are no signal.
    """

    format: str
    table: NumberTable
    channels: list[Column]
    timing: Callable[[dict[int, Values]], Timing]
    time_columns: list[int] = field(default_factory=list)
    start: Start | None = None
    check: Callable[[Column, Values], None] = lambda column, values: None


def start_of(cell: str) -> Start | None:
    """Return the start that a time stamp gives, with its date unless day and month could swap."""
    clock_s = parse_stamp(cell, needs_hour=True)
    try:
        match = ISO_DATE.search(cell)
        date = datetime.date(*map(int, match.groups())) if match else None
    except ValueError:
        date = None
    # Without a date, a stamp in the first second is an elapsed time.
    return Start(clock_s, date) if clock_s < DAY_S and (date or clock_s >= 1) else None

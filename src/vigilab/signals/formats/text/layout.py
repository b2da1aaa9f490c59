"""What a format's reader finds out about a text signal."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.timing import Timing
from vigilab.signals.recording import Start, Values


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
    `doubt` returns what a channel's values look like, if that is no signal.
    `remarks` are the columns in which a row may name an event, such as a blink.
    """

    format: str
    table: NumberTable
    channels: list[Column]
    timing: Callable[[dict[int, Values]], Timing]
    time_columns: list[int] = field(default_factory=list)
    start: Start | None = None
    doubt: Callable[[Column, Values], str] = lambda column, values: ""
    remarks: list[int] = field(default_factory=list)

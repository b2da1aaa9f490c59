"""What a format's reader finds out about a text signal."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from vigilab.signals.formats.text.number_table import NumberTable, Values
from vigilab.signals.formats.text.timing import Timing
from vigilab.signals.recording import Start


class Column(NamedTuple):
    """`zero` is the stored number that stands for no signal."""

    place: int
    name: str
    unit: str = ""
    zero: float = 0.0


@dataclass(frozen=True)
class Layout:
    """`timing` is given the columns that were read: a channel, and those in `time_columns`."""

    format: str
    table: NumberTable
    channels: list[Column]
    timing: Callable[[dict[int, Values]], Timing]
    time_columns: list[int] = field(default_factory=list)
    start: Start | None = None
    check: Callable[[Column, Values], None] = lambda column, values: None

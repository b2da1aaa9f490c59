"""BrainFlow's files: a counter, the channels and Unix seconds, with no headings and no rate."""

from vigilab.signals.formats.text.layout import Column, Layout
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.openbci import cyton_places
from vigilab.signals.formats.text.starts import unix_start_of
from vigilab.signals.formats.text.timing import Timing, no_rate, with_pauses
from vigilab.signals.recording import Values
from vigilab.tables.numbers import parse_sample

# Ganglion, Cyton, and Cyton with Daisy, by their number of columns.
_N_EXG = {15: 4, 24: 8, 32: 16}


def matches(table: NumberTable) -> bool:
    """Return whether the table has no headings, a counter first, and Unix seconds later."""
    if table.width < 6 or any(len(row) >= table.width for row in table.above):
        return False
    counter = [parse_sample(cell) for cell in table.cells(0)]
    is_counter = all(n.is_integer() and 0 <= n < 1e9 for n in counter[:-1])
    return is_counter and bool(_stamp_columns(table))


def layout(table: NumberTable, rate: float | None) -> Layout:
    """Return the file's layout. The user must give `rate`."""
    if rate is None:
        raise no_rate(table.head.path, "is a BrainFlow file, which does not state its rate")
    stamps = _stamp_columns(table)[-1]
    n_exg = _N_EXG.get(table.width)
    places = range(1, n_exg + 1 if n_exg else stamps)
    channels = [Column(i, f"channel {i}", "uV" if n_exg else "") for i in places]

    def timing(values: dict[int, Values]) -> Timing:
        return Timing(rate, with_pauses(cyton_places(values[0]), values[stamps], rate))

    start = unix_start_of(table.rows[0][stamps])
    return Layout("BrainFlow", table, channels, timing, [0, stamps], start)


def _stamp_columns(table: NumberTable) -> list[int]:
    """Return the columns that begin with Unix seconds."""
    return [c for c, cell in enumerate(table.rows[0]) if c > 1 and 1e9 < parse_sample(cell) < 4e9]

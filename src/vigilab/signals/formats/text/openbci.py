"""The OpenBCI GUI's text files. Before version 5 they have no headings."""

import re

from vigilab.signals.formats.text.headings import columns_of
from vigilab.signals.formats.text.layout import Column, Layout
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.formats.text.starts import local_start, start_of, unix_start_of
from vigilab.signals.formats.text.timing import Timing, no_rate, places_from_counter, with_pauses
from vigilab.signals.recording import Values
from vigilab.tables.numbers import parse_sample

SIGNATURE = ("%openbci raw",)


def layout(table: NumberTable, rate: float | None) -> Layout:
    """Return the file's layout. `rate` counts only if the file states none."""
    file_rate = _stated_number(table, "sample rate") or rate
    if not file_rate:
        raise no_rate(table.head.path)
    columns = columns_of(table)
    channels = [c._replace(unit="uV") for c in columns if re.match("E[XE]G Channel", c.name)]
    if not channels:
        n_numbers = sum(map(table.is_numeric, range(1, table.width)))
        guess = max((n for n in (4, 8, 16) if n <= n_numbers), default=n_numbers)
        count = min(int(_stated_number(table, "number of channels") or guess), n_numbers)
        channels = [Column(i + 1, f"EXG Channel {i}", "uV") for i in range(count)]
    clocks = [c for c in range(table.width) if table.is_clock(c)][:1]
    # Unix seconds are quicker to read, and know no summer time.
    stamps = [c.place for c in columns if c.name == "Timestamp" and table.is_numeric(c.place)]
    times = (stamps or clocks)[:1]

    def timing(values: dict[int, Values]) -> Timing:
        places = cyton_places(values[0])
        for column in times:
            in_ms = parse_sample(table.cells(column)[0]) > 1e11
            places = with_pauses(places, values[column] / (1000 if in_ms else 1), file_rate)
        return Timing(file_rate, places)

    local = start_of(table.cells(clocks[0])[0]) if clocks else None
    start = local_start(local, unix_start_of(table.cells(stamps[0])[0]) if stamps else None)
    return Layout("OpenBCI", table, channels, timing, [0, *times], start)


def cyton_places(counter: Values) -> Values:
    """Return each row's sample number by a Cyton's counter.

    Only a Cyton counts every sample up to 255. Other boards' counters are passed over.
    """
    return places_from_counter(counter, 256 if (counter >= 254).any() else 1)


def _stated_number(table: NumberTable, key: str) -> float | None:
    """Return the number in a line such as '%Sample Rate = 250 Hz', or None."""
    text = " ".join(" ".join(table.head.lines[:20]).lower().split())
    match = re.search(rf"{key}\s*=\s*(\d{{1,9}}(?:[.,]\d+)?)", text)
    return parse_sample(match[1]) if match else None

"""The names and units of a table's columns."""

import re
import unicodedata

from vigilab.signals.formats.text.layout import Column
from vigilab.signals.formats.text.number_table import NumberTable
from vigilab.signals.recording import to_microvolts
from vigilab.tables.numbers import is_number

_SECONDS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis|milliseconds?": 1e-3,
    "[u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]s|usecs?|micros|microseconds?": 1e-6,
    r"ns|nanos|nanoseconds?": 1e-9,
    r"min|minutes?": 60.0,
    r"hours?": 3600.0,
}


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit such as 'ms', or None if it is no unit of time."""
    return next((s for words, s in _SECONDS.items() if re.fullmatch(words, unit.lower())), None)


def columns_of(table: NumberTable) -> list[Column]:
    """Return every column, named by the line above the numbers, or by two: names, then units."""
    numeric = [c for c in range(table.width) if table.is_numeric(c)]
    n_needed = max(numeric, default=0) + 1
    rows = [row for row in table.above[-2:] if len(row) >= n_needed or any(map(_is_unit, row))]
    if table.separator == " ":  # a title would pass for headings
        rows = [row for row in map(_rejoin_units, rows) if len(row) == table.width]
    names = rows[-1] if rows else []
    units = []
    if len(rows) == 2 and any(map(_is_unit, rows[1])) and not any(map(_is_unit, rows[0][1:])):
        names, units = rows[0], [cell.strip("[]()") for cell in rows[1]]
    if names and all(is_number(name) or not name for name in names):
        names = ["" if name else "index" for name in names]
    columns = []
    for place in range(table.width):
        name, unit = _name_and_unit(names[place] if place < len(names) else "")
        if names and not name and place == 0 and table.width > 1 and not table.is_clock(0):
            name = "index"  # as pandas leaves it
        unit = unit or (units[place] if place < len(units) else "")
        if table.width == 1:
            unit = unit or table.preamble.unit
            name = name or ("ECG" if unit and table.preamble.names_ecg else "")
        columns.append(Column(place, name or f"column {place + 1}", unit))
    return columns


def remark_columns(table: NumberTable) -> list[int]:
    """Return the columns that hold a text now and then. The first rows may show none of those."""
    n_headings = len(table.above[-1]) if table.above and table.separator != " " else 0
    columns = []
    for place in range(max(table.width, n_headings)):
        cells = table.cells(place)
        if len(cells) < len(table.rows) / 2 and not any(map(is_number, cells)):
            columns.append(place)
    return [place for place in columns if not table.is_clock(place)]


def _rejoin_units(cells: list[str]) -> list[str]:
    """Rejoin a heading such as 'Time (s)', which splitting at spaces has parted."""
    return re.findall(r"\S+(?: [(\[]\S+)?", " ".join(cells))


def _is_unit(text: str) -> bool:
    text = text.strip("[]()")
    return bool(to_microvolts(text)[1] or seconds_in(text))


def _name_and_unit(heading: str) -> tuple[str, str]:
    """Split 'ECG [mV]' or 'ECG_mV' into ('ECG', 'mV'). Only voltages and times are units."""
    heading = " ".join(unicodedata.normalize("NFKC", heading[:200]).split())
    if match := re.fullmatch(r"(.+?) ?[(\[] ?([^()\[\]]*?) ?[)\]]", heading):
        return (match[1], match[2]) if _is_unit(match[2]) else (heading, "")
    match = re.fullmatch(r"(.+?)(?: in | ?/ ?|[ _-])([^\W_]+)", heading)
    # "Lead V" and "ECG V" are chest leads.
    if match and _is_unit(match[2]) and not heading.endswith(" V"):
        return match[1], match[2]
    return heading, heading if _is_unit(heading) and heading != "V" else ""

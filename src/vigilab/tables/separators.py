"""Finding what separates the cells of a text table, and splitting its lines there.

A table with known headings is split in every possible way, and its header tells which is right.
A table of numbers may have no header, so its separator is guessed from its rows.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from vigilab.tables.numbers import unquote

Row = tuple[int, list[str]]
"""A line number and its cells."""

SEPARATORS = "\t;,| "
_NO_SEPARATOR = "\x1f"
_LETTER = re.compile(r"[a-df-zA-DF-Z]")  # an "e" may be an exponent
_COMMA_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?\d+(,\d+)?([eE][+-]?\d+)?")


def split_every_way(text: str) -> Iterator[list[Row]]:
    """Yield the text's rows under each separator that it may use. Empty rows are kept."""
    for separator in SEPARATORS:
        if separator in text or separator == ",":
            with suppress(csv.Error):
                yield _split(text, separator)


def guess_separator(lines: list[str]) -> str:
    """Return the separator of these lines of numbers. One column gets a mark that no line holds."""
    sample = [line.strip(" ") for line in lines[-100:]]
    # Commas come late, since they may be decimal. Some programs then separate by ", ".
    for separator in ("\t", ";", "|", ", ", ",", " "):
        holding = [line for line in sample if separator in line]
        if len(holding) <= len(sample) / 2:
            continue
        if separator == ", " and not any(re.search(r"\d,\d", line) for line in holding):
            continue
        if separator != "," or not _commas_are_decimal(lines):
            return separator
    return _NO_SEPARATOR


def split_line(line: str, separator: str) -> list[str]:
    """Return one line's cells, unquoted and without the empty ones at its end."""
    if separator == ", ":
        return split_line(line.replace(", ", ";"), ";")
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = [unquote(cell) for _, row in _split(line, separator) for cell in row]
    except csv.Error:
        return []
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def _split(text: str, separator: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]


def _commas_are_decimal(lines: list[str]) -> bool:
    """Return whether '12,5' is one number here.

    Without evidence it is two numbers, so that the user has to name a channel.
    """
    rows = [line for line in lines[-500:] if not _LETTER.search(line)]
    cells = [cell for row in rows for cell in row.split()]
    if not cells or not all(map(_COMMA_NUMBER.fullmatch, cells)):
        return False
    if headings := [line for line in lines[:50] if _LETTER.search(line)]:
        return "," not in headings[-1]
    # Two columns would show no '-0,5', no '1,05', no cell without a comma, and no spaces.
    return any(re.search(r"^-0,|,0\d|^[^,]*$", cell) for cell in cells) or len(cells) > len(rows)

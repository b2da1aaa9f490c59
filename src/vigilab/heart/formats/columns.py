"""A text or a workbook as columns, with or without headings, in which every row is kept."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.heart.formats.settings import seconds_in_unit
from vigilab.signals.recording import Values
from vigilab.tables.headed import fold_accents
from vigilab.tables.numbers import is_number, is_value, parse_sample, unquote
from vigilab.tables.separators import Row, guess_separator, split_line
from vigilab.tables.text import is_comment

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_CLOCK = re.compile(
    rf"\[?(?:(?:\d\d?[ -])?{_MONTH}[ -](?:\d\d?, )?)?\s?\d[\d\s./T-]*:\d\d[\d\s:.,/+\]-]*"
    r"(?:[AP]M|Z|UTC|GMT)?",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"\d{1,3}(?:[.,]\d{3})*")
_UNIT_AFTER_NUMBER = re.compile(r"(?<=\d) ?(?:ms|s)$")
_UNIT_ROW_CELL = re.compile(r"[\[(].*[\])]|ms|s|sec|bpm|-?")
_MOST_COLUMNS = 200
_LEAST_IN_A_LONE_ROW = 5
_ROWS_TO_JUDGE = 200


@dataclass(frozen=True)
class BeatColumn:
    """A column's heading, which may be empty, and its cells with their line numbers."""

    heading: str
    cells: list[str]
    lines: list[int]

    @cached_property
    def words(self) -> set[str]:
        """The heading's words in lower case. 'R-R' and 'RRms' both have the word 'rr'."""
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=ms|[A-Z][a-z]{2})", " ", self.heading)
        text = re.sub(r"(?i)(?<![a-z])([rnp])[- _]\1(?=i?(?![a-z]))", r"\1\1", text[:200])
        return {fold_accents(word) for word in re.findall(r"[^\W\d_]+", text)}

    @cached_property
    def unit_s(self) -> float | None:
        """The seconds in the unit that the heading names, or None."""
        if match := re.search(r"(?i)1/\d+|\d+(\.\d+)? ?hz", self.heading):
            return seconds_in_unit(match[0])
        # "hr" is the heart rate here, and "h" may be part of "h:mm:ss".
        units_s = map(seconds_in_unit, sorted(self.words - {"hr", "h"}))
        return next(filter(None, units_s), None)

    @cached_property
    def numbers(self) -> Values:
        """Each cell's number, or NaN."""
        cells = [_UNIT_AFTER_NUMBER.sub("", cell) for cell in self.cells]
        numbers = np.array([parse_sample(cell) for cell in cells], float)
        filled = [cell for cell in cells if not cell or is_number(cell)]
        if all(_GROUPED.fullmatch(cell) for cell in filled if cell):
            # Beside '987', '1,023' is a thousand and more.
            has_mark = np.array([len(cell) > 4 and cell[-4] in ".," for cell in cells], bool)
            bare, marked = numbers[~has_mark & (numbers > 0)], numbers[has_mark]
            if len(bare) and len(marked) and bare.min() > 100 > np.nanmedian(marked):
                numbers[has_mark & (numbers < 1000)] *= 1000
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @cached_property
    def filled(self) -> list[str]:
        """The first cells that are not empty."""
        return [cell for cell in self.cells if cell][:_ROWS_TO_JUDGE]

    @property
    def known(self) -> Values:
        """The numbers, without NaN."""
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def is_numeric(self) -> bool:
        return 2 * sum(map(_is_entry, self.filled)) > len(self.filled) and len(self.known) > 1

    @property
    def is_clock(self) -> bool:
        return 2 * sum(bool(_CLOCK.fullmatch(cell)) for cell in self.filled) > len(self.filled)

    def check_numbers(self, path: Path) -> None:
        """Refuse a cell that is neither a number nor a usual sign of a missing one."""
        for index in np.flatnonzero(np.isnan(self.numbers)):
            if not is_value(self.cells[index]):
                raise UserError(
                    f"{path}, line {self.lines[index]}: '{self.cells[index][:40]}' is no number. "
                    "Correct it, or delete the line."
                )


def rows_of_text(text: str) -> list[Row]:
    """Split a text into cells. Values that stand in one row become one column."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1)]
    data = [line for _, line in lines if re.match(r"[\W]*\d", line) and not is_comment(line)]
    if len(data) <= 1:
        last = text.strip().rpartition("\n")[2].strip("[] ")
        mark = next((mark for mark in (";", "\t", ", ", " ") if last.count(mark) > 2), ",")
        return [(len(lines), [unquote(cell) for cell in re.split(f"{mark} *", last)])]
    separator = guess_separator(data)
    above = [line for _, line in lines[:50] if re.search(r"[A-DF-Za-df-z]", line)]
    if separator == " " and all(_CLOCK.fullmatch(line.strip()) for line in data[:20]):
        separator = (
            "\t" if not any(re.search(r":\S+ +\d+\S*$", line) for line in data[:20]) else " "
        )
    if separator == "," and not (above and "," in above[-1]) and _is_one_column(data[-500:]):
        separator = "\t"
    if separator == " " and all(re.fullmatch(r"\S+ m?s", line.strip()) for line in data[:20]):
        separator = "\t"
    return [(number, _cells(line, separator)) for number, line in lines]


def columns_of(rows: list[Row]) -> list[BeatColumn]:
    """Return the columns from the first row of numbers on, under the headings right above it."""
    filled = [row for row in rows if any(row[1])]
    data = [row for row in filled if _is_data(row[1])]
    if len(data) == 1 and len(data[0][1]) >= _LEAST_IN_A_LONE_ROW:
        line, cells = data[0]
        rows = filled = [(line, [cell]) for cell in cells]
        first = next(index for index, row in enumerate(rows) if _is_data(row[1]))
    elif data:
        # A title such as 'Age: 31' has fewer numbers, or has them elsewhere, than the rows below.
        usual = _pattern(data[len(data) // 2][1])
        top = next(row for row in data if _fits(row[1], usual))
        first = next(index for index, row in enumerate(rows) if row is top)
    else:
        return []
    while first and all(map(is_value, rows[first - 1][1])) and any(rows[first - 1][1]):
        first -= 1
    if first > 1 and _is_damaged_first_row(rows[first - 1][1], rows[first - 2][1]):
        first -= 1
    above = [cells for _, cells in rows[:first] if any(cells)]
    body = [
        row
        for row in rows[first:]
        if row[1] not in above[-2:] and not (row[1] and is_comment(row[1][0]))
    ]
    width = min(max(len(cells) for _, cells in body), _MOST_COLUMNS)
    blanks = [index for index, (_, cells) in enumerate(body) if not any(cells)]
    # In a lone column an empty line is a missing value, unless the text is double-spaced.
    if width > 1 or len(blanks) > 0.4 * len(body):
        body = [row for row in body if any(row[1])]
    while not any(body[-1][1]):
        body.pop()
    lines = [line for line, _ in body]
    return [
        BeatColumn(heading, [cells[i] if i < len(cells) else "" for _, cells in body], lines)
        for i, heading in enumerate(_headings(above, width))
    ]


def _cells(line: str, separator: str) -> list[str]:
    if separator in ", " or '"' in line:
        return split_line(line, separator)
    return [unquote(cell) for cell in line.rstrip(f"{separator} ").split(separator)]


def _headings(above: list[list[str]], width: int) -> list[str]:
    """Return each column's heading, joined with its cell in a row of units."""
    if not above:
        return [""] * width
    header, units = above[-1], [""] * width
    if len(above) > 1 and all(map(_UNIT_ROW_CELL.fullmatch, header)):
        header, units = above[-2], header + units
    if width == 1:
        header = [" ".join(header)]
    elif len(header) > width:  # split at spaces, as in '# RR (ms)'
        header = re.sub(r"\0(?=[\[(])", " ", "\0".join(header).lstrip("#%\0")).split("\0")
    header = header + [""] * width
    return [f"{header[i]} {units[i]}".strip("#% ") for i in range(width)]


def _is_entry(cell: str) -> bool:
    return is_number(_UNIT_AFTER_NUMBER.sub("", cell))


def _pattern(cells: list[str]) -> list[bool]:
    """Return which cells are numbers or times."""
    return [_is_entry(cell) or bool(_CLOCK.fullmatch(cell)) for cell in cells]


def _is_data(cells: list[str]) -> bool:
    entries = (_is_entry(cell) or _CLOCK.fullmatch(cell) for cell in cells)
    return any(entries) and not is_comment(cells[0])


def _fits(cells: list[str], usual: list[bool]) -> bool:
    """Return whether a row has no text where the usual row has numbers."""
    cells_and_kinds = zip(cells, _pattern(cells), usual, strict=False)
    is_clean = all(is_entry or is_value(cell) for cell, is_entry, due in cells_and_kinds if due)
    return is_clean and 2 * len(cells) > len(usual)


def _is_damaged_first_row(cells: list[str], above: list[str]) -> bool:
    """Return whether a row such as 'about 812' stands under the headings, and so is none itself."""
    is_header = any(re.match(r"(?i)(r-?r|ibi|nn|pp)(?![a-z])\D*$", cell) for cell in above)
    has_values = all(re.search(r"\d{3}|\d[.,]\d", cell) for cell in cells)
    return is_header and has_values and len(cells) == len(above)


def _is_one_column(lines: list[str]) -> bool:
    """Return whether lines such as '0,812' are one number each, and not a time and an interval."""
    parts = [line.strip().split(",") for line in lines]
    if not all(len(row) <= 2 and all(map(str.isdecimal, row)) for row in parts):
        return False
    pairs = [(int(row[0][:20]), int(row[1][:20])) for row in parts if len(row) == 2]
    rises = np.mean([b[0] > a[0] for a, b in pairwise(pairs)] or [False]) > 0.4
    return not (rises and np.mean([250 < second < 3000 for _, second in pairs]) > 0.9)

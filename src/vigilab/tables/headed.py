"""Tables as spreadsheets and people write them: any separator, and titles above the header."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError
from vigilab.tables.separators import SEPARATORS, Row, split_every_way
from vigilab.tables.text import is_comment, read_text
from vigilab.tables.workbook import is_workbook, sheets_of

Headings = Mapping[str, tuple[str, ...]]
"""Each role's spellings in `plain` form, best first."""

_MOST_ROWS_TO_HEADER = 200
_MOST_COLUMNS = 10_000
_MOST_CELLS_IN_A_LONE_ROW = 200_000  # two days of a label a second
SECONDS_IN: dict[str, float] = {
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 0.001),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1),
    **dict.fromkeys(["sek", "sekunden", "secondes", "seg", "segundos", "secondi"], 1),
    **dict.fromkeys(["min", "mins", "minute", "minutes", "minuten", "minutos", "minuti"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "stunden", "heures", "horas", "ore"], 3600),
}


def plain(name: str) -> str:
    """Return a heading or label without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def fold_accents(name: str) -> str:
    """Return a heading or label without case, spaces, punctuation and accents."""
    return plain(unicodedata.normalize("NFKD", name))


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading: 'Duration [s]' and 'duration_s' both give ('duration', 's')."""
    match = re.fullmatch(r"(.+?)\s*(?:[\[(](.*)[\])]|[_ /](?:in[_ ])?([A-Za-z]+))", heading[:200])
    if match and (match[2] is not None or match[3].lower() in SECONDS_IN):
        return fold_accents(match[1]), plain(match[2] or match[3] or "")
    return fold_accents(heading), ""


@dataclass(frozen=True)
class HeadedTable:
    """The rows under a header, with the columns that were asked for.

    `columns` maps each role, such as "onset", to its column's index. `preamble` holds the lines
    above the header, and `units` the cells of a row of units right under it.
    """

    path: Path
    header: list[str]
    columns: dict[str, int]
    rows: list[Row]
    preamble: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    def heading(self, role: str) -> str:
        """Return the heading of a role's column, as the file spells it."""
        return self.header[self.columns[role]]

    def unit_s(self, role: str) -> float:
        """Return the seconds in the unit that a heading such as 'Onset (min)' names, or else 1."""
        return self.stated_unit_s(role) or 1

    def stated_unit_s(self, role: str) -> float | None:
        """Return the seconds in the unit that is named in or under a heading, or else None."""
        _, in_heading = name_and_unit(self.heading(role))
        under_heading = plain(_cell(self.units, self.columns[role]))
        return SECONDS_IN.get(in_heading) or SECONDS_IN.get(under_heading)

    def unit_text(self, role: str) -> str:
        """Return what stands as a unit in or under a heading, be it known or not; or else ""."""
        heading = self.heading(role)[:200]
        in_brackets = re.search(r"[\[(](.*)[\])]$", heading)
        in_heading = in_brackets[1] if in_brackets else name_and_unit(heading)[1]
        return in_heading or _cell(self.units, self.columns[role])[:200].strip("[]()-")

    def cells(self, role: str) -> list[tuple[int, str]]:
        """Return the line number and the text of each cell in a role's column."""
        index = self.columns[role]
        return [(line, _cell(cells, index)) for line, cells in self.rows]

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row's line number, and its cell for each role."""
        for line, cells in self.rows:
            yield line, {role: _cell(cells, index) for role, index in self.columns.items()}


def splittings(path: Path) -> Iterator[list[Row]]:
    """Yield the rows of each sheet, or under each possible separator. Empty rows are kept."""
    if is_workbook(path):
        yield from (list(enumerate(sheet, 1)) for sheet in sheets_of(path) if any(map(any, sheet)))
        return
    text = read_text(path)
    long_lines = (line for line in text.split("\n") if len(line) > _MOST_COLUMNS)
    width = 1 + max((line.count(mark) for line in long_lines for mark in SEPARATORS), default=0)
    if width <= _MOST_COLUMNS:
        yield from split_every_way(text)
    elif width > _MOST_CELLS_IN_A_LONE_ROW or "\n" in text.strip():  # a lone row may be a list
        raise UserError(
            f"{path} has a line of {width:,} columns, far too many for labels or a manifest. Check "
            "that it is the right file, and write one entry a line."
        )


def tables_in(
    path: Path, headings: Headings, is_header: Callable[[list[str], dict[str, int]], bool]
) -> Iterator[HeadedTable]:
    """Yield a table for each row that `is_header` accepts, given its cells and its roles."""
    for rows in splittings(path):
        for position, (_, header) in enumerate(rows[:_MOST_ROWS_TO_HEADER]):
            names = [name_and_unit(cell)[0] for cell in header]
            columns = {}
            for role, spellings in headings.items():
                if name := next((name for name in spellings if name in names), None):
                    columns[role] = names.index(name)
            if is_header(header, columns):
                _check_unique(path, [plain(cell) for cell in header], columns)
                below = rows[position + 1 :]
                units = below.pop(0)[1] if below and _is_units(below[0][1]) else []
                body = [row for row in below if _is_data(row[1], header)]
                preamble = tuple(", ".join(cells) for _, cells in rows[:position])
                yield HeadedTable(path, header, columns, body, preamble, tuple(units))


def find_table(path: Path, headings: Headings, required: Collection[str]) -> HeadedTable | None:
    """Return the first table whose header has the required roles, or None."""
    tables = tables_in(path, headings, lambda _, roles: all(role in roles for role in required))
    return next(tables, None)


def _cell(cells: Sequence[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _check_unique(path: Path, names: list[str], columns: dict[str, int]) -> None:
    for index in columns.values():
        if names.count(names[index]) > 1:
            raise UserError(f"{path} has two columns named '{names[index]}'. Keep one of them.")


def _is_units(cells: list[str]) -> bool:
    return any(cells) and all(re.fullmatch(r"[\[(]\D*[\])]|-?", cell) for cell in cells)


def _is_data(cells: list[str], header: list[str]) -> bool:
    """Return False for an empty row, a repeated header, a comment, or units that are assumed."""
    is_filler = all(plain(cell) in ("", "s", "sec", "seconds", "hhmmss") for cell in cells)
    if is_filler and "?" not in cells:  # "?" is the label of an unscored window
        return False
    return cells != header and not is_comment(cells[0])

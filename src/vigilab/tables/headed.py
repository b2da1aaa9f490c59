"""Tables as spreadsheets and people write them: any separator, and titles above the header."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError
from vigilab.tables.separators import Row, split_every_way
from vigilab.tables.text import is_comment, read_text
from vigilab.tables.workbook import is_text_named_xls, sheets_of

Headings = Mapping[str, tuple[str, ...]]
"""Each role's spellings in `plain` form, best first."""

_HEADER_WITHIN = 200
_SECONDS_IN = {
    name: seconds
    for seconds, names in {
        0.001: "ms msec milliseconds",
        1: "s sec secs second seconds sek sekunden secondes seg segundos secondi",
        60: "min mins minute minutes minuten minutos minuti",
        3600: "h hr hrs hour hours stunden heures horas ore",
    }.items()
    for name in names.split()
}


def plain(name: str) -> str:
    """A heading or label without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def fold_accents(name: str) -> str:
    """`plain`, and without accents."""
    return plain(unicodedata.normalize("NFKD", name))


def name_and_unit(heading: str) -> tuple[str, str]:
    """'Duration [s]' and 'duration_s' both give ('duration', 's')."""
    match = re.fullmatch(r"(.+?)\s*(?:[\[(](.*)[\])]|[_ /](?:in[_ ])?([A-Za-z]+))", heading[:200])
    if match and (match[2] is not None or match[3].lower() in _SECONDS_IN):
        return fold_accents(match[1]), plain(match[2] or match[3] or "")
    return fold_accents(heading), ""


@dataclass(frozen=True)
class HeadedTable:
    """The rows under a header, with the columns that were asked for."""

    path: Path
    header: list[str]
    columns: dict[str, int]
    rows: list[Row]
    preamble: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    def heading(self, role: str) -> str:
        return self.header[self.columns[role]]

    def unit_s(self, role: str) -> float:
        """The seconds in the unit that a heading such as 'Onset (min)' names."""
        return self.stated_unit_s(role) or 1

    def stated_unit_s(self, role: str) -> float | None:
        below = self.units[self.columns[role] :][:1]
        names = (name_and_unit(self.heading(role))[1], *map(plain, below))
        return next((_SECONDS_IN[name] for name in names if name in _SECONDS_IN), None)

    def cells(self, role: str) -> list[tuple[int, str]]:
        index = self.columns[role]
        return [(line, cells[index] if index < len(cells) else "") for line, cells in self.rows]

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        for line, cells in self.rows:
            padded = cells + [""] * len(self.header)
            yield line, {role: padded[index] for role, index in self.columns.items()}


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (".xlsx", ".xlsm", ".xls") and not is_text_named_xls(path)


def splittings(path: Path) -> Iterator[list[Row]]:
    """The rows of each sheet, or under each separator that the file may use. Empty ones stay."""
    if is_workbook(path):
        yield from (list(enumerate(sheet, 1)) for sheet in sheets_of(path) if any(map(any, sheet)))
    else:
        yield from split_every_way(read_text(path))


def tables_in(
    path: Path, headings: Headings, is_header: Callable[[list[str], dict[str, int]], bool]
) -> Iterator[HeadedTable]:
    """A table for each row that `is_header` accepts, given its cells and the roles found there."""
    for rows in splittings(path):
        for position, (_, header) in enumerate(rows[:_HEADER_WITHIN]):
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
    """The first table whose header has the required roles."""
    return next(
        tables_in(path, headings, lambda _, roles: all(role in roles for role in required)), None
    )


def _check_unique(path: Path, names: list[str], columns: dict[str, int]) -> None:
    for index in columns.values():
        if names.count(names[index]) > 1:
            raise UserError(f"{path} has two columns named '{names[index]}'. Keep one of them.")


def _is_units(cells: list[str]) -> bool:
    return any(cells) and all(re.fullmatch(r"[\[(]\D*[\])]|-?", cell) for cell in cells)


def _is_data(cells: list[str], header: list[str]) -> bool:
    """Nor is a row of units, if they are the ones that are assumed anyway."""
    is_units = all(plain(cell) in ("", "s", "sec", "seconds", "hhmmss") for cell in cells)
    return not (is_units and "?" not in cells) and cells != header and not is_comment(cells[0])

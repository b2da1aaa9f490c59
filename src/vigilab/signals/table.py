"""Tables as spreadsheets and people write them: any separator, and titles above the header."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.text import read_text

Row = tuple[int, list[str]]
"""A line number and its cells."""

_SEPARATORS = "\t;,| "
_HEADER_WITHIN = 200
_SECONDS_IN = {
    name: seconds
    for seconds, names in {
        0.001: "ms msec milliseconds",
        1: "s sec secs second seconds",
        60: "min mins minute minutes",
        3600: "h hr hrs hour hours",
    }.items()
    for name in names.split()
}


def plain(name: str) -> str:
    """A heading or label without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _name_and_unit(heading: str) -> tuple[str, str]:
    """'Duration [s]' and 'duration_s' both give ('duration', 's')."""
    match = re.fullmatch(r"(.+?)\s*(?:[\[(](.*)[\])]|[_ /](?:in[_ ])?([A-Za-z]+))", heading)
    if match and (match[2] is not None or match[3].lower() in _SECONDS_IN):
        return plain(match[1]), plain(match[2] or match[3] or "")
    return plain(heading), ""


@dataclass(frozen=True)
class Table:
    """The rows under a header, with the columns that were asked for."""

    path: Path
    header: list[str]
    columns: dict[str, int]
    rows: list[Row]

    def heading(self, role: str) -> str:
        return self.header[self.columns[role]]

    def unit_s(self, role: str) -> float:
        """The seconds in the unit that a heading such as 'Onset (min)' names."""
        return _SECONDS_IN.get(_name_and_unit(self.heading(role))[1], 1)

    def cells(self, role: str) -> list[tuple[int, str]]:
        index = self.columns[role]
        return [(line, cells[index] if index < len(cells) else "") for line, cells in self.rows]

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        for line, cells in self.rows:
            padded = cells + [""] * len(self.header)
            yield line, {role: padded[index] for role, index in self.columns.items()}


def splittings(path: Path) -> Iterator[list[Row]]:
    """The file's rows under each separator that it may use; empty rows are kept."""
    text = read_text(path)
    for separator in _SEPARATORS:
        if separator in text or separator == ",":
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            try:
                yield [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
            except csv.Error:
                continue


def find_table(
    path: Path, headings: Mapping[str, tuple[str, ...]], required: Collection[str]
) -> Table | None:
    """Find the first header that has the required roles.

    `headings` gives each role's spellings in `plain` form, best first.
    """
    for rows in splittings(path):
        for position, (_, header) in enumerate(rows[:_HEADER_WITHIN]):
            names = [_name_and_unit(cell)[0] for cell in header]
            columns = {}
            for role, spellings in headings.items():
                if name := next((name for name in spellings if name in names), None):
                    columns[role] = names.index(name)
            if all(role in columns for role in required):
                _check_unique(path, names, columns)
                body = [row for row in rows[position + 1 :] if _is_data(row[1], header)]
                return Table(path, header, columns, body)
    return None


def _check_unique(path: Path, names: list[str], columns: dict[str, int]) -> None:
    for index in columns.values():
        if names.count(names[index]) > 1:
            raise UserError(f"{path} has two columns named '{names[index]}'. Keep one of them.")


def _is_data(cells: list[str], header: list[str]) -> bool:
    return any(cells) and cells != header and not cells[0].startswith("#")

"""Columns of numbers in a text file of any size, parsed a block at a time."""

import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.formats.text.head import DIRECTION_MARKS, Head
from vigilab.signals.formats.text.preamble import Preamble, stated_unit
from vigilab.signals.recording import Values
from vigilab.tables.clock import DAY_S, ISO_DATE, parse_stamp
from vigilab.tables.numbers import (
    MISSING,
    is_grouped,
    is_number,
    is_value,
    parse_sample,
    unquote,
)
from vigilab.tables.separators import guess_separator, split_line

_BLOCK_CHARS = 2**23
_COMMENT = re.compile(r"^ *\"?(?:%|//|#(?!N/A|[A-Z/0]+[!?])).*\n", re.MULTILINE)


@dataclass(frozen=True)
class NumberTable:
    """A text file's table of numbers, as far as its head shows it.

    `rows` are the cells of the first rows of samples, and come after `n_skipped` lines.
    `above` are the cells of those lines, where any headings are, and `preamble` is what
    they state.
    """

    head: Head
    separator: str
    n_skipped: int
    above: list[list[str]]
    rows: list[list[str]]
    preamble: Preamble

    @classmethod
    def of(cls, head: Head) -> "NumberTable":
        """Find the separator and the first row of samples. Refuse a file without numbers."""
        filled = ((i, line) for i, line in enumerate(head.lines[:2000]) if line.strip(' \t,;"'))
        lines = {i: line for i, line in filled if not _COMMENT.match(line + "\n")}
        separator = _separator_of(list(lines.values()))
        rows = {i: split_line(line, separator) for i, line in lines.items()}
        if not any(is_number(cell) for row in rows.values() for cell in row):
            raise UserError(
                f"{head.path} has no columns of numbers, so it is not a signal. Give the "
                "recording's file; labels go with --hypnogram."
            )
        first = _first_row_of_samples(rows)
        kept = [row for i, row in rows.items() if i >= first][:500]
        preamble = Preamble.of(head.lines[:first])
        # Over several columns, 'Time,mV' is a heading and no setting.
        n_settings = preamble.n_lines if max(map(len, kept)) == 1 else 0
        above = [
            split_line(line.lstrip("#%/ "), separator) for line in head.lines[n_settings:first]
        ]
        return cls(head, separator, first, [row for row in above if any(row)], kept, preamble)

    @property
    def width(self) -> int:
        return max(len(row) for row in self.rows)

    def cells(self, column: int) -> list[str]:
        """Return a column's cells in the first rows, without the empty ones."""
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def first_values(self, column: int) -> Values:
        """Return a column's numbers or seconds in the first rows, with NaN for other cells."""
        parse = parse_stamp if self.is_clock(column) else parse_sample
        values = np.array(
            [parse(row[column]) if column < len(row) else np.nan for row in self.rows]
        )
        return np.where(np.abs(values) < 1e30, values, np.nan)

    def is_numeric(self, column: int) -> bool:
        """Return whether the column holds mostly numbers."""
        return _is_numeric(self.rows, column)

    def is_clock(self, column: int) -> bool:
        """Return whether the column holds mostly clock times."""
        cells = self.cells(column)[:20]
        return sum(parse_stamp(cell) >= 0 for cell in cells) > len(cells) / 2

    def read(
        self, columns: list[int], remarks: Sequence[int] = ()
    ) -> tuple[dict[int, Values], list[str]]:
        """Read whole columns, with clock times as seconds, and notes on what was not a number.

        Of the columns in `remarks`, a filled cell is read as 1 and an empty one as NaN.
        """
        if self.width <= max(columns):
            raise UserError(f"{self.head.path} lacks columns that it names. Export it again.")
        clocks = [column for column in columns if self.is_clock(column)]
        grouped = [column for column in columns if is_grouped(self.cells(column))]
        has_commas = any("," in cell for c in columns if c not in clocks for cell in self.cells(c))
        parts: dict[int, list[Values]] = {column: [] for column in (*columns, *remarks)}
        strays: Counter[str] = Counter()
        n_blank = 0
        for block in self._blocks():
            n_blank += block.rstrip().count("\n\n") if self.width == 1 else 0
            frame = self._parse_block(block, list(parts), [*clocks, *grouped, *remarks], has_commas)
            for column in remarks:
                parts[column].append(np.where(frame[column].isna(), np.nan, 1))
            for column in columns:
                cells, arrays = frame[column], parts[column]
                if column in grouped:
                    cells = cells.replace(r"[.,](?=\d{3}\b)", "", regex=True)
                arrays.append(_seconds(cells) if column in clocks else _numbers(cells, strays))
        values = {column: np.concatenate([[], *arrays]) for column, arrays in parts.items()}
        # Empty rows and a footer are not samples.
        filled = np.flatnonzero(np.any([np.isfinite(values[c]) for c in columns], axis=0))
        end = filled[-1] + 1 if len(filled) else 0
        notes = self._notes_on_strays(strays, end)
        if 0 < n_blank < end / 2:
            notes.append(f"{n_blank} empty lines are passed over, not taken for missing samples")
        return {column: array[:end] for column, array in values.items()}, notes

    def _parse_block(self, text: str, columns: list[int], as_text: list[int], commas: bool) -> Any:
        """Return a DataFrame of `columns`. With `commas`, the decimal mark is a comma."""
        import pandas as pd

        path, separator = self.head.path, self.separator
        if separator == ", ":
            text, separator = text.replace(", ", ";"), ";"
        # A first row of full width keeps short and long rows in their columns.
        ruler = separator.join(["0"] * max(self.width, max(columns) + 1)) + "\n"
        try:
            frame = pd.read_csv(
                io.BytesIO((ruler + text).encode()),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                usecols=columns,
                dtype=dict.fromkeys(as_text, object),
                decimal="," if commas and separator != "," else ".",
                na_values=MISSING,
                skipinitialspace=True,
                low_memory=False,
            )[1:]
        except (ValueError, OverflowError) as error:
            reason = str(error).strip()
            raise UserError(f"{path} is not a regular table ({reason}). Export it again.") from None
        # A stray quotation mark would swallow the rows up to the next one.
        if '"' in text and len(frame) < len(re.findall(r"(?m)^.*\d", text)):
            raise UserError(f"{path} has an unpaired quotation mark. Remove it.")
        return frame

    def _notes_on_strays(self, strays: Counter[str], n_rows: int) -> list[str]:
        """Return a note on the cells that hold text. Refuse a file with too many of them."""
        example = f", such as {next(iter(strays))!r}" if strays else ""
        if n_rows < 2 or strays.total() > max(n_rows / 10, 3):
            raise UserError(
                f"{self.head.path} has too few numbers for a signal: {n_rows} rows, and "
                f"{strays.total()} cells of text{example}. Check that it is the right file."
            )
        return [f"{strays.total()} cells are not numbers{example}"] if strays else []

    def _blocks(self) -> Iterator[str]:
        """Yield the text after the headings in blocks of whole lines, without comments."""
        with self.head.path.open(encoding=self.head.encoding, errors="replace") as file:
            for _ in range(self.n_skipped):
                file.readline()
            while block := file.read(_BLOCK_CHARS):
                block += file.readline(_BLOCK_CHARS)
                for mark in "\0\x1a\ufeff" + DIRECTION_MARKS:
                    block = block.replace(mark, "")
                whole, _, last = block.rpartition("\n")
                # A recorder that is switched off leaves half a row.
                if len(split_line(last[:10_000], self.separator)) < min(map(len, self.rows[:20])):
                    block = whole
                block += "\n"
                yield _COMMENT.sub("", block) if any(mark in block for mark in "#%/") else block


def _separator_of(lines: list[str]) -> str:
    """Return the separator. Under 'Unit,µV', a row such as '57,992' is one number."""
    first = next((i for i, line in enumerate(lines) if is_number(line)), 0)
    rows = lines[first : first + 500]
    if any(map(stated_unit, lines[:first])) and np.mean([is_number(row) for row in rows]) > 0.9:
        # Under 'Time,µV' it is two, and then the first one counts up.
        wholes = np.array([parse_sample(row.partition(",")[0]) for row in rows])
        if not counts_up(wholes):
            return guess_separator([])
    return guess_separator(lines)


def counts_up(values: Values) -> bool:
    """Return whether the values rise as times or a counter do, which may repeat or wrap."""
    steps = np.diff(values[np.isfinite(values)])
    steps = steps[steps != 0]
    return len(steps) > 0 and bool(np.mean(steps > 0) > 0.9 or np.mean(steps == 1) > 0.7)


def _first_row_of_samples(rows: dict[int, list[str]]) -> int:
    """Return the index of the line where the samples begin, given the cells of each line."""
    with_numbers = [i for i, row in rows.items() if any(map(is_number, row))]
    sample = [rows[i] for i in with_numbers[-200:]]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    numeric = [column for column in range(width) if _is_numeric(sample, column)]

    def fits(row: list[str]) -> bool:
        # A title such as "Rate,250" has text where the rows have numbers, or fewer cells.
        return all(column < len(row) and is_value(row[column]) for column in numeric)

    first = next((i for i, row in rows.items() if fits(row) and _may_start(row)), with_numbers[0])
    before = rows.get(first - 1, [])
    if len(before) == width and _may_start(before) and all(re.search(r"\d", c) for c in before):
        first -= 1  # a row with a mistyped cell, not a heading
    if _is_pandas_header(rows[first]):
        first = next((i for i in rows if i > first), first)
    return first


def _may_start(row: list[str]) -> bool:
    """Return whether the row holds a value or a time. A signal may begin with missing values."""
    return any((cell not in ("", "-") and is_value(cell)) or parse_stamp(cell) >= 0 for cell in row)


def _is_pandas_header(row: list[str]) -> bool:
    """Return whether the row is '0,1,2' or ',0,1', as pandas heads unnamed columns."""
    counting = [str(i) for i in range(len(row))]
    return (len(row) > 2 and row == counting) or (len(row) > 1 and row == ["", *counting[:-1]])


def _is_numeric(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows[-50:] if column < len(row) and row[column]]
    return sum(map(is_value, cells)) > len(cells) / 2


def _numbers(cells: Any, strays: Counter[str]) -> Values:
    """Return a pandas column as numbers, and count in `strays` the texts that are none."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(np.float64, copy=True)
    else:
        texts = [str(cell) for cell in cells.tolist()]
        values = np.array([parse_sample(text) for text in texts], np.float64)
        non_numbers = (unquote(texts[i]) for i in np.flatnonzero(np.isnan(values)))
        strays.update(text[:30] for text in non_numbers if text not in MISSING)
    values[np.abs(values) > 1e30] = np.nan
    return values


def _seconds(cells: Any) -> Values:
    """Return a pandas column of time stamps as seconds: since 1970 if they have ISO dates."""
    import pandas as pd

    texts = [str(cell) for cell in cells.tolist()]
    if not any(ISO_DATE.match(text) for text in texts[:20]):
        return np.array([parse_stamp(text) for text in texts], np.float64)
    if any("," in text for text in texts[:20]):
        texts = [text.replace(",", ".") for text in texts]
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    days = (times.as_unit("us") - pd.Timestamp(0, tz="UTC").as_unit("us")) / pd.Timedelta(days=1)
    return np.asarray(days, np.float64) * DAY_S

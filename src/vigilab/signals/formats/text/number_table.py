"""Columns of numbers in a text file of any size, parsed a block at a time."""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.formats.text.head import Head
from vigilab.tables.clock import DAY_S, ISO_DATE, parse_stamp
from vigilab.tables.numbers import (
    MISSING,
    has_thousands,
    is_number,
    is_value,
    parse_sample,
    unquote,
)
from vigilab.tables.separators import guess_separator, split_line

Values = NDArray[np.float64]

_BLOCK_CHARS = 2**23
_COMMENT = re.compile(r"^ *\"?(?:%|//|#(?!N/A|[A-Z/0]+[!?])).*\n", re.MULTILINE)


@dataclass(frozen=True)
class NumberTable:
    """`above` are the cells of the lines before the first of `rows`, which are a sample."""

    head: Head
    separator: str
    n_skipped: int
    above: list[list[str]]
    rows: list[list[str]]

    @classmethod
    def of(cls, head: Head) -> "NumberTable":
        lines = {
            i: line
            for i, line in enumerate(head.lines[:2000])
            if line.strip(' \t,;"') and not _COMMENT.match(line + "\n")
        }
        separator = guess_separator(list(lines.values()))
        rows = {i: split_line(line, separator) for i, line in lines.items()}
        data = [i for i, row in rows.items() if _is_data(row)]
        if not data:
            raise UserError(
                f"{head.path} has no columns of numbers, so it is not a signal. Give the "
                "recording's file; labels go with --hypnogram."
            )
        # A title such as "Rate,250" has text where the rows have numbers, or fewer cells.
        sample = [rows[i] for i in data[-200:]]
        width = Counter(map(len, sample)).most_common(1)[0][0]
        numeric = [c for c in range(width) if _is_numeric(sample, c)]

        def fits(row: list[str]) -> bool:
            return all(c < len(row) and is_value(row[c]) for c in numeric)

        first = next((i for i in rows if fits(rows[i]) and _starts(rows[i])), data[0])
        before = rows.get(first - 1, [])
        if len(before) == width and _starts(before) and all(re.search(r"\d", c) for c in before):
            first -= 1  # a row with a mistyped cell, not a heading
        if _numbers_columns(rows[first]):
            first = next((i for i in rows if i > first), first)
        above = [split_line(line.lstrip("#%/ "), separator) for line in head.lines[:first]]
        kept = [row for i, row in rows.items() if i >= first]
        return cls(head, separator, first, [row for row in above if any(row)], kept[:500])

    @property
    def width(self) -> int:
        return max(len(row) for row in self.rows)

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def is_numeric(self, column: int) -> bool:
        return _is_numeric(self.rows, column)

    def is_clock(self, column: int) -> bool:
        cells = self.cells(column)[:20]
        return sum(parse_stamp(cell) >= 0 for cell in cells) > len(cells) / 2

    def read(self, columns: list[int]) -> tuple[dict[int, Values], list[str]]:
        """These columns, clock times as seconds, and notes on what was not a number."""
        import pandas as pd

        if (width := self.width) <= max(columns):
            raise UserError(f"{self.head.path} lacks columns that it names. Export it again.")
        clocks = [column for column in columns if self.is_clock(column)]
        grouped = [column for column in columns if has_thousands(self.cells(column))]
        has_commas = any("," in cell for c in columns if c not in clocks for cell in self.cells(c))
        separator = {", ": ";", " ": r"\s+"}.get(self.separator, self.separator)
        parts: dict[int, list[Values]] = {column: [] for column in columns}
        strays: Counter[str] = Counter()
        n_blank = 0
        for block in self._blocks():
            n_blank += block.rstrip().count("\n\n") if width == 1 else 0
            # A first row of full width keeps short and long rows in their columns.
            ruler = (" " if self.separator == " " else separator).join(["0"] * width) + "\n"
            text = block.replace(", ", ";") if self.separator == ", " else block
            try:
                frame = pd.read_csv(
                    io.BytesIO((ruler + text).encode()),
                    sep=separator,
                    header=None,
                    usecols=list(parts),
                    dtype=dict.fromkeys(clocks + grouped, object),
                    decimal="," if has_commas and separator != "," else ".",
                    na_values=MISSING,
                    skipinitialspace=True,
                    low_memory=False,
                )[1:]
            except (ValueError, OverflowError) as error:
                raise UserError(
                    f"{self.head.path} is not a regular table ({str(error).strip()}). "
                    "Export it again."
                ) from None
            # A stray quotation mark would swallow the rows up to the next one.
            if '"' in text and len(frame) < len(re.findall(r"(?m)^.*\d", text)):
                raise UserError(f"{self.head.path} has an unpaired quotation mark. Remove it.")
            for column, found in parts.items():
                cells = frame[column]
                if column in grouped:
                    cells = cells.replace(r"[.,](?=\d{3}\b)", "", regex=True)
                found.append(_seconds(cells) if column in clocks else _numbers(cells, strays))
        values = {column: np.concatenate([[], *found]) for column, found in parts.items()}
        # Empty rows and a footer are not samples.
        filled = np.flatnonzero(np.any([np.isfinite(v) for v in values.values()], axis=0))
        end = filled[-1] + 1 if len(filled) else 0
        notes = self._check(strays, end)
        if 0 < n_blank < end / 2:
            notes.append(f"{n_blank} empty lines are passed over, not taken for missing samples")
        return {column: found[:end] for column, found in values.items()}, notes

    def _check(self, strays: Counter[str], n_rows: int) -> list[str]:
        example = f", such as {next(iter(strays))!r}" if strays else ""
        if n_rows < 2 or strays.total() > max(n_rows / 10, 3):
            raise UserError(
                f"{self.head.path} has too few numbers for a signal: {n_rows} rows, and "
                f"{strays.total()} cells of text{example}. Check that it is the right file."
            )
        return [f"{strays.total()} cells are not numbers{example}"] if strays else []

    def _blocks(self) -> Iterator[str]:
        with self.head.path.open(encoding=self.head.encoding, errors="replace") as file:
            for _ in range(self.n_skipped):
                file.readline()
            while block := file.read(_BLOCK_CHARS):
                block += file.readline(_BLOCK_CHARS)
                for mark in "\0\x1a\ufeff":
                    block = block.replace(mark, "")
                whole, _, last = block.rpartition("\n")
                # A recorder that is switched off leaves half a row.
                if len(split_line(last[:10_000], self.separator)) < min(map(len, self.rows[:20])):
                    block = whole
                block += "\n"
                yield _COMMENT.sub("", block) if any(mark in block for mark in "#%/") else block


def _is_data(row: list[str]) -> bool:
    return any(map(is_number, row))


def _starts(row: list[str]) -> bool:
    """A signal may begin with missing values."""
    return any((cell not in ("", "-") and is_value(cell)) or parse_stamp(cell) >= 0 for cell in row)


def _numbers_columns(row: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2."""
    return len(row) > 1 and row in (
        [str(i) for i in range(len(row))] if len(row) > 2 else None,
        ["", *(str(i) for i in range(len(row) - 1))],
    )


def _is_numeric(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows[-50:] if column < len(row) and row[column]]
    return sum(map(is_value, cells)) > len(cells) / 2


def _numbers(cells: Any, strays: Counter[str]) -> Values:
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(np.float64, copy=True)
    else:
        texts = [str(cell) for cell in cells.tolist()]
        values = np.array([parse_sample(text) for text in texts], np.float64)
        odd = (unquote(texts[i]) for i in np.flatnonzero(np.isnan(values)))
        strays.update(text[:30] for text in odd if text not in MISSING)
    values[np.abs(values) > 1e30] = np.nan
    return values


def _seconds(cells: Any) -> Values:
    import pandas as pd

    texts = [str(cell) for cell in cells.tolist()]
    if not any(ISO_DATE.match(text) for text in texts[:20]):
        return np.array([parse_stamp(text) for text in texts], np.float64)
    if any("," in text for text in texts[:20]):
        texts = [text.replace(",", ".") for text in texts]
    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    days = (times.as_unit("us") - pd.Timestamp(0, tz="UTC").as_unit("us")) / pd.Timedelta(days=1)
    return np.asarray(days, np.float64) * DAY_S

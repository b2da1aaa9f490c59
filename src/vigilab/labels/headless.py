"""Telling the columns of a table without a header by what they hold."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.labels.columns import column, index_of, is_clock_column
from vigilab.labels.scoring import are_whole_windows
from vigilab.labels.stages import parse_code
from vigilab.labels.times import is_time, numbers_in
from vigilab.labels.words import LabelSettings, Vocabulary, option_for
from vigilab.tables.headed import HeadedTable, splittings
from vigilab.tables.numbers import parse_number
from vigilab.tables.text import is_comment

_CODES = range(-2, 11)
_MOST_TITLE_LINES = 200


def headless_table(
    path: Path, settings: LabelSettings, vocabulary: Vocabulary
) -> HeadedTable | None:
    """Its header holds the columns' numbers. None if the rows have one cell, or no stages."""
    for all_rows in splittings(path):
        rows = [
            (line, _without_empty_end(cells))
            for line, cells in all_rows
            if any(cells) and not is_comment(cells[0])
        ]
        if len(rows) < 2:
            continue
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
        first = next(
            (i for i, (_, cells) in enumerate(rows) if _is_row(cells, width, vocabulary)), None
        )
        if width < 2 or first is None or first > min(_MOST_TITLE_LINES, len(rows) - 2):
            continue
        title = tuple(", ".join(cells) for line, cells in all_rows if line < rows[first][0])
        header = [f"column {number + 1}" for number in range(width)]
        table = HeadedTable(path, header, {}, rows[first:], title)
        if (stage := _stage_column(table, settings, vocabulary)) is not None:
            table.columns.update(_time_columns(table, stage, settings), stage=stage)
            return table
    return None


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _is_row(cells: list[str], width: int, vocabulary: Vocabulary) -> bool:
    has_time = any(map(is_time, cells))
    return (
        len(cells) == width
        and bool(cells[0])
        and (has_time or all(map(vocabulary.knows, cells)))
        and (is_time(cells[0]) or any(map(vocabulary.knows, cells)))
    )


def _numbered(wanted: str | int, table: HeadedTable, name: str) -> int:
    index = index_of(wanted, table.header)
    if index is None:
        raise UserError(
            f"{table.path} has no column '{wanted}'. It has no header, so set {option_for(name)} "
            f"to a number from 1 to {len(table.header)}."
        )
    return index


def _stage_column(
    table: HeadedTable, settings: LabelSettings, vocabulary: Vocabulary
) -> int | None:
    if settings.column is not None:
        return _numbered(settings.column, table, "stage_column")
    columns = [column(table.rows, index) for index in range(len(table.header))]
    found = [i for i, words in enumerate(columns) if any(map(vocabulary.names_a_stage, set(words)))]
    codes = set(vocabulary.numbers or _CODES)
    found = found or [
        index
        for index, words in enumerate(columns)
        if all(parse_code(word) in codes or parse_code(word) in _CODES for word in set(words))
        and not _rises(words)
    ]
    # A column that never changes is no night's stages, if another one does.
    found = [index for index in found if len(set(columns[index])) > 1] or found
    # Nor is one of 0 and 1 beside one of more codes: SpiSOP and SleepTrip flag movements so.
    if any(len(set(columns[index])) > 2 for index in found):
        found = [index for index in found if set(map(parse_code, columns[index])) != {0, 1}]
    if len({tuple(columns[index]) for index in found}) > 1:
        raise UserError(
            f"{table.path} has no header, and its columns {listed(i + 1 for i in found)} could "
            f"each hold the stages. Set {option_for('stage_column')} to the number of one."
        )
    return found[0] if found else None


def _rises(words: list[str]) -> bool:
    numbers = [parse_number(word, ".") for word in words]
    return all(a is not None and b is not None and a < b for a, b in pairwise(numbers))


def _time_columns(table: HeadedTable, stage: int, settings: LabelSettings) -> dict[str, int]:
    others = [index for index in range(len(table.header)) if index != stage]
    clocks = [index for index in others if is_clock_column(table.rows, index)]
    numbers = {i: found for i in others if i not in clocks and (found := _numbers(table, i))}
    rising = [
        i
        for i, own in numbers.items()
        if own == sorted(own) and len(set(own)) > len(own) / 3 and own[-1] > own[0]
    ]
    counters = [i for i in rising if _counts(numbers[i])]
    timed = clocks + [index for index in rising if index not in counters]
    if settings.time_column is not None:
        named = _numbered(settings.time_column, table, "time_column")
        timed = [] if named in counters else [named, *(i for i in timed if i > named)]
        counters = [named]
    if not timed and counters:
        return {"epoch": counters[0]}
    if not timed:
        runs = [i for i, own in numbers.items() if are_whole_windows(own, settings.label_s)]
        return {"duration": runs[0]} if len(runs) == 1 else {}
    onset = timed[0]
    starts = column(table.rows, onset)
    for index in timed[1:]:
        ends = column(table.rows, index)
        if sum(a == b for a, b in zip(ends, starts[1:], strict=False)) >= (len(starts) - 1) / 2:
            return {"onset": onset, "end": index}
    # The column after the onsets holds durations, unless it is a flag or a count.
    again = rising if onset in clocks else []  # a clock may be followed by the same in seconds
    following = next((index for index in others if index > onset and index not in again), None)
    if (
        following in numbers
        and following not in counters
        and max(numbers[following]) >= settings.label_s / 2
    ):
        is_end = (
            following in rising
            and onset in numbers
            and all(
                end > start for start, end in zip(numbers[onset], numbers[following], strict=True)
            )
            and len(starts) > 2
        )
        return {"onset": onset, "end" if is_end else "duration": following}
    return {"onset": onset}


def _numbers(table: HeadedTable, index: int) -> list[float] | None:
    cells = list(zip((line for line, _ in table.rows), column(table.rows, index), strict=True))
    return numbers_in(cells, table.path) if any(text for _, text in cells[:1]) else None


def _counts(numbers: list[float]) -> bool:
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return all(number.is_integer() for number in numbers) and steps.count(1) > len(steps) / 2

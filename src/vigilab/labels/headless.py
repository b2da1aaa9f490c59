"""Telling the columns of a table without a header by what they hold."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.labels.columns import column, index_of, is_clock_column, is_title_row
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
    """Return a table without a header, with "column 1", "column 2" and so on as its headings.

    The result is None if the rows have one cell each, or no stages.
    """
    for all_rows in splittings(path):
        rows = [
            (line, _without_empty_end(cells))
            for line, cells in all_rows
            if any(cells) and not is_comment(cells[0])
        ]
        if len(rows) < 2:
            continue
        width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
        data_rows = (i for i, (_, cells) in enumerate(rows) if _is_data(cells, width, vocabulary))
        first = next(data_rows, None)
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


def _is_data(cells: list[str], width: int, vocabulary: Vocabulary) -> bool:
    """Return whether a row holds times or stages, and so is no part of a title."""
    if len(cells) != width or not cells[0] or is_title_row(cells):
        return False
    known = [vocabulary.knows(cell) for cell in cells]
    return is_time(cells[0]) or all(known) or (any(known) and any(map(is_time, cells)))


def _users_column(wanted: str | int, table: HeadedTable, name: str) -> int:
    """Return the index of the column that the user gave in the setting `name`."""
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
    """Return the index of the column of stages, or None. Refuse several that could be it."""
    if settings.column is not None:
        return _users_column(settings.column, table, "stage_column")
    columns = [column(table.rows, index) for index in range(len(table.header))]
    words = [set(cells) for cells in columns]
    candidates = [i for i in range(len(columns)) if any(map(vocabulary.names_a_stage, words[i]))]
    if not candidates:
        codes = {*_CODES, *(vocabulary.numbers or ())}
        coded = [i for i in range(len(columns)) if set(map(parse_code, words[i])) <= codes]
        candidates = [i for i in coded if not _always_rises(columns[i])]
    # A column that never changes is no night's stages, if another one does.
    candidates = [i for i in candidates if len(words[i]) > 1] or candidates
    # Nor is one of 0 and 1 beside one of more codes: SpiSOP and SleepTrip flag movements so.
    if any(len(words[i]) > 2 for i in candidates):
        candidates = [i for i in candidates if set(map(parse_code, words[i])) != {0, 1}]
    if len({tuple(columns[i]) for i in candidates}) > 1:
        raise UserError(
            f"{table.path} has no header, and its columns {listed(i + 1 for i in candidates)} "
            f"could each hold the stages. Set {option_for('stage_column')} to the number of one."
        )
    return candidates[0] if candidates else None


def _always_rises(words: list[str]) -> bool:
    numbers = [parse_number(word, ".") for word in words]
    return all(a is not None and b is not None and a < b for a, b in pairwise(numbers))


def _time_columns(table: HeadedTable, stage: int, settings: LabelSettings) -> dict[str, int]:
    """Return the index of each of "onset", "end", "duration" and "epoch" that the table has."""
    indices = [index for index in range(len(table.header)) if index != stage]
    clocks = [index for index in indices if is_clock_column(table.rows, index)]
    numbers = {i: values for i in indices if i not in clocks and (values := _numbers(table, i))}
    rising = [index for index in numbers if _rises_like_onsets(numbers[index])]
    counters = [index for index in rising if _counts_up(numbers[index])]
    timed = clocks + [index for index in rising if index not in counters]
    if settings.time_column is not None:
        named = _users_column(settings.time_column, table, "time_column")
        timed = [] if named in counters else [named, *(i for i in timed if i > named)]
        counters = [named]
    if not timed and counters:
        return {"epoch": counters[0]}
    if not timed:
        runs = [index for index in numbers if are_whole_windows(numbers[index], settings.label_s)]
        return {"duration": runs[0]} if len(runs) == 1 else {}
    onset = timed[0]
    starts = column(table.rows, onset)
    for index in timed[1:]:
        ends = column(table.rows, index)
        if sum(a == b for a, b in zip(ends, starts[1:], strict=False)) >= (len(starts) - 1) / 2:
            return {"onset": onset, "end": index}
    # The column after the onsets holds durations or ends, unless it is a flag or a count.
    skipped = rising if onset in clocks else []  # a clock may be followed by the same in seconds
    after = next((index for index in indices if index > onset and index not in skipped), None)
    if after not in numbers or after in counters or max(numbers[after]) < settings.label_s / 2:
        return {"onset": onset}
    may_be_end = after in rising and onset in numbers and len(starts) > 2
    if may_be_end and all(a < b for a, b in zip(numbers[onset], numbers[after], strict=True)):
        return {"onset": onset, "end": after}
    return {"onset": onset, "duration": after}


def _numbers(table: HeadedTable, index: int) -> list[float] | None:
    """Return a column's numbers, or None if it holds none or its first cell is empty."""
    cells = list(zip((line for line, _ in table.rows), column(table.rows, index), strict=True))
    return numbers_in(cells, table.path) if cells[0][1] else None


def _rises_like_onsets(numbers: list[float]) -> bool:
    is_varied = len(set(numbers)) > len(numbers) / 3
    return is_varied and numbers == sorted(numbers) and numbers[-1] > numbers[0]


def _counts_up(numbers: list[float]) -> bool:
    """Return whether the numbers are whole and mostly rise by 1, as those of epochs do."""
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    return all(number.is_integer() for number in numbers) and steps.count(1) > len(steps) / 2

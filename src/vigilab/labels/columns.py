"""Which columns of a table with a header hold the stages, the times and the scorers."""

import re
from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError, listed, suggest
from vigilab.labels.events import TIME_HEADINGS
from vigilab.labels.overlap import five_class
from vigilab.labels.scorers import is_person, is_program
from vigilab.labels.stages import NO_STAGE
from vigilab.labels.times import is_time
from vigilab.labels.title import Title, read_title
from vigilab.labels.words import LabelSettings, Vocabulary, option_for
from vigilab.tables.clock import parse_clock
from vigilab.tables.headed import HeadedTable, Row, fold_accents, name_and_unit, tables_in

# These may also name arousals, lights and the like.
EVENT_HEADINGS = (
    "event", "events", "trialtype", "description", "annotation", "annotations", "type", "eventtype",
    "eventname", "name", "label", "class", "text", "comment", "marker",
    "evenement", "ereignis", "evento", "descripcion", "descrizione", "beschreibung", "vnement",
)  # fmt: skip
EVENT_TABLE_HEADINGS = TIME_HEADINGS | {"stage": EVENT_HEADINGS}
_STAGE_HEADING = re.compile(
    r"stag(e|ing)|stad[ie]|hypno|ipno|etapa|^(schlaf|sleep)?(fase|phase)"
    r"|^(label|scor(e|er|ing)|rater|state|class|value|expert|sleep|schlaf|sommeil|sueno|sonno)s?\d*$"
)
_SCORER_HEADING = re.compile(
    r"(scorer|rater|annotator)(id|name)?|(annotation|scoring)?method|scoredby|session|run"
)


def column(rows: list[Row], index: int) -> list[str]:
    """Return the text in one column of each row, or "" where the row is too short."""
    return [cells[index] if index < len(cells) else "" for _, cells in rows]


def is_event_heading(heading: str) -> bool:
    """Return whether a heading names a column in which events may stand among the stages."""
    return name_and_unit(heading)[0] in EVENT_HEADINGS


def is_title_row(cells: list[str]) -> bool:
    """Return whether a row states a fact, as 'Start time,23:57:00' does, and so is no header."""
    is_pair = sum(map(bool, cells)) == 2 and "0" not in cells  # pandas heads a nameless column "0"
    return is_pair and read_title([", ".join(cells)]) != Title()


def headed_table(path: Path, settings: LabelSettings, vocabulary: Vocabulary) -> HeadedTable | None:
    """Return the first table with a header, times and a column of stages.

    Failing that, return the last such table without times, or None.
    """

    def may_be_header(cells: list[str], times: dict[str, int]) -> bool:
        # 'Stage 1' is a stage, unless it stands beside the heading of a time.
        is_row = not times and any(is_time(c) or vocabulary.names_a_stage(c) for c in cells)
        # A spreadsheet pads a title with empty cells; pandas leaves only the first unnamed.
        is_wide = len(cells) > 1 and (bool(times) or any(cells[1:]))
        return is_wide and not is_row and not is_title_row(cells)

    fallback = None
    for table in tables_in(path, TIME_HEADINGS, may_be_header):
        # A title may be split into cells too, but they do not line up with the rows.
        if not (table.columns or _is_as_wide_as_its_rows(table)) or not table.rows:
            continue
        if candidates := _candidates(table, settings, vocabulary):
            if _has_its_times(table):
                return _with_columns(table, candidates, settings, vocabulary)
            if _is_as_wide_as_its_rows(table):
                fallback = (table, candidates)
    return _with_columns(*fallback, settings, vocabulary) if fallback else None


def _is_as_wide_as_its_rows(table: HeadedTable) -> bool:
    """Return whether the row under the header looks like data, and has a cell for each heading."""
    first = table.rows[0][1] if table.rows else []
    is_data = any(map(is_time, first)) or len(table.rows) < 2 or len(first) == len(table.rows[1][1])
    return sum(map(bool, first)) > 1 and len(first) == len(table.header) and is_data


def _has_its_times(table: HeadedTable) -> bool:
    """Return whether times stand under the heading of the onsets or epochs.

    'Start Time: ...' in a title, or the upper row of a header, has no times right under it.
    """
    role = "onset" if "onset" in table.columns else "epoch"
    if role not in table.columns:
        return False
    cells = [text for _, text in table.cells(role)[:20]]
    is_aligned = len(table.rows[0][1]) == len(table.header)
    return is_time(cells[0]) or (is_aligned and any(map(is_time, cells)))


def index_of(wanted: str | int, header: list[str]) -> int | None:
    """Return the index of the column with a heading, or else with a number from 1; or None."""
    names = [fold_accents(cell) for cell in header]
    if (name := fold_accents(str(wanted))) in names:
        return names.index(name)
    return int(name) - 1 if name.isdecimal() and 1 <= int(name[:9]) <= len(header) else None


def _candidates(table: HeadedTable, settings: LabelSettings, vocabulary: Vocabulary) -> list[int]:
    """Return the index of the column that the user named, or of each that may hold stages."""
    if settings.column is not None:
        index = index_of(settings.column, table.header)
        return [] if index is None else [index]
    free = [index for index in range(len(table.header)) if index not in table.columns.values()]
    return [i for i in free if _holds_stages(table.header[i], column(table.rows, i), vocabulary)]


def _holds_stages(heading: str, words: list[str], vocabulary: Vocabulary) -> bool:
    known = {word for word in set(words) if vocabulary.knows(word)}
    n_named = sum(map(vocabulary.names_a_stage, words))
    if is_event_heading(heading):
        return n_named > 0 or known == set(words)
    if _STAGE_HEADING.search(fold_accents(heading)) or is_person(heading) or is_program(heading):
        holds_scorers = _SCORER_HEADING.fullmatch(fold_accents(heading)) and not n_named
        return 0 < len(known) < 15 and not holds_scorers
    return n_named > len(words) / 2


def _with_columns(
    table: HeadedTable, candidates: list[int], settings: LabelSettings, vocabulary: Vocabulary
) -> HeadedTable:
    """Return the table with its column of stages chosen, and its columns of times settled."""
    columns = table.columns | {"stage": _choose_column(table, candidates, vocabulary)}
    if settings.time_column is not None:
        index = index_of(settings.time_column, table.header)
        if index is None:
            hint = suggest(settings.time_column, table.header)
            raise UserError(f"{table.path} has no time column '{settings.time_column}'. {hint}")
        if columns.get("epoch") == index:
            columns.pop("onset", None)
        else:
            columns["onset"] = index
    elif not {"onset", "epoch"} & columns.keys():
        clocks = (i for i in range(len(table.header)) if is_clock_column(table.rows, i))
        columns |= dict(zip(("onset", "end"), clocks, strict=False))
    return replace(table, columns=columns)


def is_clock_column(rows: list[Row], index: int) -> bool:
    """Return whether a column mostly holds clock times, which change from row to row."""
    cells = column(rows[:50], index)
    is_moving = len(set(cells)) > max(1, len(cells) / 4)  # a date, 04.03.21, looks like a clock
    return is_moving and sum(parse_clock(cell) is not None for cell in cells) > 0.8 * len(cells)


def _choose_column(table: HeadedTable, candidates: list[int], vocabulary: Vocabulary) -> int:
    """Choose the column of stages among candidates, and refuse equally good ones that disagree.

    A person's column beats a program's, and names beat numbers.
    """
    words = {index: column(table.rows, index) for index in candidates}
    named = {i: sum(map(vocabulary.names_a_stage, words[i])) for i in candidates}
    candidates = [i for i in candidates if not is_program(table.header[i])] or candidates
    candidates = [i for i in candidates if is_person(table.header[i])] or candidates
    candidates = [i for i in candidates if named[i]] or candidates
    # A column of events that mixes stages with other events wins: beside it, a column of stages
    # only says what stage the sleeper was in at each event. One that rarely names a stage loses.
    of_events = [i for i in candidates if is_event_heading(table.header[i])]
    rare = [i for i in of_events if named[i] <= len(table.rows) / 10]
    mixed = [i for i in of_events if i not in rare and not all(map(vocabulary.knows, words[i]))]
    candidates = mixed or [i for i in candidates if i not in rare] or candidates
    readings = {
        tuple(five_class(vocabulary.stage_of(word or NO_STAGE) or word) for word in words[index])
        for index in candidates
    }
    if len(readings) > 1:
        raise UserError(
            f"{table.path} has several columns of stages that disagree: "
            f"{listed(table.header[i] for i in candidates)}. Set {option_for('stage_column')}."
        )
    return max(candidates, key=lambda index: len(set(words[index])))  # S3 and S4 say more than N3


def scorers_of(table: HeadedTable) -> list[str]:
    """Return each row's scorer, joined from all the columns that name one; "" if none does."""
    columns = [
        column(table.rows, index)
        for index, heading in enumerate(table.header)
        if _SCORER_HEADING.fullmatch(fold_accents(heading)) and index not in table.columns.values()
    ]
    rows = range(len(table.rows))
    return [" / ".join(names[row] for names in columns if names[row]) for row in rows]

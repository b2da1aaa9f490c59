"""Which columns of a table with a header hold the stages, the times and the scorers."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError, listed, suggest
from vigilab.labels.events import TIME_HEADINGS
from vigilab.labels.overlap import five_class
from vigilab.labels.scorers import is_person, is_program
from vigilab.labels.stages import NO_STAGE
from vigilab.labels.times import is_time
from vigilab.labels.words import LabelSettings, Vocabulary, option_for
from vigilab.tables.clock import parse_clock
from vigilab.tables.headed import HeadedTable, Row, fold_accents, name_and_unit, tables_in

# These may also name arousals, lights and the like.
EVENT_HEADINGS = (
    "event", "events", "trialtype", "description", "annotation", "annotations", "type", "eventtype",
    "eventname", "name", "label", "class", "text", "comment", "marker",
    "evenement", "ereignis", "evento", "descripcion", "descrizione", "beschreibung", "vnement",
)  # fmt: skip
_STAGE_HEADING = re.compile(
    r"stag(e|ing)|stad[ie]|hypno|ipno|etapa|^(schlaf|sleep)?(fase|phase)"
    r"|^(label|scor(e|er|ing)|rater|state|class|value|expert|sleep|schlaf|sommeil|sueno|sonno)s?\d*$"
)
_SCORER_HEADING = re.compile(
    r"(scorer|rater|annotator)(id|name)?|(annotation|scoring)?method|scoredby|session|run"
)


def column(rows: list[Row], index: int) -> list[str]:
    return [cells[index] if index < len(cells) else "" for _, cells in rows]


def is_event_heading(heading: str) -> bool:
    return name_and_unit(heading)[0] in EVENT_HEADINGS


def headed_table(path: Path, settings: LabelSettings, vocabulary: Vocabulary) -> HeadedTable | None:
    """The first table that has a column of stages under a header."""

    def may_be_header(cells: list[str], times: dict[str, int]) -> bool:
        # 'Stage 1' is a stage, unless it stands beside the heading of a time.
        is_row = not times and any(is_time(c) or vocabulary.names_a_stage(c) for c in cells)
        # A spreadsheet pads a title with empty cells; pandas leaves only the first unnamed.
        return len(cells) > 1 and not is_row and (bool(times) or any(cells[1:]))

    fallback = None
    for table in tables_in(path, TIME_HEADINGS, may_be_header):
        # A title may be split into cells too, but they do not line up with the rows.
        if not (table.columns or _is_as_wide_as_its_rows(table)) or not table.rows:
            continue
        if candidates := list(_stage_columns(table, settings, vocabulary)):
            if _has_its_times(table):
                return _with_columns(table, candidates, settings, vocabulary)
            fallback = (table, candidates) if _is_as_wide_as_its_rows(table) else fallback
    return fallback and _with_columns(*fallback, settings, vocabulary)


def _is_as_wide_as_its_rows(table: HeadedTable) -> bool:
    first = table.rows[0][1] if table.rows else []
    is_data = any(map(is_time, first)) or len(table.rows) < 2 or len(first) == len(table.rows[1][1])
    return sum(map(bool, first)) > 1 and len(first) == len(table.header) and is_data


def _has_its_times(table: HeadedTable) -> bool:
    """'Start Time: ...' in a title, or the upper row of a header, has no times right under it."""
    role = next((role for role in ("onset", "epoch") if role in table.columns), None)
    if role is None:
        return False
    cells = [text for _, text in table.cells(role)[:20]]
    return is_time(cells[0]) or (
        len(table.rows[0][1]) == len(table.header) and any(map(is_time, cells))
    )


def index_of(wanted: str | int, header: list[str]) -> int | None:
    """A heading, or else a number from 1."""
    names = [fold_accents(cell) for cell in header]
    if (name := fold_accents(str(wanted))) in names:
        return names.index(name)
    return int(name) - 1 if name.isdecimal() and 1 <= int(name[:9]) <= len(header) else None


def _stage_columns(
    table: HeadedTable, settings: LabelSettings, vocabulary: Vocabulary
) -> Iterator[int]:
    if settings.column is not None:
        if (index := index_of(settings.column, table.header)) is not None:
            yield index
        return
    for index, heading in enumerate(table.header):
        if index in table.columns.values():
            continue
        words = column(table.rows, index)
        distinct = set(words)
        known = {word for word in distinct if vocabulary.knows(word)}
        names = sum(map(vocabulary.names_a_stage, words))
        if is_event_heading(heading):
            holds_stages = names > 0 or known == distinct
        elif (
            _STAGE_HEADING.search(fold_accents(heading))
            or is_person(heading)
            or is_program(heading)
        ):
            is_scorer = _SCORER_HEADING.fullmatch(fold_accents(heading)) and not names
            holds_stages = bool(known) and len(known) < 15 and not is_scorer
        else:
            holds_stages = names > len(words) / 2
        if holds_stages:
            yield index


def _with_columns(
    table: HeadedTable, candidates: list[int], settings: LabelSettings, vocabulary: Vocabulary
) -> HeadedTable:
    columns = table.columns | {"stage": _choose(table, candidates, vocabulary)}
    if settings.time_column is not None:
        index = index_of(settings.time_column, table.header)
        if index is None:
            raise UserError(
                f"{table.path} has no time column '{settings.time_column}'. "
                f"{suggest(settings.time_column, table.header)}"
            )
        if columns.get("epoch") == index:
            columns.pop("onset", None)
        else:
            columns["onset"] = index
    elif not {"onset", "epoch"} & columns.keys():
        clocks = (i for i in range(len(table.header)) if is_clock_column(table.rows, i))
        columns |= dict(zip(("onset", "end"), clocks, strict=False))
    return replace(table, columns=columns)


def is_clock_column(rows: list[Row], index: int) -> bool:
    cells = column(rows[:50], index)
    is_moving = len(set(cells)) > max(1, len(cells) / 4)  # a date, 04.03.21, looks like a clock
    return is_moving and sum(parse_clock(cell) is not None for cell in cells) > 0.8 * len(cells)


def _choose(table: HeadedTable, candidates: list[int], vocabulary: Vocabulary) -> int:
    """A person's beats a program's, and names beat numbers. Columns that disagree are refused."""
    words = {index: column(table.rows, index) for index in candidates}
    named = {i: sum(map(vocabulary.names_a_stage, words[i])) for i in candidates}
    candidates = [i for i in candidates if not is_program(table.header[i])] or candidates
    candidates = [i for i in candidates if is_person(table.header[i])] or candidates
    candidates = [i for i in candidates if named[i]] or candidates
    # A column of events that holds the stages tells their rows from those of other events, beside
    # which a column of stages says what stage the sleeper was in.
    of_events = [i for i in candidates if is_event_heading(table.header[i])]
    mixed = [
        i
        for i in of_events
        if named[i] > len(table.rows) / 10 and not all(map(vocabulary.knows, words[i]))
    ]
    rare = [i for i in of_events if named[i] <= len(table.rows) / 10]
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
    """Each row's scorer, from the columns that name one; empty if there are none."""
    indices = [
        index
        for index, heading in enumerate(table.header)
        if _SCORER_HEADING.fullmatch(fold_accents(heading)) and index not in table.columns.values()
    ]
    columns = [column(table.rows, index) for index in indices]
    return [
        " / ".join(filter(None, (own[row] for own in columns))) for row in range(len(table.rows))
    ]

"""Sleep stages in a table: CSV, TSV or xlsx, BIDS events, and RemLogic's text export."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from vigilab.errors import UserError, listed, suggest
from vigilab.signals.edf_layout import Annotation
from vigilab.signals.intervals import Intervals
from vigilab.signals.labels.annotations import stages_of_events
from vigilab.signals.labels.events import TIME_HEADINGS, spans_s
from vigilab.signals.labels.lines import in_a_row
from vigilab.signals.labels.times import numbers_in
from vigilab.signals.labels.words import LabelSettings, is_stage_word, legend_in, to_stages
from vigilab.signals.recording import Timeline
from vigilab.signals.stages import NO_STAGE, parse_code, parse_stage
from vigilab.signals.table import Row, Table, plain, splittings, tables_in
from vigilab.signals.text import is_comment

# These may also name arousals, lights and the like, which are passed over.
_EVENT_HEADINGS = ("event", "trialtype", "description", "annotation", "type", "eventtype")
_STAGE_HEADING = re.compile(r"stage|stadi|hypno|^(label|score|scoring|state|class|value|expert)s?$")
_BY_A_PERSON = re.compile(r"hum|expert|manual|consensus")


def find_stage_table(path: Path, settings: LabelSettings) -> Table | None:
    """None if the file is no table, but perhaps a stage a line."""
    found = tables_in(
        path,
        TIME_HEADINGS,
        lambda header, times: len(header) > 1 and bool(_candidates(header, times, settings)),
    )
    # The upper row of a two-row header may name stages too, but no times.
    for table in sorted(found, key=lambda table: not table.columns):
        candidates = [
            i
            for i in _candidates(table.header, table.columns, settings)
            if _share_of_stages(table.rows, i) > 0
        ]
        # A title may hold such a word too, but it has no times beside it.
        if candidates and (table.columns or _is_as_wide_as_its_rows(table)):
            return replace(table, columns=table.columns | {"stage": _choose(table, candidates)})
    timed = next(tables_in(path, TIME_HEADINGS, lambda _, roles: bool(roles)), None)
    if timed and len(timed.columns) > 1 and not settings.column:
        others = set(range(len(timed.header))) - set(timed.columns.values())
        if not any(_share_of_stages(timed.rows, index) for index in others):
            raise UserError(f"{path} has times, but no stages beside them. Add a column 'stage'.")
    if settings.column:
        header = timed.header if timed else []
        raise UserError(
            f"{path} has no stage column '{settings.column}'. {suggest(settings.column, header)}"
        )
    return _without_header(path)


def _is_as_wide_as_its_rows(table: Table) -> bool:
    return sum(map(bool, table.rows[0][1])) > 1 and len(table.rows[0][1]) == len(table.header)


def _candidates(header: list[str], times: dict[str, int], settings: LabelSettings) -> list[int]:
    """'Stage 1' is a stage, unless it stands beside the heading of a time."""
    names = [plain(cell) for cell in header]
    if settings.column:
        return [index for index, name in enumerate(names) if name == plain(settings.column)]
    return [
        index
        for index, name in enumerate(names)
        if (name in _EVENT_HEADINGS or _STAGE_HEADING.search(name))
        and (times or not parse_stage(header[index]))
    ]


def _column(rows: list[Row], index: int) -> list[str]:
    return [cells[index] if index < len(cells) else "" for _, cells in rows]


def _share_of_stages(rows: list[Row], index: int) -> float:
    return sum(map(is_stage_word, _column(rows, index))) / max(len(rows), 1)


def _choose(table: Table, candidates: list[int]) -> int:
    """Names beat numbers, and a person's scoring a program's. Columns that disagree are refused."""
    columns = {index: _column(table.rows, index) for index in candidates}
    # RemLogic's "Sleep Stage" also stands beside other events; "Event" tells them apart.
    remlogic = [
        i for i, words in columns.items() if any(w.upper().startswith("SLEEP-") for w in words)
    ]
    named = [
        i
        for i, words in columns.items()
        if any(parse_stage(w) not in (None, NO_STAGE) for w in words)
    ]
    human = [i for i in candidates if _BY_A_PERSON.search(plain(table.header[i]))]
    candidates = remlogic or human or named or candidates
    deep = {"S3": "N3", "S4": "N3"}
    readings = {
        tuple(
            deep.get(stage, stage) for word in columns[i] for stage in [parse_stage(word) or word]
        )
        for i in candidates
    }
    if len(readings) > 1:
        raise UserError(
            f"{table.path} has several columns of stages that disagree: "
            f"{listed(table.header[i] for i in candidates)}. Set data.stage_column (or "
            "--stage-column)."
        )
    return max(candidates, key=lambda index: len(set(columns[index])))  # S3 and S4 say more than N3


def _without_header(path: Path) -> Table | None:
    """Rows of an epoch number or an onset, perhaps a duration or an end, and the stage last."""
    for all_rows in splittings(path):
        rows = [
            (line, [c for c in cells if c])
            for line, cells in all_rows
            if any(cells) and not is_comment(cells[0])
        ]
        while rows and not (is_stage_word(rows[0][1][-1]) and rows[0][1][0][0].isdigit()):
            rows.pop(0)
        width = len(rows[0][1]) if rows else 0
        if width not in (2, 3) or len(rows) < 2 or any(len(cells) != width for _, cells in rows):
            continue
        table = Table(path, [""] * width, {"onset": 0, "stage": width - 1}, rows)
        firsts = numbers_in(table.cells("onset"), path)
        if firsts is not None and any(later <= earlier for earlier, later in pairwise(firsts)):
            continue  # such as 2,0 for the code 2
        if width == 2 and firsts and firsts[1] - firsts[0] == 1:
            return replace(table, columns={"epoch": 0, "stage": 1})
        if width == 3:
            seconds, onsets = _column(rows, 1), _column(rows, 0)
            if firsts and firsts[1] - firsts[0] == 1 and seconds[0] != seconds[1]:
                return replace(table, columns={"onset": 1, "stage": 2})
            ends = (
                sum(end == onset for end, onset in zip(seconds, onsets[1:], strict=False))
                > len(rows) / 2
            )
            return replace(table, columns=table.columns | {"end" if ends else "duration": 1})
        return table
    return None


def read_stage_table(table: Table, signal: Timeline, settings: LabelSettings) -> Intervals:
    path, heading = table.path, table.heading("stage")
    others: set[str] = set()
    if plain(heading) in _EVENT_HEADINGS:
        words = [word for _, word in table.cells("stage")]
        has_names = any(parse_stage(word) not in (None, NO_STAGE) for word in words)
        others = {w for w in words if not parse_stage(w) and (has_names or parse_code(w) is None)}
        others = {word for word in others if "stage" not in word.lower()}
        table = replace(
            table,
            rows=[row for row, word in zip(table.rows, words, strict=True) if word not in others],
        )
    cells = [(line, word or NO_STAGE) for line, word in table.cells("stage")]
    stages = to_stages(cells, legend_in(table.preamble) or settings.codes, path)
    spans = spans_s(table, signal, settings.label_s)
    if spans is not None:
        events = [Annotation(*span, stage) for span, stage in zip(spans, stages, strict=True)]
        intervals = stages_of_events(events, settings.label_s, path)
    else:
        unknown = [name for name in table.header if name and name != heading]
        if unknown and abs(len(stages) * settings.label_s - signal.duration_s) >= settings.label_s:
            raise UserError(
                f"{path}: none of its other columns ({listed(unknown)}) is known as a "
                "time, and its "
                "rows do not fit the signal one a window. Name a column 'onset' or 'epoch'."
            )
        intervals = in_a_row(stages, signal, settings.label_s, path)
    if not settings.column and _BY_A_PERSON.search(plain(heading)):
        return intervals.noting(f"the stages of {path.name} are taken from its column '{heading}'")
    return intervals

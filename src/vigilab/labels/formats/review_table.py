"""The table that `vigilab review` exports, in which each row says who labelled it."""

import math
from dataclasses import replace

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.stages import NO_STAGE, parse_stage
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.system.files import from_cell
from vigilab.tables.clock import DAY_S, parse_clock
from vigilab.tables.headed import HeadedTable, find_table, is_workbook, plain
from vigilab.tables.numbers import parse_sample

NAME = "the table of a review"
SUFFIXES = (".csv",)
RANK = -2
_HEADINGS = {
    "onset": ("onset",),
    "clock": ("clocktime",),
    "duration": ("duration",),
    "stage": ("stage",),
    "labelled_by": ("labelledby",),
    "labeller": ("labeller",),
    "model_stage": ("modelstage",),
}
_REQUIRED = ("onset", "stage", "labelled_by")


def recognises(file: LabelFile) -> bool:
    # Without its zero bytes, UTF-16 shows its ASCII letters.
    head = file.text[:4096].encode() if is_workbook(file.path) else file.head.replace(b"\0", b"")
    if b"labelled_by" not in head or not (table := find_table(file.path, _HEADINGS, _REQUIRED)):
        return False
    # Another program's column of that name would hold the scorers' names.
    kinds = {plain(text) for _, text in table.cells("labelled_by")}
    return "model_stage" in table.columns or kinds <= {"person", "model"}


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    table = find_table(file.path, _HEADINGS, _REQUIRED)
    assert table is not None
    if "model_stage" in table.columns and _is_asked_for_model(table, settings):
        marks = [_mark(line, row, "model_stage", settings, table) for line, row in table.records()]
        return Scoring(marks, program="they are its column 'model_stage'")
    marks, reviewers = [], []
    for line, row in table.records():
        labelled_by = plain(row["labelled_by"])
        if labelled_by not in ("person", "model"):
            raise UserError(
                f"{file.path}, line {line}: labelled_by is '{row['labelled_by'][:40]}'. Write "
                "'person' or 'model'."
            )
        by_model = labelled_by == "model" and not _is_changed_by_hand(row)
        marks.append(_mark(line, row, "stage", settings, table)._replace(by_model=by_model))
        if labelled_by == "person" and row.get("labeller"):
            reviewers.append(from_cell(row["labeller"]))
    notes = _clock_warnings(table, signal)
    scoring = Scoring(marks, reviewers=tuple(dict.fromkeys(reviewers)), notes=notes)
    if all(mark.by_model for mark in marks):
        return replace(scoring, reviewers=None, program="nobody has reviewed any of its rows")
    return scoring


def _clock_warnings(table: HeadedTable, signal: Timeline) -> tuple[str, ...]:
    """Warn if the first row's clock time is more than a minute from the signal's at its onset."""
    row = next((row for _, row in table.records()), {})
    clock_s = parse_clock(row.get("clock", ""))
    if clock_s is None or signal.start is None or math.isinf(signal.duration_s):
        return ()
    apart_s = math.remainder(clock_s - parse_sample(row["onset"]) - signal.start.clock_s, DAY_S)
    if abs(apart_s) <= 60:
        return ()
    return (
        f"the clock times of {table.path.name} are {apart_s:+g} s from the signal's. Its rows are "
        "placed by onset_s; check that it is the review of this recording",
    )


def _is_asked_for_model(table: HeadedTable, settings: LabelSettings) -> bool:
    return plain(str(settings.column)) in ("modelstage", str(table.columns["model_stage"] + 1))


def _is_changed_by_hand(row: dict[str, str]) -> bool:
    """Say whether a model's row has a stage that the model did not give."""
    stage, model_stage = parse_stage(row["stage"]), parse_stage(row.get("model_stage", ""))
    return model_stage is not None and stage not in (model_stage, NO_STAGE, None)


def _mark(
    line: int, row: dict[str, str], role: str, settings: LabelSettings, table: HeadedTable
) -> Mark:
    # The clock times are passed over, since a spreadsheet saves them without their seconds.
    onset_s = parse_sample(row["onset"])
    duration_s = parse_sample(row["duration"]) if "duration" in row else settings.label_s
    if not (onset_s >= 0 and duration_s > 0):
        raise UserError(
            f"{table.path}, line {line} lacks a number in onset_s or duration_s. Correct it."
        )
    return Mark(onset_s, duration_s, row[role] or NO_STAGE, line)

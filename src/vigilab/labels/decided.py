"""The stages that a person decided in a review, without those that are still the model's."""

import glob
from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels import review_log
from vigilab.labels.file import LabelFile
from vigilab.labels.formats import review_decisions, review_export, review_table
from vigilab.labels.intervals import Intervals
from vigilab.labels.overlap import five_class
from vigilab.labels.placing import place
from vigilab.labels.scoring import Mark, NoLabelsError
from vigilab.labels.stages import parse_stage
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

_AS_WRITTEN = LabelSettings()  # the user's settings are for the files of other programs


def is_of_review(file: LabelFile) -> bool:
    """Say whether `vigilab review` wrote the file: its log, its table, or a bare export."""
    readers = (review_decisions, review_table, review_export)
    return any(reader.recognises(file) for reader in readers)


def decided_stages(file: LabelFile, signal: Timeline) -> Intervals:
    """Read a person's rows of a review's log or table. The model's count as another scorer's."""
    path = file.path
    if review_export.recognises(file):
        raise NoLabelsError(
            f"{path} does not say which of its stages a person decided, so it is never taken as "
            f"labels. Give the night's {review_log.SUFFIX} or its .reviewed.csv."
        )
    is_log = review_decisions.recognises(file)
    reader = review_decisions if is_log else review_table
    scoring = reader.read(file, signal, _AS_WRITTEN)
    marks = [mark for mark in scoring.marks if not mark.by_model]
    if not marks:
        raise NoLabelsError(f"{path} has no row that a person decided. Review the night.")
    stages = place(replace(scoring, marks=marks), reader.NAME, signal, _AS_WRITTEN, path)
    assert stages.account is not None
    account = replace(stages.account, other_scorers=len(scoring.marks) - len(marks))
    return replace(stages, account=account).noting(*(_edits_passed_over(path) if is_log else ()))


def repeats_the_model(stages: Intervals, review: Path) -> bool:
    """Say whether a scoring has the model's stage in every window that a review left undecided.

    Such a scoring is an export of that review under another name, and no expert's.
    """
    tables = _tables_beside(review) if review.name.endswith(review_log.SUFFIX) else [review]
    by_onset = {round(item.onset_s): five_class(item.label) for item in stages.items}
    for table in tables:
        undecided = [mark for mark in _rows_of(table) if mark.by_model]
        same = (by_onset.get(round(m.onset_s)) == five_class(_stage_of(m)) for m in undecided)
        if undecided and all(same):
            return True
    return False


def _edits_passed_over(log_path: Path) -> list[str]:
    """Warn of each table beside a log in which a person wrote stages that the log never held."""
    decisions = review_log.read_log(log_path).decisions
    logged = {(round(one.onset_s or 0), parse_stage(one.stage or "")) for one in decisions}
    warnings = []
    for table in _tables_beside(log_path):
        rows = [mark for mark in _rows_of(table) if not mark.by_model]
        if count := sum((round(mark.onset_s), _stage_of(mark)) not in logged for mark in rows):
            warnings.append(
                f"{count} stage(s) that were edited in {table.name} are not used, since the labels "
                f"are those of {log_path.name}. To take the table instead, name it in the "
                "'labels' column of data.manifest"
            )
    return warnings


def _tables_beside(log_path: Path) -> list[Path]:
    stem = glob.escape(log_path.name.removesuffix(review_log.SUFFIX))
    return sorted(log_path.parent.glob(f"{stem}.reviewed*.csv"))


def _rows_of(table: Path) -> list[Mark]:
    """Return the rows of a review's table, or none if it is damaged or no such table."""
    file = LabelFile(table)
    try:
        if review_table.recognises(file):
            return list(review_table.read(file, Timeline(float("inf")), _AS_WRITTEN).marks)
    except UserError:
        pass  # the table is only compared here, and the log stands without it
    return []


def _stage_of(mark: Mark) -> str:
    return parse_stage(mark.word) or mark.word

"""The rows of a score's own table that a person has corrected by hand."""

from dataclasses import replace

from vigilab.labels.scoring import Scoring
from vigilab.labels.stages import NO_STAGE, parse_stage
from vigilab.signals.loose import KINDS
from vigilab.tables.headed import HeadedTable
from vigilab.tables.numbers import parse_sample


def with_corrections(scoring: Scoring, table: HeadedTable) -> Scoring:
    """Mark the rows whose `predicted` is still the model's, if a person has changed any other.

    A table that `vigilab score` did not write is left as it is: another program may smooth its
    stages, so that they differ from its probabilities.
    """
    is_a_score = table.header[:2] == ["onset_s", "predicted"] and "flags" in table.header
    if not is_a_score or table.heading("stage") != "predicted":
        return scoring
    corrected = {
        line
        for line, cells in table.rows
        if _is_corrected(dict(zip(table.header, cells, strict=False)))
    }
    if not corrected:
        return scoring
    marks = [mark._replace(by_model=mark.line not in corrected) for mark in scoring.marks]
    return replace(scoring, marks=marks, reviewers=(), program=None)


def _is_corrected(row: dict[str, str]) -> bool:
    shares = {name[2:]: parse_sample(cell) for name, cell in row.items() if name.startswith("p_")}
    if not shares or not all(share >= 0 for share in shares.values()):
        return False
    # A spreadsheet may round the probabilities, and so make several the highest.
    highest = max(shares.values())
    stages_of_model = {parse_stage(name) for name, share in shares.items() if share == highest}
    if set(row.get("flags", "").split(";")) & set(KINDS):  # a loose electrode's window has no stage
        stages_of_model.add(NO_STAGE)
    return parse_stage(row.get("predicted") or NO_STAGE) not in stages_of_model

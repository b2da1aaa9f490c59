"""Visbrain's runs: notes that open with a star, then each stage and the second of its end."""

import re

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import seconds_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import plain

NAME = "Visbrain stages and ends"
SUFFIXES = (".txt", ".csv")
_ROW = re.compile(r"(.{1,40}?)[\s\",;]+(\d[\d.,]*(?:[eE]\+?\d+)?)[\s\",;]*", re.ASCII)


def recognises(file: LabelFile) -> bool:
    rows = [line for _, line in file.lines[:30] if not line.lstrip('"').startswith("*")]
    has_notes = any(re.match(r'"?\*\w', line) for _, line in file.lines[:30])
    return has_notes and bool(rows) and bool(_ROW.fullmatch(rows[-1])) and not rows[-1][0].isdigit()


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    marks: list[Mark] = []
    onset_s = 0.0
    for number, line in file.lines:
        match = _ROW.fullmatch(line)
        is_title = not match and not marks
        if line.lstrip('"').startswith("*") or not plain(line) or is_title:
            continue
        end_s = seconds_in([match[2].rstrip(",")], file.path, number)[0] if match else -1
        if not match or end_s < onset_s:
            raise UserError(
                f"{file.path}, line {number} is not a stage and an end after the one before. "
                "Save the hypnogram again, to a new file."
            )
        if end_s > onset_s:
            marks.append(Mark(onset_s, end_s - onset_s, match[1].strip('"'), number))
        onset_s = end_s
    return Scoring(marks)

"""Any other text or workbook: a table, or else one stage a line. This format is asked last."""

from dataclasses import replace

from vigilab.labels import lines, stage_table
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "a table, or a stage a line"
SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx", ".xls", ".hyp", ".sta", ".stg")
RANK = 9


def recognises(file: LabelFile) -> bool:
    return bool(file.text.strip()) and file.xml is None


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    if table := stage_table.find_stage_table(file.path, settings):
        return replace(stage_table.scoring_of_table(table, signal, settings), form="a table")
    return replace(lines.scoring_of_lines(file.path, signal, settings), form="a stage a line")

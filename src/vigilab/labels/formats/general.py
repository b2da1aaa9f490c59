"""Any other text or workbook: a table, or else one stage a line. This format is asked last."""

from dataclasses import replace
from itertools import takewhile

from vigilab.labels import lines, stage_table
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.title import Title, heeding_title, read_title
from vigilab.labels.words import LabelSettings, Vocabulary
from vigilab.signals.recording import Timeline

NAME = "a table, or a stage a line"
SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx", ".xls", ".hyp", ".sta", ".stg")
RANK = 9
_MOST_TITLE_LINES = 40


def recognises(file: LabelFile) -> bool:
    return bool(file.text.strip()) and file.xml is None


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    path, knows = file.path, Vocabulary(settings.codes).knows
    top = [line[:200] for _, line in file.lines[:_MOST_TITLE_LINES]]
    above = list(takewhile(lambda line: not knows(line.strip("\"',;")), top))
    title = read_title(above)
    # Above a list, a line such as 'EPOCH = 30' would pass for a table's header.
    is_list = title != Title() and len(above) < len(top) and all(map(knows, top[len(above) :]))
    table = None if is_list else stage_table.find_stage_table(path, settings)
    if table:
        title = read_title(table.preamble)
    settings = replace(settings, label_s=title.epoch_s or settings.label_s)
    if table:
        scoring = replace(stage_table.scoring_of_table(table, signal, settings), form="a table")
    else:
        scoring = replace(lines.scoring_of_lines(path, signal, settings), form="a stage a line")
    return heeding_title(scoring, title, signal, settings, path)

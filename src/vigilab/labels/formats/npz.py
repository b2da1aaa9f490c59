"""The labels `y` beside the signal `x`, as the DeepSleepNet family saves them."""

from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.npz import read_npz_stages
from vigilab.signals.recording import Timeline

NAME = "npz with x, y and fs"
SUFFIXES = ()
RANK = 0


def recognises(file: LabelFile) -> bool:
    return file.suffix == ".npz"


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    items = read_npz_stages(file.path, settings.codes).items
    marks = [Mark(*item, number) for number, item in enumerate(items, 1)]
    return Scoring(marks, row_s=items[0].duration_s)

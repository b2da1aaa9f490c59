"""Luna's .eannot: one label a window. Only its name tells it from other such lists."""

from vigilab.labels.file import LabelFile
from vigilab.labels.lines import scoring_of_lines
from vigilab.labels.scoring import Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "Luna .eannot"
SUFFIXES = (".eannot",)
WORDS = {"L": "?", "NR": "?"}  # lights on, and sleep that is only known not to be REM


def recognises(file: LabelFile) -> bool:
    return file.suffix == ".eannot"


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    return scoring_of_lines(file.path, signal, settings, WORDS)

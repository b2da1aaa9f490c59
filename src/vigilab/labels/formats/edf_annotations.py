"""EDF+ and BDF+ annotations, inside the signal's file or beside it."""

from vigilab.labels.annotations import on_the_signals_clock, scoring_of_events
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf_layout import EDF_SUFFIXES, EdfLayout, is_edf
from vigilab.signals.recording import Timeline

NAME = "EDF+ annotations"
SUFFIXES = EDF_SUFFIXES
RANK = 0


def recognises(file: LabelFile) -> bool:
    return file.suffix in EDF_SUFFIXES or is_edf(file.path)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    layout = EdfLayout.read(file.path)
    scoring = scoring_of_events(layout.annotations())
    return on_the_signals_clock(scoring, layout.start(), signal, file.path)

"""Compumedics Profusion XML: one numbered stage a window."""

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile, text_of
from vigilab.labels.scoring import Basis, Scoring, end_to_end
from vigilab.labels.stages import CODE_SETS, code_table
from vigilab.labels.times import seconds_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "Profusion XML"
SUFFIXES = (".xml",)
_STAGES = ".//sleepstages/sleepstage"


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all(_STAGES))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    each_s, basis = settings.label_s, Basis("epochs")
    lengths = file.find_all(".//epochlength")
    if lengths and text_of(lengths[0]):
        (each_s,) = seconds_in([text_of(lengths[0])], file.path)
        basis = Basis("stated epochs")
    if each_s <= 0:
        raise UserError(f"{file.path} has an EpochLength of {each_s:g}. Correct it.")
    words = list(enumerate(map(text_of, file.find_all(_STAGES)), 1))
    # Profusion's codes are those of Rechtschaffen and Kales, whatever the user's other files use.
    legend = (code_table(settings.codes) or {}) | CODE_SETS["rk"]
    events = [text_of(event, "name") for event in file.find_all(".//scoredevent")]
    return Scoring(
        end_to_end(words, each_s), legend=legend, row_s=each_s, untimed=events, basis=basis
    )

"""Elan's .hyp, which Visbrain also writes: four lines of settings, then a number a step."""

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Basis, Scoring, end_to_end
from vigilab.labels.stages import CODE_SETS
from vigilab.labels.times import seconds_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "Elan .hyp"
SUFFIXES = (".hyp",)


def recognises(file: LabelFile) -> bool:
    return file.text.startswith("time_base") and "epoch_list" in file.text[:200]


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    (each_s,) = seconds_in([file.lines[0][1].removeprefix("time_base").strip()], file.path)
    if each_s <= 0 or len(file.lines) < 5:
        raise UserError(f"{file.path} has no time_base above 0, or no stages. Save it again.")
    legend = CODE_SETS["rk"] | {-2: "?"}
    marks = end_to_end(file.lines[4:], each_s)
    return Scoring(marks, legend=legend, row_s=each_s, basis=Basis("stated epochs"))

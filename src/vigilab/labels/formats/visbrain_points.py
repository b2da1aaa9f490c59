"""Visbrain's numbers, one a line, which NAME_description.txt explains."""

from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.lines import scoring_of_lines
from vigilab.labels.scoring import Basis, Scoring
from vigilab.labels.stages import parse_code
from vigilab.labels.times import seconds_in
from vigilab.labels.words import LabelSettings, Vocabulary
from vigilab.signals.recording import Timeline
from vigilab.tables.text import read_text

NAME = "Visbrain numbers with a description"
SUFFIXES = (".txt",)
_WORDS = {"Nde": "?"}


def recognises(file: LabelFile) -> bool:
    return bool(file.text) and _description(file.path).is_file()


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    description = _description(file.path)
    pairs = [line.split() for line in read_text(description).split("\n")]
    facts = {pair[0].lower(): pair[1] for pair in pairs if len(pair) == 2}
    (each_s,) = seconds_in([facts.pop("time", f"{settings.label_s:g}")], description)
    if each_s <= 0:
        raise UserError(f"{description} has a time of {each_s:g}. Correct it.")
    stage_of = Vocabulary(settings.codes, _WORDS).stage_of
    stages = {parse_code(code): stage_of(name) for name, code in facts.items()}
    legend = {code: stage for code, stage in stages.items() if code is not None and stage}
    scoring = scoring_of_lines(file.path, signal, replace(settings, label_s=each_s))
    return replace(scoring, legend=legend or None, basis=Basis("stated epochs"))


def _description(path: Path) -> Path:
    return path.with_name(f"{path.stem}_description.txt")

"""The National Sleep Research Resource's XML: runs of one stage among other events."""

from vigilab.labels.file import LabelFile, text_of
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import seconds_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "NSRR XML"
SUFFIXES = (".xml",)
RANK = 2


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all(".//scoredevent"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    words, starts, durations, untimed = [], [], [], []
    for event in file.find_all(".//scoredevent"):
        name = text_of(event, "eventconcept") or text_of(event, "name")
        if "stag" in (text_of(event, "eventtype") or "stage").lower():
            words.append(name)
            starts.append(text_of(event, "start") or "(empty)")
            durations.append(text_of(event, "duration"))
        else:
            untimed.append(name.partition("|")[0])
    rows = zip(seconds_in(starts, file.path), seconds_in(durations, file.path), words, strict=True)
    marks = [Mark(*row, number) for number, row in enumerate(rows, 1)]
    return Scoring(marks, has_events=True, untimed=untimed)

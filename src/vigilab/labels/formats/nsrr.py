"""The National Sleep Research Resource's XML: runs of one stage among other events."""

import itertools

from vigilab.labels.file import LabelFile, text_of
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import durations_s
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "NSRR XML"
SUFFIXES = (".xml",)
RANK = 2


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all(".//scoredevent"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    names, events = [], []
    for event in file.find_all(".//scoredevent"):
        name = text_of(event, "eventconcept") or text_of(event, "name")
        if "stag" in (text_of(event, "eventtype") or "stage").lower():
            events.append((name, event))
        else:
            names.append(name.partition("|")[0])
    onsets, lengths = (
        durations_s(
            [(n, text_of(e, tag) or blank) for n, (_, e) in enumerate(events, 1)], 1, file.path
        )
        for tag, blank in (("start", "(empty)"), ("duration", ""))
    )
    marks = list(map(Mark, onsets, lengths, (name for name, _ in events), itertools.count(1)))
    return Scoring(marks, has_events=True, untimed=names)

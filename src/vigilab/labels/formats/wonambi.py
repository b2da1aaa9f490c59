"""Wonambi's annotations: each rater's windows, in seconds from the start."""

from vigilab.labels.file import LabelFile, text_of
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import seconds_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "Wonambi XML"
SUFFIXES = (".xml",)


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all("rater/stages"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    marks = []
    for rater in file.find_all("rater"):
        scorer = rater.get("name") or "unnamed"
        epochs = rater.findall("stages/epoch")
        onsets = seconds_in([text_of(e, "epoch_start") or "(empty)" for e in epochs], file.path)
        ends = seconds_in([text_of(e, "epoch_end") or "(empty)" for e in epochs], file.path)
        for number, (epoch, onset_s, end_s) in enumerate(zip(epochs, onsets, ends, strict=True), 1):
            word = text_of(epoch, "stage") or "?"
            marks.append(Mark(onset_s, max(end_s - onset_s, 0), word, number, scorer))
    event_groups = file.find_all("rater/events/event_type")
    return Scoring(marks, untimed=[group.get("type", "") for group in event_groups for _ in group])

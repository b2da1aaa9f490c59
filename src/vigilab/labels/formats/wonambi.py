"""Wonambi's annotations: each rater's windows, in seconds from the start."""

from vigilab.labels.file import LabelFile, text_of
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import durations_s
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "Wonambi XML"
SUFFIXES = (".xml",)


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all("rater/stages"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    marks = []
    for rater in file.find_all("rater"):
        epochs = rater.findall("stages/epoch")
        onsets, ends = (
            durations_s(
                [(n, text_of(e, tag) or "(empty)") for n, e in enumerate(epochs, 1)], 1, file.path
            )
            for tag in ("epoch_start", "epoch_end")
        )
        for number, (epoch, onset_s, end_s) in enumerate(zip(epochs, onsets, ends, strict=True), 1):
            name = rater.get("name") or "unnamed"
            marks.append(
                Mark(onset_s, max(end_s - onset_s, 0), text_of(epoch, "stage") or "?", number, name)
            )
    kinds = file.find_all("rater/events/event_type")
    return Scoring(marks, untimed=[kind.get("type", "") for kind in kinds for _ in kind])

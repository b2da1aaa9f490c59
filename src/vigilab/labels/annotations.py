"""Stages from EDF+ annotations, inside the signal's file or beside it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vigilab.labels.intervals import Intervals
from vigilab.labels.placing import place
from vigilab.labels.scoring import Mark, NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf_layout import Annotation, EdfLayout
from vigilab.signals.recording import Start, Timeline

__all__ = ["NoLabelsError", "read_annotations", "stages_of_events"]

_NAME = "EDF+ annotations"


def read_annotations(path: Path, signal: Timeline, label_s: float) -> Intervals:
    layout = EdfLayout.read(path)
    scoring = on_the_signals_clock(
        scoring_of_events(layout.annotations()), layout.start(), signal, path
    )
    return place(scoring, _NAME, signal, LabelSettings(label_s=label_s), path)


def stages_of_events(events: list[Annotation], label_s: float, path: Path) -> Intervals:
    """Keep the events that name a stage; arousals, lights and the like are not labels."""
    return place(
        scoring_of_events(events), _NAME, Timeline(math.inf), LabelSettings(label_s=label_s), path
    )


def scoring_of_events(events: Sequence[Annotation]) -> Scoring:
    marks = [Mark(*event, number) for number, event in enumerate(events, 1)]
    return Scoring(marks, has_events=True)


def on_the_signals_clock(
    scoring: Scoring, start: Start | None, signal: Timeline, path: Path
) -> Scoring:
    """For a file whose times count from a `start` of its own."""
    if not (
        start and signal.start and (shift_s := signal.seconds_until(start.clock_s, start.date))
    ):
        return scoring
    note = f"{path.name} starts {shift_s:+g} s from the signal; its labels are placed so"
    marks = [mark._replace(onset_s=mark.onset_s + shift_s) for mark in scoring.marks]
    return replace(scoring, marks=marks, row_s=None, notes=(*scoring.notes, note))

"""Annotations as a scoring, whether they stand inside the signal's file or beside it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vigilab.labels.scoring import Basis, Mark, Scoring
from vigilab.signals.formats.edf_layout import Annotation
from vigilab.signals.recording import Start, Timeline


def scoring_of_events(events: Sequence[Annotation]) -> Scoring:
    """Return annotations as a scoring, in which other events may stand among the stages."""
    marks = [Mark(*event, number) for number, event in enumerate(events, 1)]
    return Scoring(marks, has_events=True)


def on_the_signals_clock(
    scoring: Scoring, start: Start | None, signal: Timeline, path: Path
) -> Scoring:
    """Shift a scoring whose times count from its file's `start` to count from the signal's."""
    shift_s = signal.seconds_until(start.clock_s, start.date) if start and signal.start else 0
    if not shift_s:
        return scoring
    note = f"{path.name} starts {shift_s:+g} s from the signal; its labels are placed so"
    marks = [mark._replace(onset_s=mark.onset_s + shift_s) for mark in scoring.marks]
    basis = Basis(origin_s=shift_s, clock="local")
    return replace(scoring, marks=marks, row_s=None, basis=basis, notes=(*scoring.notes, note))

"""Stages from EDF+ annotations, inside the signal's file or beside it."""

from itertools import pairwise
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.signals.edf_layout import Annotation, EdfLayout
from vigilab.signals.intervals import Interval, Intervals
from vigilab.signals.recording import Timeline
from vigilab.signals.stages import NO_STAGE, parse_stage
from vigilab.signals.table import plain


class NoLabelsError(UserError):
    """The file is sound, and holds no scoring."""


def read_annotations(path: Path, signal: Timeline, label_s: float) -> Intervals:
    layout = EdfLayout.read(path)
    stages = stages_of_events(layout.annotations(), label_s, path)
    start = layout.start()
    if start and signal.start and (shift_s := signal.seconds_until(start.clock_s, start.date)):
        note = f"{path.name} starts {shift_s:+g} s from the signal; its labels are placed so"
        return stages.shifted(shift_s).noting(note)
    return stages


def stages_of_events(events: list[Annotation], label_s: float, path: Path) -> Intervals:
    """Keep the events that name a stage; arousals, lights and the like are not labels."""
    parsed = [(event, parse_stage(event.text)) for event in events]
    unknown = {
        e.text for e, stage in parsed if not stage and plain(e.text).startswith("sleepstage")
    }
    if unknown:
        raise UserError(
            f"{path} has unknown stages: {listed(sorted(unknown))}. Use W, N1, N2, N3, REM or ?."
        )
    # An artefact marked inside a scored epoch is an event too, and leaves the stage standing.
    items = [
        Interval(event.onset_s, event.duration_s, stage)
        for event, stage in parsed
        if stage and (stage != NO_STAGE or not 0 < event.duration_s < label_s)
    ]
    if all(item.label == NO_STAGE for item in items):
        found = listed(sorted({repr(event.text) for event in events}), limit=5) or "none"
        raise NoLabelsError(
            f"{path} has no sleep stages among its annotations ({found}). Put a label file of "
            "the same name beside the signal."
        )
    return Intervals(tuple(_with_durations(items, label_s)))


def _with_durations(items: list[Interval], label_s: float) -> list[Interval]:
    """A stage without a duration lasts one label, or to the next where only changes are marked."""
    items = sorted(items)
    pairs = list(pairwise(items))
    marks_changes = all(item.label != following.label for item, following in pairs)
    steps = [following.onset_s - item.onset_s for item, following in pairs] + [label_s]
    return [
        item._replace(duration_s=item.duration_s or (step if marks_changes else min(step, label_s)))
        for item, step in zip(items, steps, strict=True)
    ]

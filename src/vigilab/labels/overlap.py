"""How rows lie over each other."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from vigilab.labels.intervals import Interval
from vigilab.labels.scoring import Mark
from vigilab.labels.stages import CLASS_OF
from vigilab.signals.quality import share_covered

Spans = Sequence[Mark] | Sequence[Interval] | Sequence[tuple[float, float]]
"""Tuples that open with an onset and a duration, in seconds."""

SLACK_S = 0.5
"""Rows may overlap, or miss a window's edge, by this much: exports round their times."""


def five_class(stage: str) -> str:
    """Return a stage's name among five classes, in which S3 and S4 are N3."""
    return CLASS_OF[5].get(stage, stage)


def _union(spans: Spans) -> list[list[float]]:
    """Return the onset and end of each stretch that the spans cover."""
    stretches: list[list[float]] = []
    for onset_s, end_s in sorted((span[0], span[0] + span[1]) for span in spans):
        if stretches and onset_s <= stretches[-1][1]:
            stretches[-1][1] = max(stretches[-1][1], end_s)
        else:
            stretches.append([onset_s, end_s])
    return stretches


def seconds_covered(spans: Spans, covers: Spans) -> NDArray[np.float64]:
    """Return how many seconds of each span lie under `covers`, with the shape (spans,).

    A point counts as one second.
    """
    onsets = np.array([span[0] for span in spans], float)
    lengths = np.array([max(span[1], 1) for span in spans], float)
    return lengths * share_covered(_union(covers), onsets, lengths)


def doubled_s(spans: Spans) -> float:
    """Return the seconds by which the spans' summed length exceeds what they cover."""
    return sum(span[1] for span in spans) - sum(end - onset for onset, end in _union(spans))


def conflicting(items: Sequence[Interval]) -> list[Interval]:
    """Return the items that overlap one of another class, class by class."""
    clashes: list[Interval] = []
    for name in sorted({five_class(item.label) for item in items}):
        members = [item for item in items if five_class(item.label) == name]
        rivals = [item for item in items if five_class(item.label) != name]
        clashes += compress(members, seconds_covered(members, rivals) > SLACK_S)
    return clashes

"""How rows lie over each other."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigilab.labels.intervals import Interval
from vigilab.labels.scoring import Mark
from vigilab.labels.stages import CLASS_OF
from vigilab.signals.quality import share_covered

Spans = Sequence[Mark] | Sequence[Interval] | Sequence[tuple[float, float]]
"""Each starts with its onset and its duration."""

SLACK_S = 0.5


def five_class(stage: str) -> str:
    return CLASS_OF[5].get(stage, stage)


def _joined(spans: Spans) -> list[list[float]]:
    stretches: list[list[float]] = []
    for onset_s, end_s in sorted((span[0], span[0] + span[1]) for span in spans):
        if stretches and onset_s <= stretches[-1][1]:
            stretches[-1][1] = max(stretches[-1][1], end_s)
        else:
            stretches.append([onset_s, end_s])
    return stretches


def under_s(spans: Spans, others: Spans) -> NDArray[np.float64]:
    """For each span, the seconds of it that `others` cover. A point counts as one second."""
    onsets, lengths = (np.array([span[i] for span in spans], float) for i in (0, 1))
    lengths = np.maximum(lengths, 1)
    return lengths * share_covered(_joined(others), onsets, lengths)


def doubled_s(spans: Spans) -> float:
    """The seconds by which the spans' sum exceeds what they cover."""
    return sum(span[1] for span in spans) - sum(end - onset for onset, end in _joined(spans))


def conflicting(items: Sequence[Interval]) -> NDArray[np.bool_]:
    """Which items overlap one of another class."""
    classes = np.array([five_class(item.label) for item in items])
    found = np.zeros(len(items), bool)
    for name in set(classes):
        own = [item for item, c in zip(items, classes, strict=True) if c == name]
        others = [item for item, c in zip(items, classes, strict=True) if c != name]
        found[classes == name] = under_s(own, others) > SLACK_S
    return found

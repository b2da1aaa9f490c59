"""Choosing between two readings of a file's times, by holding each against the signal."""

import math
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.overlap import doubled_s
from vigilab.signals.recording import Timeline

_MEANINGS = {
    ("times", "clock"): "the time of day",
    ("times", "elapsed"): "time elapsed in the signal",
    ("decimal", "point"): "numbers with a decimal point",
    ("decimal", "comma"): "numbers with a decimal comma",
}


class Reading(NamedTuple):
    """Each row's onset and duration, under these values of the settings."""

    settings: dict[str, str]
    spans: list[tuple[float, float]]


def settle(
    readings: Sequence[Reading],
    is_label: Sequence[bool],
    signal: Timeline,
    slack_s: float,
    path: Path,
) -> tuple[list[tuple[float, float]], tuple[str, ...]]:
    """The spans of the only reading that is possible, and what that assumes.

    Readings that differ in events alone count as one, the first.
    """
    distinct: dict[tuple[tuple[float, float], ...], Reading] = {}
    for reading in readings:
        labels = tuple((round(a, 3), round(b, 3)) for a, b in compress(reading.spans, is_label))
        distinct.setdefault(labels, reading)
    faults = [_faults(labels, signal, slack_s) for labels in distinct]
    possible = [
        reading
        for reading, own in zip(distinct.values(), faults, strict=True)
        if not any(_is_worse(own, other) and not _is_worse(other, own) for other in faults)
    ] or list(distinct.values())
    if len(possible) > 1:
        key = _differing(possible)[0]
        values = list(dict.fromkeys(reading.settings[key] for reading in possible))
        raise UserError(
            f"{path}: its times could be {' or '.join(_MEANINGS[key, value] for value in values)}, "
            f"and the signal rules out neither. Set data.{key} (or --{key}) to "
            f"{' or '.join(values)}."
        )
    (taken,) = possible
    return taken.spans, tuple(
        f"its times are {_MEANINGS[key, taken.settings[key]]}: no other reading fits the signal"
        for key in _differing(list(distinct.values()))
    )


def _differing(readings: Sequence[Reading]) -> list[str]:
    return [key for key in readings[0].settings if len({r.settings[key] for r in readings}) > 1]


def _faults(spans: Sequence[tuple[float, float]], signal: Timeline, slack_s: float) -> list[float]:
    """Disorder, overlap and overhang, each 1 or less where it is no fault."""
    onsets = [onset_s for onset_s, _ in spans]
    is_ordered = sorted(onsets) in (onsets, onsets[::-1]) and all(
        length >= 0 for _, length in spans
    )
    end_s = max((onset_s + max(length, slack_s) for onset_s, length in spans), default=0)
    outside_s = max(end_s - signal.duration_s, 0) + max(-min(onsets, default=0), 0)
    overlap_s = doubled_s(spans)
    return [
        0 if is_ordered else 2,
        overlap_s / (slack_s / 6) if math.isfinite(overlap_s) else 0,
        outside_s / slack_s,
    ]


def _is_worse(own: list[float], other: list[float]) -> bool:
    return any(mine > 2 * theirs + 1 for mine, theirs in zip(own, other, strict=True))

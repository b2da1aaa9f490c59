"""Choosing between two readings of a file's times, by holding each against the signal."""

import math
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.overlap import doubled_s
from vigilab.labels.words import option_for
from vigilab.signals.recording import Timeline

_MEANINGS = {
    ("times", "clock"): "the time of day",
    ("times", "elapsed"): "time elapsed in the signal",
    ("decimal", "point"): "numbers with a decimal point",
    ("decimal", "comma"): "numbers with a decimal comma",
}


class Reading(NamedTuple):
    """Each row's onset and duration in seconds, as read under some values of the settings."""

    settings: dict[str, str]
    spans: list[tuple[float, float]]


def choose_reading(
    readings: Sequence[Reading],
    is_label: Sequence[bool],
    signal: Timeline,
    slack_s: float,
    path: Path,
) -> tuple[list[tuple[float, float]], tuple[str, ...]]:
    """Return the spans of the only reading that fits the signal, and what that choice assumes.

    Of readings that differ in events alone, the first stands for all.
    """
    by_spans: dict[tuple[tuple[float, float], ...], Reading] = {}
    for reading in readings:
        spans = compress(reading.spans, is_label)
        by_spans.setdefault(tuple((round(a, 3), round(b, 3)) for a, b in spans), reading)
    distinct = list(by_spans.values())
    # Labels may outlast their signal a little. That counts only against a reading whose rival
    # starts with the signal.
    overhang_s = slack_s
    if all(abs(min(spans, default=(0, 0))[0]) >= slack_s for spans in by_spans):
        overhang_s = max(slack_s, signal.duration_s / 10)
    all_faults = [_faults(label_spans, signal, slack_s, overhang_s) for label_spans in by_spans]
    is_possible = [not _is_beaten(faults, all_faults) for faults in all_faults]
    possible = list(compress(distinct, is_possible)) or distinct
    if len(possible) > 1:
        key = _differing_settings(possible)[0]
        values = list(dict.fromkeys(reading.settings[key] for reading in possible))
        raise UserError(
            f"{path}: its times could be {' or '.join(_MEANINGS[key, value] for value in values)}, "
            f"and the signal rules out neither. Set {option_for(key)} to {' or '.join(values)}."
        )
    (chosen,) = possible
    return chosen.spans, tuple(
        f"its times are {_MEANINGS[key, chosen.settings[key]]}: no other reading fits the signal"
        for key in _differing_settings(distinct)
    )


def _differing_settings(readings: Sequence[Reading]) -> list[str]:
    return [key for key in readings[0].settings if len({r.settings[key] for r in readings}) > 1]


def _faults(
    spans: Sequence[tuple[float, float]], signal: Timeline, slack_s: float, overhang_s: float
) -> list[float]:
    """Rate the spans' disorder, overlap and overhang. A rating of 1 or less is no fault."""
    onsets = [onset_s for onset_s, _ in spans]
    is_sorted = sorted(onsets) in (onsets, onsets[::-1])
    disorder = 0 if is_sorted and all(length >= 0 for _, length in spans) else 2
    overlap_s = doubled_s(spans)
    overlap = overlap_s / (slack_s / 6) if math.isfinite(overlap_s) else 0
    end_s = max((onset_s + max(length, slack_s) for onset_s, length in spans), default=0)
    outside_s = max(end_s - signal.duration_s, 0) + max(-min(onsets, default=0), 0)
    return [disorder, overlap, outside_s / overhang_s]


def _is_beaten(faults: list[float], rivals: list[list[float]]) -> bool:
    """Return whether some rival is far better in one fault, and far worse in none."""
    return any(_is_worse(faults, rival) and not _is_worse(rival, faults) for rival in rivals)


def _is_worse(faults: list[float], rival: list[float]) -> bool:
    return any(mine > 2 * theirs + 1 for mine, theirs in zip(faults, rival, strict=True))

"""Columns of numbers that are no signal: sleep stages, RR intervals and beat times."""

import re

import numpy as np

from vigilab.signals.channels import is_of_kind
from vigilab.signals.formats.text.layout import Column
from vigilab.signals.formats.text.number_table import NumberTable, counts_up
from vigilab.signals.recording import Values, to_microvolts

_NOT_A_SIGNAL = re.compile(
    r"(?<![a-z])(r-?ri?|ibi|nni?|ppi?|intervals?|hr|bpm|heart.?rate|(sleep)?stages?|labels?|hypno\w*"
    r"|onset|duration|start|end|epoch|markers?|events?|annotations?|index|counter|nseq)(?![a-z])"
    r"|^(sample|row|n|no|nr|id)( ?(#|number|no\.?|id))?$",
    re.IGNORECASE,
)
_MOST_BEATS = 300_000


def is_non_signal(table: NumberTable, column: Column) -> bool:
    """Return whether the heading says that the column is not a signal."""
    if column.name.lower() == "sample":  # a sample's number, or its value
        return counts_up(table.first_values(column.place))
    return bool(_NOT_A_SIGNAL.search(column.name)) and not to_microvolts(column.unit)[1]


def is_named_signal(column: Column) -> bool:
    """Return whether the heading names an EEG, an ECG or a voltage."""
    named = is_of_kind(column.name, "EEG") or is_of_kind(column.name, "ECG")
    return named or bool(to_microvolts(column.unit)[1])


def lookalike_of(column: Column, values: Values, rate: float | None) -> str:
    """Return what the numbers look like if that is no signal, unless the heading vouches."""
    values = values[np.isfinite(values)]
    if is_named_signal(column) or not 2 <= len(values) <= _MOST_BEATS:
        return ""
    if np.isin(values, range(-2, 10)).all():
        return "sleep stages"
    if np.all(np.diff(values) > 0):
        return "times or a counter"
    if _could_be_intervals(values) and not has_beats(values, rate or 250):
        return "RR intervals"
    return ""


def _could_be_intervals(values: Values) -> bool:
    """Return whether the values have the range of RR intervals, in seconds or in ms."""
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98])
    return any(0.25 < low * s < high * s < 2.5 and 0.35 < middle * s < 1.6 for s in (1, 1e-3))


def has_beats(values: Values, rate: float) -> bool:
    """Return whether the values spike every two seconds, as an ECG does.

    That tells a converter's counts from RR intervals, which have the same range.
    """
    steps, size = np.abs(np.diff(values)), int(2 * rate)
    windows = steps[: len(steps) // size * size].reshape(-1, size)
    spiked = windows.max(axis=1) > 8 * np.median(steps)
    return len(windows) >= 3 and bool(spiked.mean() > 0.9)

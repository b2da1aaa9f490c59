"""Columns of numbers that are no signal: sleep stages, RR intervals and beat times."""

import re
from pathlib import Path

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import is_of_kind
from vigilab.signals.formats.text.layout import Column
from vigilab.signals.recording import Values, to_microvolts

_NOT_A_SIGNAL = re.compile(
    r"(?<![a-z])(r-?ri?|ibi|nni?|ppi?|intervals?|hr|bpm|heart.?rate|(sleep)?stages?|labels?|hypno\w*"
    r"|onset|duration|start|end|epoch|markers?|events?|annotations?|index|counter|nseq)(?![a-z])"
    r"|^(sample|row|n|no|nr|id)( ?(#|number|no\.?|id))?$",
    re.IGNORECASE,
)
_MOST_BEATS = 300_000


def is_non_signal(column: Column) -> bool:
    """Return whether the heading says that the column is not a signal."""
    return bool(_NOT_A_SIGNAL.search(column.name)) and not to_microvolts(column.unit)[1]


def is_named_signal(column: Column) -> bool:
    """Return whether the heading names an EEG, an ECG or a voltage."""
    named = is_of_kind(column.name, "EEG") or is_of_kind(column.name, "ECG")
    return named or bool(to_microvolts(column.unit)[1])


def check_values(path: Path, column: Column, values: Values, rate: float | None) -> None:
    """Refuse numbers that look like something else, unless their heading vouches for them."""
    values = values[np.isfinite(values)]
    if is_named_signal(column) or not 2 <= len(values) <= _MOST_BEATS:
        return
    if np.isin(values, range(-2, 10)).all():
        guess = "sleep stages"
    elif np.all(np.diff(values) > 0):
        guess = "times or a counter"
    elif _could_be_intervals(values) and not _has_beats(values, rate or 250):
        guess = "RR intervals"
    else:
        return
    raise UserError(
        f"{path}: '{column.name}' looks like {guess}, not like a signal. Give the raw EEG or ECG. "
        "If this is it, head the column EEG or ECG. With no times, it needs --rate."
    )


def _could_be_intervals(values: Values) -> bool:
    """Return whether the values have the range of RR intervals, in seconds or in ms."""
    low, middle, high = np.quantile(values, [0.02, 0.5, 0.98])
    return any(0.25 < low * s < high * s < 2.5 and 0.35 < middle * s < 1.6 for s in (1, 1e-3))


def _has_beats(values: Values, rate: float) -> bool:
    """Return whether the values spike every two seconds, as an ECG does.

    That tells a converter's counts from RR intervals, which have the same range.
    """
    steps, size = np.abs(np.diff(values)), int(2 * rate)
    windows = steps[: len(steps) // size * size].reshape(-1, size)
    spiked = windows.max(axis=1) > 8 * np.median(steps)
    return len(windows) >= 3 and bool(spiked.mean() > 0.9)

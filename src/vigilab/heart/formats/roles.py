"""What a column holds, by its heading and its numbers: intervals, times, flags or beat types."""

import re

import numpy as np

from vigilab.heart.formats.columns import BeatColumn
from vigilab.heart.formats.wfdb import BEAT_SYMBOLS
from vigilab.signals.formats.text.lookalikes import has_beats
from vigilab.signals.recording import Mask, Values

_INTERVAL_WORDS = {
    *("rr", "rri", "rrs", "rris", "rrms", "ibi", "ibis", "nn", "nni", "pp", "ppi", "interbeat"),
    *("rrinterval", "rrintervals", "interval", "intervals", "intervall", "intervalle", "intervalo"),
    *("intervallo", "period", "rtor"),
}
_SUMMARY_WORDS = {
    *("mean", "avg", "average", "median", "sd", "std", "sdnn", "rmssd", "max", "n", "count"),
    *("error", "breathing", "resp", "respiration", "rpm", "qt", "pr", "amplitude", "stimulus"),
}
_SIGNAL_WORDS = {"ecg", "ekg", "eeg", "ppg", "mv", "uv", "\N{GREEK SMALL LETTER MU}v", "lead"}
_OTHER_WORDS = {
    *("hr", "bpm", "rate", "heartrate", "hrv", "stage", "label", "duration", "epoch", "marker"),
    *("event", "onset", "eda", "gsr", "temp", "acc", "loss", "p", "probability", "weight"),
}
_BEAT_WORDS = {"beat", "beats", "peak", "peaks", "rpeak", "rpeaks", "qrs", "r", "heartbeat"}
_TIME_WORDS = {"time", "times", "timestamp", "timestamps", "t", "date", "elapsed", "zeit", "temps"}
_SAMPLE_WORDS = {"sample", "samples", "index", "indices", "idx"}
_FLAG_WORDS = {"offline", "blocker", "invalid"}
_OWNER_WORDS = {"subject", "participant", "recording", "record", "file"}


def names_intervals(column: BeatColumn) -> bool:
    """Return whether the heading names an interval for each beat."""
    return bool(column.words & _INTERVAL_WORDS) and not column.words & _SUMMARY_WORDS


def names_beats(column: BeatColumn) -> bool:
    return bool(column.words & _BEAT_WORDS)


def names_times(column: BeatColumn) -> bool:
    return bool(column.words & _TIME_WORDS)


def names_samples(column: BeatColumn) -> bool:
    return bool(column.words & _SAMPLE_WORDS)


def names_signal(column: BeatColumn) -> bool:
    return bool(column.words & _SIGNAL_WORDS) and not (
        names_intervals(column) or names_beats(column)
    )


def names_something_else(column: BeatColumn) -> bool:
    return bool(column.words & (_OTHER_WORDS | _SUMMARY_WORDS))


def names_several_owners(column: BeatColumn) -> bool:
    """Return whether the column shows that the rows are of several people or recordings."""
    is_named = column.words & _OWNER_WORDS and column.words <= _OWNER_WORDS | {"id", "name"}
    return bool(is_named) and len(set(column.cells) - {""}) > 1


def rises(column: BeatColumn) -> bool:
    """Return whether a column holds times. A few intervals may rise too, but not far."""
    if column.is_clock:
        return True
    if not column.is_numeric:
        return False
    values = column.known
    steps = np.diff(values)
    is_far = len(values) > 30 or values.max() > 3 * values[0] or values[0] > 5000
    return bool(np.mean(steps >= 0) > 0.97 and np.mean(steps > 0) > 0.1 and is_far)


def is_counter(column: BeatColumn) -> bool:
    return column.is_numeric and bool(np.mean(np.diff(column.known) == 1) > 0.97)


def is_symbols(column: BeatColumn) -> bool:
    """Return whether a column holds WFDB's symbols of beats."""
    n_beats = sum(cell in BEAT_SYMBOLS for cell in column.filled)
    return 2 * n_beats > len(column.filled) and all(len(cell) == 1 for cell in column.filled)


def flagged_rows(columns: list[BeatColumn]) -> Mask | None:
    """Return the rows that the device marks as not to be trusted, or None if it marks none."""
    flags = [
        [bool(re.fullmatch(r"(?i)true|yes|1(\.0*)?|wahr|vrai", cell)) for cell in column.cells]
        for column in columns
        if column.words & _FLAG_WORDS
    ]
    return np.logical_or.reduce(flags) if flags else None


def could_be_intervals(values: Values, rate: float | None) -> bool:
    """Return whether numbers under no telling heading are intervals in seconds or ms."""
    values = values[values > 0]
    if len(values) < 5 or np.isin(values, range(10)).all():  # stages
        return False
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    is_in_range = any(0.27 < middle * unit_s < 2.2 for unit_s in (1, 1e-3)) and high < 4 * low
    return is_in_range and not _is_ecg(values) and not (rate and has_beats(values, rate))


def _is_ecg(values: Values) -> bool:
    """Return whether the values have wide spikes, as an ECG in a converter's counts does.

    Artefacts among intervals are spikes too, but each is one value wide.
    """
    steps = np.diff(values)
    steepest = np.quantile(np.abs(steps), 0.995)
    smoothness = steps[1:] @ steps[:-1] / (steps @ steps or 1)
    if steepest < 5 * np.median(np.abs(steps)) or smoothness <= 0:
        return False
    if smoothness > 0.65:
        return True
    # At a low rate the spikes are narrow, and only their steady pace tells.
    steep = np.flatnonzero(np.abs(steps) > steepest / 2)
    spacings = np.diff(steep[np.diff(steep, prepend=-99) > 25])
    return len(spacings) > 8 and np.median(np.abs(np.diff(spacings))) < 0.3 * np.median(spacings)

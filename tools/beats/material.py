"""The public recordings, and the matching of found beats with the experts' marks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from vigilab.signals.recording import Values

RATE = 360
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_TOLERANCE_S = 0.15


@dataclass(frozen=True)
class Record:
    """A record of the MIT-BIH Arrhythmia Database: its first lead, and the experts' beats."""

    name: str
    ecg: Values
    times_s: Values
    symbols: NDArray[np.str_]


def read_record(path: Path) -> Record:
    """Read the record whose files share the stem of `path`."""
    stem = str(path.with_suffix(""))
    marks = wfdb.rdann(stem, "atr")
    is_beat = np.isin(marks.symbol, _BEAT_SYMBOLS)
    symbols = np.array(marks.symbol)[is_beat]
    return Record(path.stem, read_lead(path), marks.sample[is_beat] / RATE, symbols)


def read_lead(path: Path) -> Values:
    """Return the first signal of a WFDB record."""
    return wfdb.rdrecord(str(path.with_suffix("")), channels=[0]).p_signal[:, 0]


def with_noise(ecg: Values, noise: Values) -> Values:
    """Add the noise at half the ECG's standard deviation."""
    return ecg + (noise - noise.mean()) * 0.5 * ecg.std() / noise.std()


def match(true_s: Values, found_s: Values) -> NDArray[np.intp]:
    """Return the index of the found beat for each true one, or -1 if it was missed.

    Two beats match if each is the other's nearest, and they lie within 150 ms.
    """
    if not len(found_s):
        return np.full(len(true_s), -1)
    found = _nearest(true_s, found_s)
    is_mutual = _nearest(found_s, true_s)[found] == np.arange(len(true_s))
    return np.where(is_mutual & (np.abs(found_s[found] - true_s) <= _TOLERANCE_S), found, -1)


def _nearest(times_s: Values, others_s: Values) -> NDArray[np.intp]:
    return np.searchsorted((others_s[1:] + others_s[:-1]) / 2, times_s)

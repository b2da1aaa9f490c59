"""Several channels of one recording, each scored alone, give one answer."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.quality import Stretches, flag_windows, share_covered
from vigilab.signals.recording import Samples

Mask = NDArray[np.bool_]


def channel_names(given: str | Sequence[str | int], key: str) -> list[str]:
    parts = given if isinstance(given, list | tuple) else str(given).split(",")
    names = [str(part).strip() for part in parts]
    if not names or not all(names) or any(isinstance(part, list | dict) for part in parts):
        raise UserError(f"{key}={given} is not valid. Name channels, as in C3-M2,C4-M1.")
    return list(dict.fromkeys(names))


def empty_windows(faults: Stretches, onsets_s: NDArray[np.float64], window_s: float) -> Mask:
    """Those that are mostly flat or missing."""
    flat, missing = (share_covered(faults[k], onsets_s, window_s) for k in ("flat", "missing"))
    return flat + missing > 0.5


def damage(
    faults: Stretches, onsets_s: NDArray[np.float64], window_s: float, dropped: Mask
) -> NDArray[np.int64]:
    """For each window: 0 if sound, 1 if flagged, 2 if empty, 3 if dropped as loose."""
    flagged = np.any(list(flag_windows(faults, onsets_s, window_s).values()), axis=0)
    return np.select([dropped, empty_windows(faults, onsets_s, window_s), flagged], [3, 2, 1])


def voting(damages: Sequence[NDArray[np.int64]]) -> Mask:
    """(channels, windows): the channels that are least damaged in each window."""
    return np.array(damages) == np.min(damages, axis=0)


def vote(probabilities: Sequence[Samples], votes: Mask) -> Samples:
    """The mean of the voting channels' (windows, classes)."""
    total = np.where(votes[..., None], probabilities, 0).sum(axis=0)
    return (total / votes.sum(axis=0)[:, None]).astype(np.float32)

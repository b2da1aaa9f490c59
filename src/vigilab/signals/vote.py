"""Combining the answers of several channels of one recording, each scored alone."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals import kinds
from vigilab.signals.channels import kind_of, names_other_than_eeg
from vigilab.signals.quality import Stretches, flag_windows, share_covered
from vigilab.signals.recording import Mask, Samples, Values

DROPPED = 3
"""The damage of a window that is not read at all."""


def channel_names(channels: str | Sequence[str | int], key: str) -> list[str]:
    """Return the distinct names in a list or in 'C3-M2,C4-M1'. Errors name the setting `key`."""
    parts = channels if isinstance(channels, list | tuple) else str(channels).split(",")
    names = [str(part).strip() for part in parts]
    if not names or not all(names) or any(isinstance(part, list | dict) for part in parts):
        raise UserError(f"{key}={channels} is not valid. Name channels, as in C3-M2,C4-M1.")
    check_like_channels(names, key)
    return list(dict.fromkeys(names))


def check_like_channels(names: Sequence[str], key: str) -> None:
    """Refuse a vote of several kinds of signal. A name that tells nothing counts as an EEG's.

    A number tells nothing until its channel is read, so check the names that were read too.
    """
    labels = [name for name in names if not name.lstrip("#").isdecimal()]
    by_kind: dict[str, str] = {}
    for label, eye_or_chin in zip(labels, kinds.eye_or_chin_kinds(labels), strict=True):
        kind = kind_of(label)
        is_in_net = kinds.eye_or_chin_kind(label) and not eye_or_chin
        is_other_sensor = names_other_than_eeg(label) or kinds.names_muscle(label)
        if is_in_net or (kind == kinds.OTHER and not is_other_sensor):
            kind = kinds.EEG
        by_kind.setdefault(kind, label)
    if len(by_kind) > 1:
        first, second, *_ = by_kind.values()
        cure = "--inputs eeg,eog,emg" if key.startswith("--") else "data.inputs=[eeg,eog,emg]"
        raise UserError(
            f"{key} is a vote of like channels, and '{first}' and '{second}' are different kinds "
            f"of signal. Leave one out. For a model that reads several kinds at once, use {cure}."
        )


def empty_windows(faults: Stretches, onsets_s: Values, window_s: float) -> Mask:
    """Return which windows are mostly flat or missing."""
    flat = share_covered(faults["flat"], onsets_s, window_s)
    return flat + share_covered(faults["missing"], onsets_s, window_s) > 0.5


def damage(
    faults: Stretches, onsets_s: Values, window_s: float, dropped: Mask
) -> NDArray[np.int64]:
    """Grade each window: 0 if sound, 1 if flagged, 2 if empty, 3 if dropped as loose."""
    flagged = np.any(list(flag_windows(faults, onsets_s, window_s).values()), axis=0)
    return np.select([dropped, empty_windows(faults, onsets_s, window_s), flagged], [DROPPED, 2, 1])


def voting(damages: Sequence[NDArray[np.int64]]) -> Mask:
    """Return a (channels, windows) mask of the channels that are least damaged in each window."""
    return np.array(damages) == np.min(damages, axis=0)


def vote(probabilities: Sequence[Samples], votes: Mask) -> Samples:
    """Average each channel's (windows, classes) probabilities over the channels that vote."""
    total = np.where(votes[..., None], probabilities, 0).sum(axis=0)
    return (total / votes.sum(axis=0)[:, None]).astype(np.float32)

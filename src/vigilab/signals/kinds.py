"""Telling EEG, EOG and EMG apart by a channel's name."""

import re

EEG, EOG, EMG, OTHER = "eeg", "eog", "emg", "other"
KINDS = (EEG, EOG, EMG)

_NAMES = {
    EOG: re.compile(r"(?i)eog|^(psg.)?(e[12]|[lr]oc)(?![a-z\d])|eye"),
    EMG: re.compile(r"(?i)emg|chin"),
}


def eye_or_chin_kind(label: str) -> str | None:
    """Return "eog" or "emg" if the label names such a channel, and else None."""
    return next((kind for kind, names in _NAMES.items() if names.search(label)), None)

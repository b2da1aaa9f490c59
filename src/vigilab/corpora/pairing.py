"""Telling a folder's signal files from its label files, and which go together."""

import re
from collections import defaultdict
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.signals.edf_layout import EDF_SUFFIXES, EdfLayout
from vigilab.signals.labels.read import LABEL_SUFFIXES
from vigilab.signals.read import SIGNAL_SUFFIXES

_ROLE = re.compile(
    r"[-_. ](psg|eeg|ecg|hypnogram|hypno|annotations|sleepscoring|stages"
    r"|labels|events|intervals|nsrr|profusion|remlogic)$"
)
# Sleep-EDF's last letter names the scorer in one file and not in the other.
_SLEEP_EDF = re.compile(r"^(s[ct]\d{4}[a-z])\w$")


def is_signal(path: Path) -> bool:
    if path.suffix.lower() not in EDF_SUFFIXES:
        return path.suffix.lower() in SIGNAL_SUFFIXES
    try:
        return bool(EdfLayout.read(path).signal_indices)
    except UserError:
        return True  # reading it will report the damage


def label_candidates(files: list[Path], signals: list[Path]) -> dict[Path, list[Path]]:
    """For each signal, the label files of its name: those beside it, else those elsewhere."""
    labels, namesakes = defaultdict(list), defaultdict(list)
    for path in sorted(set(files) - set(signals)):
        if path.suffix.lower() in LABEL_SUFFIXES:
            labels[_base_name(path)].append(path)
    for signal in signals:
        namesakes[_base_name(signal)].append(signal)
    candidates = {}
    for signal in signals:
        name = _base_name(signal)
        beside = [path for path in labels[name] if path.parent == signal.parent]
        exact = [path for path in beside if path.stem == signal.stem]
        found = (exact if len(namesakes[name]) > 1 else []) or beside
        candidates[signal] = found or (labels[name] if len(namesakes[name]) == 1 else [])
    return candidates


def only_label_file(signal: Path, candidates: list[Path]) -> Path | None:
    if len(candidates) > 1:
        raise UserError(
            f"{signal} has several label files: {listed(path.name for path in candidates)}. Keep "
            "one, or name it in the 'labels' column of data.manifest."
        )
    return candidates[0] if candidates else None


def _base_name(path: Path) -> str:
    stem = path.stem.lower()
    for suffix in EDF_SUFFIXES:
        stem = stem.removesuffix(suffix)
    return _SLEEP_EDF.sub(r"\1", _ROLE.sub("", stem))

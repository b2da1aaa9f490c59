"""Telling a folder's signal files from its label files, and which go together."""

import difflib
import re
from collections import Counter, defaultdict
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.formats import own_output
from vigilab.labels.read import LABEL_SUFFIXES
from vigilab.signals.formats.edf_layout import EDF_SUFFIXES
from vigilab.signals.read import is_recording

_SCORINGS = (
    "hypnogram|hypnogramme?|hypno|hyp|annotations?|annot|sleep[-_ ]?scoring|scoring|staging"
    "|sleep[-_ ]?stages?|stages?|stg|sleep[-_ ]?profile|schlafprofil"
)
_ROLE = re.compile(
    rf"(?:^|[-_. ]+)(?:psg|eeg|ecg|raw|base|labels|events|intervals|nsrr|profusion|remlogic"
    rf"|allscore|{_SCORINGS})$|^(?:{_SCORINGS})[-_. ]+"
)
_NAMELESS = re.compile(_SCORINGS)
# In BIDS, the scoring may be an acquisition of its own.
_SCORING_ENTITY = re.compile(r"_(?:acq|desc)-[a-z0-9]*(?:scor|stag|hypno)[a-z0-9]*")
_ACQUISITION = re.compile(r"_acq-[a-z0-9]+")
_SCORER = re.compile(r"(.+?)[-_ ](?:scorer|rater|expert)?[-_ ]?(\d)")
# Sleep-EDF's last letter names the scorer in one file and not in the other.
_SLEEP_EDF = re.compile(r"^(s[ct]\d{4}[a-z])\w$")
_SIDECAR_SUFFIXES = (".json", ".log")


def is_signal(path: Path) -> bool:
    return is_recording(path)


def label_files_among(files: list[Path], signals: list[Path]) -> list[Path]:
    others = sorted(set(files) - set(signals))
    return [
        path
        for path in others
        if path.suffix.lower() in LABEL_SUFFIXES and not is_vigilab_output(path)
    ]


def is_vigilab_output(path: Path) -> bool:
    try:
        return own_output.recognises(LabelFile(path))
    except UserError:
        return False  # reading it will report why


def label_candidates(files: list[Path], signals: list[Path]) -> dict[Path, list[Path]]:
    """For each signal, the label files of its name: those beside it, else those elsewhere."""
    namesakes = Counter(map(_base_name, signals))
    neighbours = Counter(signal.parent for signal in signals)
    labels: dict[object, list[Path]] = defaultdict(list)
    for path in label_files_among(files, signals):
        name = _base_name(path)
        labels[name].append(path)
        if name in namesakes:
            continue
        if numbered := _SCORER.fullmatch(name):
            labels["numbered", _base_name(Path(f"{numbered[1]}.x"))].append(path)
        if _NAMELESS.fullmatch(path.stem.lower()):
            labels["nameless", path.parent].append(path)
    candidates = {}
    for signal in signals:
        name, is_alone = _base_name(signal), neighbours[signal.parent] == 1
        shared = [
            p for p in labels[_ACQUISITION.sub("", name)] if _SCORING_ENTITY.search(p.name.lower())
        ]
        found = _nearest([*dict.fromkeys(labels[name] + shared)], signal, namesakes[name] > 1)
        if not any(path.suffix.lower() not in _SIDECAR_SUFFIXES for path in found):
            more = _nearest(labels["numbered", name], signal, namesakes[name] > 1)
            found += more or labels["nameless", signal.parent] * is_alone
        candidates[signal] = found
    return candidates


def _nearest(labels: list[Path], signal: Path, has_namesakes: bool) -> list[Path]:
    beside = [path for path in labels if path.parent == signal.parent]
    if has_namesakes:
        return [path for path in beside if path.stem == signal.stem] or beside
    # A sidecar must not hide the scoring in another folder.
    return beside if any(p.suffix.lower() not in _SIDECAR_SUFFIXES for p in beside) else labels


def similar_label_files(signal: Path, unpaired: list[Path]) -> tuple[str, ...]:
    name = _base_name(signal)
    beside = [path for path in unpaired if path.parent == signal.parent]
    by_name = {_base_name(path): path for path in beside or unpaired}
    alike = [other for other in by_name if other and (name in other or other in name)]
    alike += difflib.get_close_matches(name, by_name, cutoff=0.5)
    others = [path for path in beside if path.suffix.lower() not in _SIDECAR_SUFFIXES]
    found = [by_name[other] for other in dict.fromkeys(alike)] or others * (len(others) == 1)
    return tuple(path.name for path in found[:3])


def scorer_number_in(labels: Path, signal: Path) -> str | None:
    """The number that a label file has after its recording's name."""
    name = _base_name(labels)
    match = None if name == _base_name(signal) else _SCORER.fullmatch(name)
    return match[2] if match and _base_name(Path(f"{match[1]}.x")) == _base_name(signal) else None


def _base_name(path: Path) -> str:
    stem = path.stem.lower()
    for suffix in EDF_SUFFIXES:
        stem = stem.removesuffix(suffix)
    # Twice, for such as NAME_eeg_hypnogram; a file that is only called eeg keeps its name.
    for _ in range(1 if stem.startswith("sub-") and "_acq-" in stem else 2):
        stem = _ROLE.sub("", _SCORING_ENTITY.sub("", stem), count=1) or stem
    return _SLEEP_EDF.sub(r"\1", stem)

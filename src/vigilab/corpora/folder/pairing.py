"""Telling a folder's signal files from its label files, and which go together."""

import difflib
import re
from collections import Counter, defaultdict
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.decided import is_of_review
from vigilab.labels.file import LabelFile
from vigilab.labels.formats import own_output, review_table
from vigilab.labels.read import LABEL_SUFFIXES
from vigilab.signals.formats.edf_layout import EDF_SUFFIXES
from vigilab.signals.read import is_recording

_SCORINGS = (
    "hypnogram|hypnogramme?|hypno|hyp|annotations?|annot|sleep[-_ ]?scoring|scoring|staging"
    "|sleep[-_ ]?stages?|stages?|stg|sleep[-_ ]?profile|schlafprofil"
)
_ROLE = re.compile(
    rf"(?:^|[-_. ]+)(?:psg|eeg|ecg|raw|base|labels|events|intervals|nsrr|profusion|remlogic"
    rf"|rr|ibi|ppi|conditions|allscore|{_SCORINGS})$|^(?:{_SCORINGS})[-_. ]+"
)
_NAMELESS = re.compile(_SCORINGS)
# In BIDS, the scoring may be an acquisition of its own.
_SCORING_ENTITY = re.compile(r"_(?:acq|desc)-[a-z0-9]*(?:scor|stag|hypno)[a-z0-9]*")
_ACQUISITION = re.compile(r"_acq-[a-z0-9]+")
_SCORER = re.compile(r"(.+?)[-_ ](?:scorer|rater|expert)?[-_ ]?(\d)")
# Sleep-EDF's last letter names the scorer in one file and not in the other.
_SLEEP_EDF = re.compile(r"^(s[ct]\d{4}[a-z])\w$")
_REVIEWED = re.compile(r"(\.new(-\d+)?)?\.reviewed(?=\.\w+$)")


def is_signal(path: Path) -> bool:
    """Say whether the file holds a recording."""
    return is_recording(path)


def rr_files_among(files: list[Path], signals: list[Path], rate: float | None) -> list[Path]:
    """Return the files of heartbeats, but for those that only accompany an ECG of their name."""
    from vigilab.heart.read import holds_beats

    names = set(map(base_name, signals))
    others = (path for path in files if base_name(path) not in names)
    return [path for path in others if holds_beats(path, rate) and not is_vigilab_output(path)]


def label_files_among(files: list[Path], signals: list[Path]) -> list[Path]:
    """Return the files that may hold labels, leaving out signals and vigilab's own results."""
    others = sorted(set(files) - set(signals))
    return [p for p in others if p.suffix.lower() in LABEL_SUFFIXES and not is_vigilab_output(p)]


def is_vigilab_output(path: Path) -> bool:
    """Say whether vigilab wrote the file as a result, or in a review."""
    file = LabelFile(path)
    try:
        return own_output.recognises(file) or is_of_review(file)
    except UserError:
        return False  # reading it will report why


def review_tables(files: list[Path], signals: list[Path]) -> dict[Path, list[Path]]:
    """Map each signal to the tables of `vigilab review` that bear its name."""
    by_name = defaultdict(list)
    for path in set(files) - set(signals):
        if path.suffix.lower() in LABEL_SUFFIXES and _is_review_table(path):
            by_name[base_name(Path(_REVIEWED.sub("", path.name)))].append(path)
    namesakes = Counter(map(base_name, signals))
    return {
        signal: sorted(_nearest(by_name[name], signal, namesakes[name] > 1))
        for signal in signals
        if (name := base_name(signal)) in by_name
    }


def _is_review_table(path: Path) -> bool:
    try:
        return review_table.recognises(LabelFile(path))
    except UserError:
        return False


def label_candidates(files: list[Path], signals: list[Path]) -> dict[Path, list[Path]]:
    """Map each signal to the label files of its name: those beside it, or else those elsewhere.

    Failing those, it gets the files that add a scorer's number to its name, or else, if it is
    alone in its folder, those with a name such as hypnogram.txt.
    """
    namesakes = Counter(map(base_name, signals))
    neighbours = Counter(signal.parent for signal in signals)
    by_name = defaultdict(list)
    numbered = defaultdict(list)
    nameless = defaultdict(list)
    for path in label_files_among(files, signals):
        name = base_name(path)
        by_name[name].append(path)
        if name in namesakes:
            continue
        if match := _SCORER.fullmatch(name):
            numbered[_name_before_scorer(match)].append(path)
        if _NAMELESS.fullmatch(path.stem.lower()):
            nameless[path.parent].append(path)
    candidates = {}
    for signal in signals:
        name = base_name(signal)
        of_session = by_name[_ACQUISITION.sub("", name)]
        scorings = [path for path in of_session if _SCORING_ENTITY.search(path.name.lower())]
        labels = _nearest([*dict.fromkeys(by_name[name] + scorings)], signal, namesakes[name] > 1)
        if all(map(_is_sidecar, labels)):
            of_folder = nameless[signal.parent] if neighbours[signal.parent] == 1 else []
            labels += _nearest(numbered[name], signal, namesakes[name] > 1) or of_folder
        candidates[signal] = labels
    return candidates


def _is_sidecar(path: Path) -> bool:
    return path.suffix.lower() in (".json", ".log")


def _nearest(labels: list[Path], signal: Path, has_namesakes: bool) -> list[Path]:
    """Return the label files beside the signal, or all if no other signal could claim them."""
    beside = [path for path in labels if path.parent == signal.parent]
    if has_namesakes:
        return [path for path in beside if path.stem == signal.stem] or beside
    # A sidecar must not hide the scoring in another folder.
    return labels if all(map(_is_sidecar, beside)) else beside


def similar_label_files(signal: Path, unpaired: list[Path]) -> tuple[str, ...]:
    """Return the names of up to three `unpaired` files that may be meant as the signal's labels."""
    name = base_name(signal)
    beside = [path for path in unpaired if path.parent == signal.parent]
    by_name = {base_name(path): path for path in beside or unpaired}
    alike = [label for label in by_name if label and (name in label or label in name)]
    alike += difflib.get_close_matches(name, by_name, cutoff=0.5)
    if alike:
        return tuple(by_name[label].name for label in dict.fromkeys(alike))[:3]
    names_beside = tuple(path.name for path in beside if not _is_sidecar(path))
    return names_beside if len(names_beside) == 1 else ()


def scorer_number_in(labels: Path, signal: Path) -> str | None:
    """Return the number that a label file has after its recording's name, or None."""
    name, signal_name = base_name(labels), base_name(signal)
    match = _SCORER.fullmatch(name)
    if match and name != signal_name and _name_before_scorer(match) == signal_name:
        return match[2]
    return None


def _name_before_scorer(match: re.Match[str]) -> str:
    return base_name(Path(f"{match[1]}.x"))  # the suffix keeps a dot in the name from being one


def base_name(path: Path) -> str:
    """Return the part of a file's name that a signal and its labels share, in lower case."""
    stem = path.stem.lower()
    for suffix in EDF_SUFFIXES:
        stem = stem.removesuffix(suffix)
    # Up to two roles go, as in NAME_eeg_hypnogram. A file that is only called eeg keeps its name.
    is_bids = stem.startswith("sub-") and "_acq-" in stem
    for _ in range(1 if is_bids else 2):
        stem = _ROLE.sub("", _SCORING_ENTITY.sub("", stem), count=1) or stem
    return _SLEEP_EDF.sub(r"\1", stem)

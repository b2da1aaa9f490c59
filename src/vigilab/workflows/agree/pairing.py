"""Finding each scorer's files, and which of them are of the same night."""

import glob
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from vigilab.corpora.folder.pairing import base_name
from vigilab.errors import UserError
from vigilab.labels.read import LABEL_SUFFIXES
from vigilab.workflows.agree.results import night_stem, result_tables
from vigilab.workflows.agree.scorer import Scorer

Files = dict[str, list[Path]]
"""One scorer's files, by the name of their night."""

_LAST_WORD = re.compile(r"[-_. ]+[^\W\d_]+\d?$")


def files_by_night(scorers: Sequence[Scorer], notes: list[str]) -> list[Files]:
    """Return each scorer's files by night. Files that were named one by one are one night."""
    if all(scorer.path.is_file() for scorer in scorers):
        return [{_night_name(scorers[0].path): [scorer.path]} for scorer in scorers]
    others = {scorer.path.resolve() for scorer in scorers}
    listings = [_files_of(scorer, others) for scorer in scorers]
    if not set.intersection(*map(set, listings)):
        shortened = [_without_scorers_word(files) for files in listings]
        if set.intersection(*map(set, shortened)):
            notes.append("nights are paired without the last word that a folder's names share")
            return shortened
    return listings


def _files_of(scorer: Scorer, scorers_paths: set[Path]) -> Files:
    path = scorer.path
    if path.is_file():
        return {_night_name(path): [path]}
    ending = ""
    if path.is_dir():
        files = result_tables(path) or _label_files_below(path, scorers_paths)
    elif "*" in str(path):
        pattern = glob.escape(str(path)).replace("[*]", "*")
        files = [file for file in map(Path, sorted(glob.glob(pattern))) if file.is_file()]  # noqa: PTH207
        ending = path.stem.rpartition("*")[2] if "*" in path.stem else ""
    else:
        raise UserError(f"{path} does not exist. Give a label file, or a folder of them.")
    if not files:
        raise UserError(f"{path} holds no label file. Check the path.")
    by_name: Files = defaultdict(list)
    for file in files:
        by_name[_night_name(file, ending)].append(file)
    # Namesakes in several folders, such as s1/hypnogram.txt and s2/hypnogram.txt, are two nights.
    root = os.path.commonpath([file.absolute().parent for file in files])
    by_night: Files = defaultdict(list)
    for name, namesakes in by_name.items():
        is_repeated = len({file.parent for file in namesakes}) > 1
        for file in namesakes:
            folder = file.absolute().parent.relative_to(root)
            by_night[(folder / name).as_posix().lower() if is_repeated else name].append(file)
    return dict(by_night)


def _label_files_below(folder: Path, scorers_paths: set[Path]) -> list[Path]:
    """List a folder's possible label files, but not in another scorer's folder or among results."""
    files = []
    has_report = (folder / "agreement.json").exists()
    for path in sorted(folder.iterdir()):
        is_report = has_report and path.name in ("agreement.json", "consensus", "tables")
        if is_report or path.name.lower().startswith((".", "~$", "readme", "license")):
            continue
        if path.is_file() and path.suffix.lower() in LABEL_SUFFIXES:
            files.append(path)
        elif path.is_dir() and path.resolve() not in scorers_paths and not result_tables(path):
            files += _label_files_below(path, scorers_paths | {path.resolve()})
    return files


def _night_name(path: Path, ending: str = "") -> str:
    stem = unicodedata.normalize("NFC", night_stem(path).removesuffix(ending))
    return base_name(Path(f"{stem}.x"))  # the suffix keeps a dot in the name from being one


def _without_scorers_word(files: Files) -> Files:
    """Drop the last word of the nights' names, as in n1_fitbit, if all have the same one."""
    words = {match and match[0] for match in map(_LAST_WORD.search, files)}
    if len(words) > 1 or None in words:
        return files
    return {_LAST_WORD.sub("", name): paths for name, paths in files.items()}

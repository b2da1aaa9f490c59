"""Whose each night is, since two nights of one person are not independent."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

from vigilab.corpora.folder.manifest import HEADINGS
from vigilab.corpora.folder.pairing import base_name
from vigilab.corpora.folder.participants import BIDS_SUBJECT
from vigilab.corpora.people import subject_named_by
from vigilab.errors import UserError, listed
from vigilab.tables.headed import find_table

_COLUMNS = {
    "file": ("night", *HEADINGS["file"], *HEADINGS["labels"]),
    "subject": (*HEADINGS["subject"], "person"),
}


def subjects_of(
    files: Mapping[str, Sequence[Path]], manifest: Path | None, warnings: list[str]
) -> dict[str, str]:
    """Map each night to its person: by the manifest, or by a known form of name, or else itself."""
    if manifest:
        return _from_manifest(manifest, files)
    named = {night: _named_by(night, paths) for night, paths in files.items()}
    if len(files) > 1 and not all(named.values()):
        warnings.append(
            "each night is taken to be of another person. If some are of one, the intervals are "
            "too narrow: give --manifest, a table with the columns 'night' and 'subject'"
        )
    return {night: subject or night for night, subject in named.items()}


def _named_by(night: str, paths: Sequence[Path]) -> str:
    if match := re.search(BIDS_SUBJECT, night):
        return match[1]
    return next(filter(None, (subject_named_by(path.name) for path in paths)), "")


def _from_manifest(path: Path, files: Mapping[str, Sequence[Path]]) -> dict[str, str]:
    table = find_table(path, _COLUMNS, required=_COLUMNS)
    if table is None:
        raise UserError(f"--manifest {path} needs a header with the columns 'night' and 'subject'.")
    spellings: dict[str, str] = {}
    subjects: dict[str, str] = {}
    for line, row in table.records():
        subject = " ".join(unicodedata.normalize("NFC", row["subject"]).split())
        if not subject:
            raise UserError(f"{path}, line {line} lacks its subject. Fill it in.")
        subject = spellings.setdefault(subject.casefold(), subject)
        for night in _nights_named(row["file"], files):
            if subjects.setdefault(night, subject) != subject:
                raise UserError(f"{path}, line {line} gives {night} a second subject. Keep one.")
    if missing := [night for night in files if night not in subjects]:
        raise UserError(f"--manifest {path} has no row for {listed(missing)}. Add one for each.")
    return subjects


def _nights_named(text: str, files: Mapping[str, Sequence[Path]]) -> list[str]:
    """Return the nights that a row means by a night's name, or by that of a file or recording."""
    name = unicodedata.normalize("NFC", text).replace("\\", "/").lower()
    folder, stem = Path(name).parent, base_name(Path(name))
    for night in (name, base_name(Path(f"{name}.x")), (folder / stem).as_posix(), stem):
        if night in files:
            return [night]
    return [
        night
        for night, paths in files.items()
        if any(name in (path.name.lower(), path.stem.lower()) for path in paths)
    ]

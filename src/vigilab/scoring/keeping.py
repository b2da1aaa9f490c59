"""Replacing earlier results, but never a file that a person has edited."""

import hashlib
import itertools
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vigilab.system.files import json_bytes, write_bytes


def checksum(content: bytes) -> str:
    """Return a short hash of a file's content."""
    return hashlib.sha256(content).hexdigest()[:32]


def sealed(summary: dict[str, Any], name: str, others: Mapping[str, bytes]) -> dict[str, Any]:
    """Add to a JSON file's content the `checksums` of the other files, and its own under `name`."""
    checksums = {other: checksum(content) for other, content in others.items()}
    # The JSON file's checksum is that of its content with an empty text in that place.
    summary = summary | {"checksums": checksums | {name: ""}}
    summary["checksums"][name] = checksum(json_bytes(summary))
    return summary


def is_as_sealed(path: Path, summary: dict[str, Any]) -> bool:
    """Return whether a JSON file has the checksum that it states for itself."""
    stated = str(summary["checksums"].get(path.name))
    return checksum(path.read_bytes().replace(stated.encode(), b"")) == stated


def names_for(stem: str, suffix: str) -> Iterator[str]:
    """Yield a result's usual name, and then those that it takes if an edited file is in its way."""
    yield f"{stem}{suffix}"
    yield f"{stem}.new{suffix}"
    for number in itertools.count(2):
        yield f"{stem}.new-{number}{suffix}"


def names_in_use(out: Path, stem: str, suffix: str) -> Iterator[str]:
    """Yield the names under which a result may lie in `out`: the first two, and any more there."""
    for index, name in enumerate(names_for(stem, suffix)):
        if index > 1 and not (out / name).exists():
            return
        yield name


def stems_for(stem: str) -> Iterator[str]:
    """Yield a stem, and then its numbered forms, which serve where that stem is another's."""
    yield stem
    for number in itertools.count(2):
        yield f"{stem}-{number}"


def free_table_stem(out: Path, taken: Container[str] = ()) -> str:
    """Return `summary` as the stem of a study's table, numbered if other results have that name."""
    return next(
        stem
        for stem in stems_for("summary")
        if stem not in taken
        and not any((out / f"{stem}{suffix}").exists() for suffix in (".csv", ".html", ".json"))
    )


def is_note_on_kept_file(warning: str) -> bool:
    """Say whether a warning is one of `ResultFiles.notes`, which hold only until the next write."""
    return "been edited, so it is kept; " in warning


@dataclass
class ResultFiles:
    """The files of one night, or of a study's table, which share a `stem` in the folder `out`.

    Attributes
    ----------
    unedited
        The names of the files that are as vigilab wrote them, and so may be replaced.
    edited
        The names of the files that are known to have changed. Of any other, nobody can tell.
    notes
        What the user must be told of the files that are kept.
    """

    out: Path
    stem: str
    unedited: set[str] = field(default_factory=set)
    edited: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def compare_with(self, checksums: Mapping[str, str]) -> None:
        """Sort files into the unedited and the edited, by the checksums that they should have."""
        for name, expected in checksums.items():
            path = self.out / name
            if path.name != name or not name.startswith(f"{self.stem}.") or not path.is_file():
                continue
            if checksum(path.read_bytes()) == expected:
                self.unedited.add(name)
            else:
                self.edited.add(name)

    def compare_with_sealed(self, path: Path, summary: dict[str, Any]) -> None:
        """Sort a JSON file that was `sealed`, and the files whose checksums it holds."""
        self.compare_with(summary["checksums"])
        if is_as_sealed(path, summary):
            self.unedited.add(path.name)

    def name_for(self, suffix: str, content: bytes | None = None) -> str:
        """Choose a name under which a result overwrites no edit, and note the files passed over."""
        kept = []
        for name in names_for(self.stem, suffix):
            path = self.out / name
            if name in self.unedited or not path.exists():
                break
            if path.is_file() and path.read_bytes() == content:
                break
            kept.append(name)
        self.notes += [
            f"{self.why_kept(other)}; the new result is {name}. Remove or rename {other} to have "
            "that name used again"
            for other in kept
        ]
        return name

    def why_kept(self, name: str) -> str:
        """Say that a file is kept, and why."""
        if name in self.edited:
            return f"{name} has been edited, so it is kept"
        return f"{name} may have been edited, so it is kept"

    def write(self, contents: Mapping[str, bytes]) -> None:
        """Write files by name, and delete the unedited ones that would show an earlier scoring."""
        for name, content in contents.items():
            write_bytes(self.out / name, content)
        for name in self.unedited - set(contents):
            (self.out / name).unlink(missing_ok=True)

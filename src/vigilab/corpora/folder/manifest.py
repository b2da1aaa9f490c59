"""A table that says which of the user's files belong to which subject."""

import logging
import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from itertools import product
from pathlib import Path, PurePosixPath

from vigilab.errors import UserError, listed
from vigilab.tables.clock import parse_clock
from vigilab.tables.headed import find_table, is_workbook, plain
from vigilab.tables.text import is_unicode

log = logging.getLogger(__name__)

HEADINGS = {
    "file": ("file", "filename", "path", "filepath", "recording", "edf", "signal", "name"),
    "subject": ("subject", "subjectid", "participant", "participantid", "patient", "patientid"),
    "labels": ("labels", "labelfile", "hypnogram", "annotations"),
    "channel": ("channel",),
    "lights_off": ("lightsoff",),
}


@dataclass(frozen=True)
class Entry:
    """What one row of the manifest says about its recording."""

    subject: str
    label_path: Path | None = None
    channel: str | None = None
    lights_off_clock_s: float | None = None


def read_manifest(path: Path, root: Path, signals: list[Path]) -> dict[Path, Entry]:
    """Map each of `signals` that the manifest names to its entry.

    A row may name its file with or without the folder and the suffix.
    """
    table = find_table(path, HEADINGS, required=("file", "subject"))
    if table is None or not table.rows:
        raise UserError(
            f"data.manifest={path} needs a header with the columns 'file' and 'subject', and a "
            "row for each recording."
        )
    by_name = signals_by_name(signals, root)
    entries: dict[Path, Entry] = {}
    for line, row in table.records():
        where = f"{path}, line {line}"
        if not row["file"] or not row["subject"]:
            raise UserError(f"{where} lacks its file or its subject. Fill in both.")
        matches = by_name.get(name_key(row["file"]), set())
        if len(matches) != 1:
            raise UserError(
                f"{where}: '{row['file']}' matches {len(matches)} recordings in {root}. Give its "
                "path from that folder."
            )
        (signal,) = matches
        entry = _entry_of_row(row, root, where)
        if entries.setdefault(signal, entry) != entry:
            raise UserError(f"{where} lists '{row['file']}' again, differently. Keep one row.")
    subjects = {entry.subject for entry in entries.values()}
    _check_spellings(subjects, path)
    if not all(map(str.isascii, subjects)) and not (is_workbook(path) or is_unicode(path)):
        log.warning(
            "%s is not UTF-8, so its subjects' names may be garbled; save it as UTF-8", path
        )
    return entries


def _entry_of_row(row: dict[str, str], root: Path, where: str) -> Entry:
    lights_off = parse_clock(row.get("lights_off", ""))
    if row.get("lights_off") and lights_off is None:
        raise UserError(f"{where}: lights_off '{row['lights_off']}' is no time. Write it as 22:45.")
    labels = root / row["labels"].replace("\\", "/") if row.get("labels") else None
    subject = " ".join(unicodedata.normalize("NFC", row["subject"]).split())
    return Entry(subject, labels, row.get("channel") or None, lights_off)


def name_key(name: object) -> str:
    """Return a file's name in the form in which names are compared."""
    text = unicodedata.normalize("NFC", str(name)).replace("\\", "/")
    return str(PurePosixPath(" ".join(text.split()))).casefold()


def signals_by_name(signals: list[Path], *roots: Path) -> dict[str, set[Path]]:
    """Map every name that a row might use to the signals that it could mean."""
    by_name = defaultdict(set)
    for signal in signals:
        for name in (signal.name, signal.stem, signal.absolute()):
            by_name[name_key(name)].add(signal)
    by_path = defaultdict(set)
    for signal, root in product(signals, roots):
        if signal.absolute().is_relative_to(root.absolute()):
            relative = signal.absolute().relative_to(root.absolute())
            by_path[name_key(relative)].add(signal)
            by_path[name_key(relative.with_suffix(""))].add(signal)
    return by_name | by_path


def _check_spellings(subjects: set[str], path: Path) -> None:
    """Refuse subjects that differ only in letter case.

    'S01' and 's01' as two subjects would put one person on both sides of a split.
    """
    spellings = defaultdict(list)
    for subject in sorted(subjects):
        spellings[plain(subject) if subject.isalnum() else subject.casefold()].append(subject)
    for names in spellings.values():
        if len(names) > 1:
            raise UserError(
                f"{path} has subjects that differ only in letter case: {listed(names)}. "
                "Spell each person one way."
            )

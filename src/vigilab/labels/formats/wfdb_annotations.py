"""WFDB annotation files whose notes open with a stage, as in slpdb, CAP and the 2018 Challenge.

They are parsed here, since wfdb's own reader may never return from a damaged file.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.stages import parse_stage
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.text import decode, read_bytes, read_text

NAME = "WFDB annotations"
SUFFIXES = (".st", ".arousal")
RANK = 2
_SKIP = 59  # a long time step follows
_NUM = 60  # codes from this one up hold a field of the last annotation, and no time step
_SUB = 61  # the subtype
_AUX = 63  # a note follows
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(?:\.\d+)?)")
_RATE_IN_HEADER = re.compile(r"^[^#\s]+ +\d+ +(\d{1,9}(?:\.\d+)?)", re.MULTILINE | re.ASCII)
_WORDS = {1: "N1", 2: "N2", 3: "S3", 4: "S4"}


@dataclass(slots=True)
class WfdbMark:
    """One annotation, with WFDB's code for its type."""

    sample: int
    code: int
    subtype: int = 0
    note: str | None = None


def recognises(file: LabelFile) -> bool:
    if file.text or not file.head:
        return False
    has_notes = b"\xfc" in file.head  # the upper byte of an _AUX word
    return file.suffix in SUFFIXES or (has_notes and read_bytes(file.path).endswith(b"\0\0"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    marks = annotations_in(read_bytes(file.path))
    notes = [(mark.sample, mark.note) for mark in marks if mark.note is not None]
    rate = rate_of(marks, file.path)
    if not rate:
        raise UserError(
            f"{file.path} gives no sampling rate. Put its record's .hea file beside it."
        )
    numbered = enumerate(notes, 1)
    return scoring_of_notes((number, sample / rate, text) for number, (sample, text) in numbered)


def scoring_of_notes(notes: Iterable[tuple[int, float, str]]) -> Scoring:
    """Return notes, each a row's number, an onset in seconds and a text, as a scoring."""
    marks = []
    for number, onset_s, text in notes:
        if not text.startswith("## "):
            # What follows a stage is events in its window, or in CAP its duration.
            first, second, *_ = [*text.split(), "", ""]
            word = text if parse_stage(text) else first
            is_cap = first.upper().startswith("SLEEP-")
            duration_s = float(second) if is_cap and re.fullmatch("[0-9]{1,6}", second) else 0
            marks.append(Mark(onset_s, duration_s, word, number))
    return Scoring(marks, has_events=True, words=_WORDS)


def annotations_in(raw: bytes) -> list[WfdbMark]:
    """Return the annotations in a file's content.

    Each 16-bit word holds a code in its upper 6 bits, and a time step or a length in the others.
    """
    marks: list[WfdbMark] = []
    place = sample = 0
    while place + 2 <= len(raw):
        code, value = divmod(int.from_bytes(raw[place : place + 2], "little"), 1024)
        place += 2
        if code == value == 0:
            break
        if code == _SKIP:
            high, low = raw[place : place + 2], raw[place + 2 : place + 4]
            sample += int.from_bytes(low + high, "little", signed=True)
            place += 4
        elif code == _AUX:
            if not marks or marks[-1].note is not None or marks[-1].sample != sample:
                marks.append(WfdbMark(sample, 0))
            marks[-1].note = decode(raw[place : place + value]).strip("\0 ")
            place += value + value % 2
        elif code == _SUB and marks:
            marks[-1].subtype = value
        elif code < _NUM:
            sample += value
            marks.append(WfdbMark(sample, code))
    return marks


def rate_of(marks: Iterable[WfdbMark], path: Path) -> float | None:
    """Return the rate that an annotation file states, or else its header, or else None."""
    stated = (match[1] for mark in marks if (match := _RESOLUTION.match(mark.note or "")))
    return float(next(stated, 0)) or _rate_in_header(path)


def _rate_in_header(path: Path) -> float | None:
    """Return the sampling rate in the .hea file beside an annotation file, or None."""
    header = path.with_suffix(".hea")
    match = _RATE_IN_HEADER.search(read_text(header)) if header.is_file() else None
    return float(match[1]) if match else None

"""WFDB annotation files whose notes open with a stage, as in slpdb, CAP and the 2018 Challenge.

They are parsed here, since wfdb's own reader may never return from a damaged file.
"""

import re
from collections.abc import Iterator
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
_SKIP, _NUM, _AUX = 59, 60, 63
_RESOLUTION = re.compile(r"## time resolution: (\d{1,9}(?:\.\d+)?)")
_WORDS = {1: "N1", 2: "N2", 3: "S3", 4: "S4"}


def recognises(file: LabelFile) -> bool:
    if file.text or not file.head:
        return False
    return file.suffix in SUFFIXES or (
        b"\xfc" in file.head and read_bytes(file.path).endswith(b"\0\0")
    )


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    notes = list(_notes(read_bytes(file.path)))
    stated = [match[1] for _, text in notes if (match := _RESOLUTION.match(text))]
    rate = float(stated[0]) if stated else _rate_in_header(file.path)
    if not rate:
        raise UserError(
            f"{file.path} gives no sampling rate. Put its record's .hea file beside it."
        )
    marks = []
    for number, (sample, text) in enumerate(notes, 1):
        if not text.startswith("## "):
            # What follows a stage is events in its window, or in CAP its duration.
            first, second, *_ = [*text.split(), "", ""]
            word = text if parse_stage(text) else first
            lasts = first.upper().startswith("SLEEP-") and re.fullmatch(
                r"\d{1,6}", second, re.ASCII
            )
            marks.append(Mark(sample / rate, float(second) if lasts else 0, word, number))
    return Scoring(marks, has_events=True, words=_WORDS)


def _notes(raw: bytes) -> Iterator[tuple[int, str]]:
    """Each word holds a code in its upper 6 bits, and a time step or a length in the others."""
    place = sample = 0
    while place + 2 <= len(raw):
        code, value = divmod(int.from_bytes(raw[place : place + 2], "little"), 1024)
        place += 2
        if code == value == 0:
            return
        if code == _SKIP:
            high, low = raw[place : place + 2], raw[place + 2 : place + 4]
            sample += int.from_bytes(low + high, "little", signed=True)
            place += 4
        elif code == _AUX:
            yield sample, decode(raw[place : place + value]).strip("\0 ")
            place += value + value % 2
        elif code < _NUM:
            sample += value


def _rate_in_header(path: Path) -> float | None:
    header = path.with_suffix(".hea")
    if not header.is_file():
        return None
    match = re.search(
        r"^[^#\s]+ +\d+ +(\d{1,9}(?:\.\d+)?)", read_text(header), re.MULTILINE | re.ASCII
    )
    return float(match[1]) if match else None

"""Luna's .annot: a class, perhaps an instance and a channel, a start and a stop."""

import math
import re
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.formats.luna_eannot import WORDS
from vigilab.labels.scoring import Basis, Mark, Scoring
from vigilab.labels.times import Cell, clock_of, clock_readings, seconds_in
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import parse_clock

NAME = "Luna .annot"
SUFFIXES = (".annot",)
# Where the start stands, in rows of each width. The stop follows it.
_START_AT = {3: 1, 4: 2, 6: 3}
_MOST_SPLITS = 1000  # every text file is asked about, however wide
_EPOCH = re.compile(r"e:(\d{1,9})(?::(\d{1,4}))?(?::(\d{1,4}))?", re.ASCII)


def recognises(file: LabelFile) -> bool:
    rows = [cells for _, cells in _rows(file)[:5]]
    if not rows:
        return False
    has_header = [cell.lower() for cell in rows[0][:2]] == ["class", "instance"]
    has_dots = all(len(cells) == 6 and "." in cells[1:3] for cells in rows)
    return has_header or has_dots or (file.suffix == ".annot" and len(rows[-1]) > 1)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    path = file.path
    rows = []
    for line, cells in _rows(file):
        if cells[0].lower() == "class":
            continue
        if (at := _START_AT.get(len(cells))) is None:
            raise UserError(f"{path}, line {line} has {len(cells)} columns. Luna's have 3, 4 or 6.")
        word = cells[1] if cells[0] == "edf_annot" else cells[0]
        rows.append((line, word, cells[at], cells[at + 1]))
    onsets = [_parse_time((line, start), signal, settings, path) for line, _, start, _ in rows]
    marks = []
    for index, (line, word, start, stop) in enumerate(rows):
        onset_s = onsets[index]
        if stop in ("...", "-"):  # until the next row
            end_s = onsets[index + 1] if index + 1 < len(rows) else signal.duration_s
            end_s = end_s if math.isfinite(end_s) else onset_s + settings.label_s
        elif stop.startswith("+"):
            end_s = onset_s + seconds_in([stop[1:]], path, line)[0]
        else:
            cell = (line, start if stop == "." else stop)
            end_s = _parse_time(cell, signal, settings, path, is_end=True)
        marks.append(Mark(onset_s, max(end_s - onset_s, 0), word, line))
    starts = [start for _, _, start, _ in rows]
    basis = Basis()
    is_clock = [parse_clock(start.rpartition("-")[2]) is not None for start in starts]
    if all(is_clock):
        basis = Basis("clock", clock=clock_of(None, signal))
    elif any(is_clock) and math.isinf(signal.duration_s):
        raise UserError(
            f"{path} mixes clock times with other times, which only its recording can relate. "
            "Write them all in one way."
        )
    return Scoring(marks, has_events=True, words=WORDS, basis=basis)


def _rows(file: LabelFile) -> list[tuple[int, list[str]]]:
    return [
        (
            number,
            [cell.strip(' "') for cell in line.split("\t" if "\t" in line else None, _MOST_SPLITS)],
        )
        for number, line in file.lines
        if not line.startswith("#")
    ]


def _parse_time(
    cell: Cell, signal: Timeline, settings: LabelSettings, path: Path, is_end: bool = False
) -> float:
    """Return the seconds from the signal's start of a time in any of Luna's forms.

    They are seconds, an epoch as e:5, elapsed time as 0+00:02:00, and the time of day, perhaps
    dated. With `is_end`, an epoch stands for its end.
    """
    line, text = cell
    if epoch := _EPOCH.fullmatch(text):
        length_s = float(epoch[2] or settings.label_s)
        return (int(epoch[1]) - 1) * float(epoch[3] or length_s) + (length_s if is_end else 0)
    clock = text.rpartition("-")[2]
    if text.startswith("0+") or parse_clock(clock) is None:
        return seconds_in([text.removeprefix("0+") or "(empty)"], path, line)[0]
    if math.isinf(signal.duration_s) and signal.start is None:
        raise UserError(f"{path} has clock times. Give its recording too, to place them.")
    dated = re.sub(r"-(?=\d+:)", " ", text) if text.count("-") == 3 else clock
    return clock_readings([(line, dated)], signal, path, "clock")["clock"][0]

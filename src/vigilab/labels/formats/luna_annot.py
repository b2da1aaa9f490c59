"""Luna's .annot: a class, perhaps an instance and a channel, a start and a stop."""

import math
import re
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.formats.luna_eannot import WORDS
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import clock_readings, durations_s
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import parse_clock

NAME = "Luna .annot"
SUFFIXES = (".annot",)
# Where the start stands, in rows of each width. The stop follows it.
_START_AT = {3: 1, 4: 2, 6: 3}
_EPOCH = re.compile(r"e:(\d{1,9})(?::(\d{1,4}))?(?::(\d{1,4}))?", re.ASCII)


def recognises(file: LabelFile) -> bool:
    rows = _rows(file)[:5]
    has_header = bool(rows) and [cell.lower() for cell in rows[0][1][:2]] == ["class", "instance"]
    has_dots = bool(rows) and all(len(cells) == 6 and "." in cells[1:3] for _, cells in rows)
    return (
        has_header or has_dots or (file.suffix == ".annot" and bool(rows) and len(rows[-1][1]) > 1)
    )


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    rows = [row for row in _rows(file) if row[1][0].lower() != "class"]
    for line, cells in rows:
        if len(cells) not in _START_AT:
            raise UserError(
                f"{file.path}, line {line} has {len(cells)} columns. Luna's have 3, 4 or 6."
            )
    times = [
        (line, cells[at], cells[at + 1]) for line, cells in rows for at in [_START_AT[len(cells)]]
    ]
    onsets = [_seconds((line, start), signal, settings, file.path) for line, start, _ in times]
    marks = []
    for index, ((line, start, stop), (_, cells)) in enumerate(zip(times, rows, strict=True)):
        onset_s = onsets[index]
        if stop in ("...", "-"):
            end_s = onsets[index + 1] if index + 1 < len(rows) else signal.duration_s
            end_s = end_s if math.isfinite(end_s) else onset_s + settings.label_s
        elif stop.startswith("+"):
            end_s = onset_s + durations_s([(line, stop[1:])], 1, file.path)[0]
        else:
            end_s = _seconds(
                (line, start if stop == "." else stop), signal, settings, file.path, is_end=True
            )
        word = cells[1] if cells[0] == "edf_annot" else cells[0]
        marks.append(Mark(onset_s, max(end_s - onset_s, 0), word, line))
    return Scoring(marks, has_events=True, words=WORDS)


def _rows(file: LabelFile) -> list[tuple[int, list[str]]]:
    lines = ((number, line) for number, line in file.lines if not line.startswith("#"))
    return [
        (n, [cell.strip(' "') for cell in line.split("\t" if "\t" in line else None)])
        for n, line in lines
    ]


def _seconds(
    cell: tuple[int, str],
    signal: Timeline,
    settings: LabelSettings,
    path: Path,
    is_end: bool = False,
) -> float:
    """Seconds, an epoch as e:5, elapsed time as 0+00:02:00, or the time of day, perhaps dated."""
    line, text = cell
    if epoch := _EPOCH.fullmatch(text):
        length_s = float(epoch[2] or settings.label_s)
        return (int(epoch[1]) - 1) * float(epoch[3] or length_s) + length_s * is_end
    if text.startswith("0+") or parse_clock(clock := text.rpartition("-")[2]) is None:
        return durations_s([(line, text.removeprefix("0+") or "(empty)")], 1, path)[0]
    if math.isinf(signal.duration_s) and signal.start is None:
        raise UserError(f"{path} has clock times. Give its recording too, to place them.")
    dated = re.sub(r"-(?=\d+:)", " ", text) if text.count("-") == 3 else clock
    return clock_readings([(line, dated)], signal, path, "clock")["clock"][0]

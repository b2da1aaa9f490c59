"""A technician's log, as Grass Twin writes it: a clock time and a text, such as 'Stage - N2'."""

import re
from dataclasses import replace

from vigilab.labels.file import LabelFile
from vigilab.labels.readings import Reading, settle
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import clock_readings
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Start, Timeline
from vigilab.tables.clock import parse_clock
from vigilab.tables.headed import plain

NAME = "a log of stage changes"
SUFFIXES = (".txt", ".csv", ".log")
IS_TABLE = True
_ROW = re.compile(r'"?(?:\d+[\s",;]+)?(\d\d?:\d\d:\d\d(?:\.\d+)?(?: ?[AP]M)?)[\s",;]+(\D.*)')
_STAGE = re.compile(r"stage ?- ?[^\t,;]+", re.IGNORECASE)


def recognises(file: LabelFile) -> bool:
    if not _STAGE.search(file.text):
        return False
    lines = [line for _, line in file.lines if _STAGE.search(line)]
    return all((row := _ROW.fullmatch(line)) and _STAGE.fullmatch(_text(row)) for line in lines)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    rows = [(number, match) for number, line in file.lines if (match := _ROW.fullmatch(line))]
    words = [_text(match) for _, match in rows]
    cells = [(number, match[1]) for number, match in rows]
    is_label = [bool(_STAGE.fullmatch(word)) for word in words]
    assumed: tuple[str, ...] = ()
    if signal.start is None and "startrecording" in map(plain, words):
        signal = replace(
            signal,
            start=Start(
                parse_clock(cells[list(map(plain, words)).index("startrecording")][1]) or 0
            ),
        )
        assumed = ("the signal starts at the log's START RECORDING",)
    pauses = "recordingresumed" in map(plain, words)
    found = clock_readings(cells, signal, file.path, "clock" if pauses else settings.times)
    if pauses:
        found["elapsed"] = _without_pauses(found["clock"], words)
    readings = [
        Reading({"times": kind}, [(onset_s, 0) for onset_s in onsets])
        for kind, onsets in found.items()
        if settings.times not in found or settings.times == kind
    ]
    spans, chosen = settle(readings, is_label, signal, settings.label_s, file.path)
    marks = [
        Mark(*span, word, number)
        for span, word, (number, _) in zip(spans, words, rows, strict=True)
    ]
    remarks = [
        line for number, line in file.lines if number > rows[0][0] and not _ROW.fullmatch(line)
    ]
    return Scoring(marks, has_events=True, untimed=remarks, assumed=assumed + chosen)


def _text(row: re.Match[str]) -> str:
    return row[2].strip('\t ",;')


def _without_pauses(onsets: list[float], words: list[str]) -> list[float]:
    """For a signal whose pauses were closed up."""
    closed, lost_s, paused_s = [], 0.0, None
    for onset_s, word in zip(onsets, map(plain, words), strict=True):
        if word == "recordingresumed" and paused_s is not None:
            lost_s, paused_s = lost_s + onset_s - paused_s, None
        elif word == "paused" and paused_s is None:
            paused_s = onset_s
        closed.append((onset_s if paused_s is None else paused_s) - lost_s)
    return closed

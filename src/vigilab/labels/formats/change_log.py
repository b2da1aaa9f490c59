"""A technician's log, as Grass Twin writes it: a clock time and a text, such as 'Stage - N2'."""

import re
from dataclasses import replace

from vigilab.labels.file import LabelFile
from vigilab.labels.readings import Reading, choose_reading
from vigilab.labels.scoring import Basis, Mark, Scoring
from vigilab.labels.times import clock_of, clock_readings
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
    rows = (_ROW.fullmatch(line) for _, line in file.lines if _STAGE.search(line))
    return all(row and _STAGE.fullmatch(_word_of(row)) for row in rows)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    rows = [(number, match) for number, line in file.lines if (match := _ROW.fullmatch(line))]
    words = [_word_of(match) for _, match in rows]
    cells = [(number, match[1]) for number, match in rows]
    is_label = [bool(_STAGE.fullmatch(word)) for word in words]
    plain_words = [plain(word) for word in words]
    assumed: tuple[str, ...] = ()
    if signal.start is None and "startrecording" in plain_words:
        _, start_time = cells[plain_words.index("startrecording")]
        signal = replace(signal, start=Start(parse_clock(start_time) or 0))
        assumed = ("the signal starts at the log's START RECORDING",)
    has_pauses = "recordingresumed" in plain_words
    onsets = clock_readings(cells, signal, file.path, "clock" if has_pauses else settings.times)
    if has_pauses:
        onsets["elapsed"] = _without_pauses(onsets["clock"], plain_words)
    readings = [
        Reading({"times": times}, [(onset_s, 0) for onset_s in onsets[times]])
        for times in onsets
        if settings.times not in onsets or settings.times == times
    ]
    spans, choice = choose_reading(readings, is_label, signal, settings.label_s, file.path)
    numbers = [number for number, _ in rows]
    marks = [Mark(*span, word, n) for span, word, n in zip(spans, words, numbers, strict=True)]
    remarks = [line for n, line in file.lines if n > numbers[0] and not _ROW.fullmatch(line)]
    is_clock = onsets.get("clock") == [onset_s for onset_s, _ in spans]
    basis = Basis("clock", clock=clock_of(None, signal)) if is_clock else Basis()
    return Scoring(marks, has_events=True, untimed=remarks, assumed=assumed + choice, basis=basis)


def _word_of(row: re.Match[str]) -> str:
    return row[2].strip('\t ",;')


def _without_pauses(onsets: list[float], plain_words: list[str]) -> list[float]:
    """Return the onsets in a signal whose pauses were closed up."""
    closed = []
    lost_s = 0.0
    paused_s = None
    for onset_s, word in zip(onsets, plain_words, strict=True):
        if word == "recordingresumed" and paused_s is not None:
            lost_s = lost_s + onset_s - paused_s
            paused_s = None
        elif word == "paused" and paused_s is None:
            paused_s = onset_s
        closed.append((onset_s if paused_s is None else paused_s) - lost_s)
    return closed

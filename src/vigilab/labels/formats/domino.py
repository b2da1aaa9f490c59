"""SOMNOmedics Domino's sleep profile: some settings, then a clock time and a stage a window."""

import re
from dataclasses import replace
from itertools import takewhile

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.table_rows import scoring_of_timed_rows
from vigilab.labels.words import LabelSettings, Vocabulary
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, plain

NAME = "Domino sleep profile"
SUFFIXES = (".txt",)
_TIME = r"(?:\d{1,4}[./-]\d\d?[./-]\d{1,4}\s+)?\d\d?:\d\d:\d\d(?:[.,]\d+)?(?:\s?[AP]M)?"
_ROW = re.compile(rf"\W*({_TIME})\W*?[;\t,][\s\"]*([^;\t\"]*)")


def recognises(file: LabelFile) -> bool:
    keys = {plain(line[:200].partition(":")[0]) for _, line in file.lines[:12]}
    return "signalid" in keys and bool({"signaltype", "eventslist", "rate"} & keys)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    path = file.path
    head = list(takewhile(lambda row: not re.match(rf"\W*{_TIME}", row[1]), file.lines))
    pairs = [line.partition(":") for _, line in head]
    facts = {plain(key): value for key, _, value in pairs}
    signal_id = plain(facts.get("signalid", ""))
    is_discrete = plain(facts.get("signaltype", "discret")).startswith("dis")
    if "reliab" in signal_id or "valid" in signal_id or not is_discrete:
        raise NoLabelsError(f"{path} is a Domino export of something else. Give the sleep profile.")
    rate = re.search(r"\d{1,4}", facts.get("rate", ""), re.ASCII)
    each_s = rate[0] if rate else f"{settings.label_s:g}"
    rows = []
    for number, line in file.lines[len(head) :]:
        if match := _ROW.match(line):
            rows.append((number, [match[1], each_s, match[2].strip(" ,")]))
        elif plain(line):
            raise UserError(f"{path}, line {number} is not a time and a stage. Export it again.")
    if not any(Vocabulary(settings.codes).knows(word) for word in {cells[2] for _, cells in rows}):
        raise NoLabelsError(f"{path} is a Domino export without stages. Give the sleep profile.")
    columns = {"onset": 0, "duration": 1, "stage": 2}
    table = HeadedTable(path, ["time", "rate [s]", "stage"], columns, rows)
    return scoring_of_timed_rows(table, signal, replace(settings, times=settings.times or "clock"))

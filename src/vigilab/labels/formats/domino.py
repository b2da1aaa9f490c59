"""SOMNOmedics Domino's sleep profile: some settings, then a clock time and a stage a window."""

import re
from dataclasses import replace

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings, Vocabulary
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, plain

NAME = "Domino sleep profile"
SUFFIXES = (".txt",)
_TIME = r"(?:\d{1,4}[./-]\d\d?[./-]\d{1,4}\s+)?\d\d?:\d\d:\d\d(?:[.,]\d+)?(?:\s?[AP]M)?"
_ROW = re.compile(rf"\W*({_TIME})\W*?[;\t,][\s\"]*([^;\t\"]*)")


def recognises(file: LabelFile) -> bool:
    keys = {plain(line.partition(":")[0]) for _, line in file.lines[:12]}
    return "signalid" in keys and bool({"signaltype", "eventslist", "rate"} & keys)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    path = file.path
    first = next(
        (i for i, (_, line) in enumerate(file.lines) if re.match(rf"\W*{_TIME}", line)),
        len(file.lines),
    )
    facts = {
        plain(key): value
        for _, line in file.lines[:first]
        for key, _, value in [line.partition(":")]
    }
    kind = plain(facts.get("signalid", ""))
    if (
        "reliab" in kind
        or "valid" in kind
        or not plain(facts.get("signaltype", "discret")).startswith("dis")
    ):
        raise NoLabelsError(f"{path} is a Domino export of something else. Give the sleep profile.")
    rate = re.search(r"\d{1,4}", facts.get("rate", ""), re.ASCII)
    each_s = rate[0] if rate else f"{settings.label_s:g}"
    rows = []
    for number, line in file.lines[first:]:
        if match := _ROW.match(line):
            rows.append((number, [match[1], each_s, match[2].strip(" ,")]))
        elif plain(line):
            raise UserError(f"{path}, line {number} is not a time and a stage. Export it again.")
    if not any(Vocabulary(settings.codes).knows(word) for word in {cells[2] for _, cells in rows}):
        raise NoLabelsError(f"{path} is a Domino export without stages. Give the sleep profile.")
    table = HeadedTable(
        path, ["time", "rate [s]", "stage"], {"onset": 0, "duration": 1, "stage": 2}, rows
    )
    scoring = scoring_of(table, signal, replace(settings, times=settings.times or "clock"))
    return replace(scoring, assumed=scoring.assumed[1:])

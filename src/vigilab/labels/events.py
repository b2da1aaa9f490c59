"""Tables with a row for each labelled stretch: where each row lies in time."""

import math
from collections.abc import Sequence
from itertools import compress

from vigilab.errors import UserError
from vigilab.labels.readings import Reading, choose_reading
from vigilab.labels.times import (
    Cell,
    clock_readings,
    clock_seconds,
    durations_by_decimal_mark,
    numbers_by_decimal_mark,
    numbers_in,
)
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import DAY_S
from vigilab.tables.headed import HeadedTable, plain
from vigilab.tables.numbers import DECIMAL_MARKS

# English, then French, German, Spanish and Italian; last, as exports mangle the French accents.
TIME_HEADINGS = {
    "onset": (
        "onset", "start", "starttime", "onsettime", "recordingonset", "epochstarttime",
        "epochstart", "epochonset", "begin", "begintime", "init", "from", "elapsed", "elapsedtime",
        "time", "clocktime", "clock", "timestamp", "datetime", "timeofday", "seconds", "secs", "t",
        "heurededebut", "debut", "heure", "heurereelle", "temps",
        "startzeit", "anfangszeit", "beginn", "anfang", "uhrzeit", "zeit", "von",
        "horadeinicio", "horainicio", "inicio", "hora", "tiempo",
        "oradiinizio", "orainizio", "inizio", "ora", "orario", "tempo", "heurededbut",
    ),
    "duration": ("duration", "dur", "length", "duree", "dauer", "duracion", "durata", "dure"),
    "end": (
        "end", "endtime", "stop", "stoptime", "to", "epochend", "heuredefin", "fin", "endzeit",
        "ende", "bis", "horadefin", "horafin", "horadefinalizacion", "oradifine", "orafine", "fine",
    ),
    "epoch": (
        "epoch", "epochnumber", "epochno", "epochnr", "epochindex", "startepoch", "index", "window",
        "page", "epoque", "epoche", "epoca",
    ),
}  # fmt: skip

_UNITS_S = {"s": 1, "ms": 0.001, "min": 60, "h": 3600}
_LEAST_ROWS_TO_JUDGE = 10

Spans = list[tuple[float, float]]
"""Each row's onset and duration, in seconds."""


def row_spans(
    table: HeadedTable, signal: Timeline, settings: LabelSettings, is_label: Sequence[bool]
) -> tuple[Spans, tuple[str, ...]]:
    """Return each row's onset and duration (0 if it has none), and what was assumed.

    Only the rows that are labels decide between two readings of the times.
    """
    onsets, assumed = _onset_readings(table, signal, settings)
    lengths = row_lengths(table, settings)
    readings = [
        Reading({"times": times, "decimal": mark}, list(zip(seconds, lengths[mark], strict=True)))
        for (times, mark), seconds in onsets.items()
        if mark in lengths and settings.decimal in (None, mark)
    ]
    if not readings:
        raise UserError(
            f"{table.path}: its times do not fit one decimal mark, or not the one given. "
            "Correct them, or leave data.decimal (or --decimal) out."
        )
    spans, choice = choose_reading(readings, is_label, signal, max(settings.label_s, 1), table.path)
    for (line, _), (_, length_s) in compress(zip(table.rows, spans, strict=True), is_label):
        if length_s < 0:
            raise UserError(f"{table.path}, line {line} ends before it starts. Correct its times.")
    if ("s", "point") in onsets or ("s", "comma") in onsets:
        _check_unit(table, list(compress(spans, is_label)), signal, settings)
    return [(onset_s, max(length_s, 0)) for onset_s, length_s in spans], assumed + choice


def _onset_readings(
    table: HeadedTable, signal: Timeline, settings: LabelSettings
) -> tuple[dict[tuple[str, str], list[float]], tuple[str, ...]]:
    """Return the onsets under each (kind of time, decimal mark) that fits, and what was assumed."""
    role = "onset" if "onset" in table.columns else "epoch"
    cells = table.cells(role)
    if role == "epoch" or settings.times == "epochs":
        if (numbers := numbers_in(cells, table.path)) is None:
            raise UserError(f"{table.path}: '{table.heading(role)}' must hold epoch numbers.")
        first = 1 if min(numbers, default=1) > 0 else 0
        seconds = [(number - first) * settings.label_s for number in numbers]
        assumed = f"its epochs count from {first}, and last {settings.label_s:g} s"
        return {("epochs", mark): seconds for mark in DECIMAL_MARKS}, (assumed,)
    if by_mark := numbers_by_decimal_mark(cells, table.path):
        unit_s = _unit_s(table, role, settings)
        return {("s", mark): [n * unit_s for n in by_mark[mark]] for mark in by_mark}, ()
    _check_times_of_two_parts(table, cells, signal)
    heading_says = "elapsed" if "elapsed" in plain(table.heading(role)) else None
    clocks = clock_readings(cells, signal, table.path, settings.times or heading_says)
    return {(times, mark): clocks[times] for times in clocks for mark in DECIMAL_MARKS}, ()


def _check_times_of_two_parts(table: HeadedTable, cells: Sequence[Cell], signal: Timeline) -> None:
    """Refuse times such as 23:05 if the rows show that they are not just hours and minutes."""
    texts = [text for _, text in cells]
    if any(text.count(":") != 1 for text in texts):
        return
    # Windows of 30 s that have lost their seconds give each time twice.
    if len(texts) >= 1.8 * len(set(texts)) >= _LEAST_ROWS_TO_JUDGE:
        raise UserError(
            f"{table.path}: its times repeat and have no seconds, as a spreadsheet may save them. "
            "Export it again; or, if its rows start with the signal, delete that column."
        )
    seconds = clock_seconds(cells, table.path)
    if seconds == sorted(seconds) and seconds[-1] - seconds[0] > 10 * signal.duration_s:
        raise UserError(
            f"{table.path}: as hours and minutes its times far outlast the signal, so they may be "
            "minutes and seconds. Write them as hh:mm:ss, or in seconds."
        )


def _unit_s(table: HeadedTable, role: str, settings: LabelSettings) -> float:
    """Return the seconds in a column's unit: the table's, else the user's, else 1."""
    return table.stated_unit_s(role) or _UNITS_S.get(str(settings.times), 1)


def row_lengths(table: HeadedTable, settings: LabelSettings) -> dict[str, list[float]]:
    """Return each row's duration in seconds (0 if none), under each decimal mark that fits."""
    path = table.path
    if "duration" in table.columns:
        unit_s = _unit_s(table, "duration", settings)
        return durations_by_decimal_mark(table.cells("duration"), unit_s, path)
    if not {"onset", "end"} <= table.columns.keys() or settings.times == "epochs":
        return dict.fromkeys(DECIMAL_MARKS, [0.0] * len(table.rows))
    onsets = table.cells("onset")
    ends = [end if end[1] else onset for onset, end in zip(onsets, table.cells("end"), strict=True)]
    end_numbers = numbers_by_decimal_mark(ends, path)
    if end_numbers and (onset_numbers := numbers_by_decimal_mark(onsets, path)):
        onset_unit_s, end_unit_s = (_unit_s(table, role, settings) for role in ("onset", "end"))
        by_mark = {}
        for mark in onset_numbers.keys() & end_numbers.keys():
            pairs = zip(onset_numbers[mark], end_numbers[mark], strict=True)
            by_mark[mark] = [end * end_unit_s - onset * onset_unit_s for onset, end in pairs]
        return by_mark
    pairs = zip(clock_seconds(onsets, path), clock_seconds(ends, path), strict=True)
    # An end more than an hour before its onset lies after midnight.
    lengths = [end - onset + (DAY_S if end < onset - 3600 else 0) for onset, end in pairs]
    return dict.fromkeys(DECIMAL_MARKS, lengths)


def _check_unit(
    table: HeadedTable, spans: Spans, signal: Timeline, settings: LabelSettings
) -> None:
    """Refuse bare numbers, which are read as seconds, if only another unit fits the signal."""
    is_stated = settings.times or table.stated_unit_s("onset")
    if is_stated or len(spans) < _LEAST_ROWS_TO_JUDGE or math.isinf(signal.duration_s):
        return
    reach = max(onset + length for onset, length in spans)
    if not 0.1 < reach / signal.duration_s < 10:
        for name, unit_s in (_UNITS_S | {"epochs": settings.label_s}).items():
            if 0.85 < reach * unit_s / signal.duration_s < 1.1:
                raise UserError(
                    f"{table.path}: its times reach {reach:g}, and the signal has "
                    f"{signal.duration_s:g} s; in {name} they would fit. Set data.times (or "
                    f"--times) to {name}, or to s."
                )

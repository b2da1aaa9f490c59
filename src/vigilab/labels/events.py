"""Tables with a row for each labelled stretch: where each row lies in time."""

import math
from collections.abc import Sequence
from itertools import compress

from vigilab.errors import UserError
from vigilab.labels.readings import Reading, settle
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


def row_spans(
    table: HeadedTable, signal: Timeline, settings: LabelSettings, is_label: Sequence[bool]
) -> tuple[Spans, tuple[str, ...]]:
    """The same, and what was assumed. Only the rows that are labels decide between readings."""
    onsets, assumed = _onsets(table, signal, settings)
    lengths = row_lengths(table, settings)
    readings = [
        Reading({"times": times, "decimal": decimal}, list(zip(own, lengths[decimal], strict=True)))
        for (times, decimal), own in onsets.items()
        if decimal in lengths and settings.decimal in (None, decimal)
    ]
    if not readings:
        raise UserError(
            f"{table.path}: its times do not fit one decimal mark, or not the one given. "
            "Correct them, or leave data.decimal (or --decimal) out."
        )
    spans, chosen = settle(readings, is_label, signal, max(settings.label_s, 1), table.path)
    for (line, _), (_, length_s) in compress(zip(table.rows, spans, strict=True), is_label):
        if length_s < 0:
            raise UserError(f"{table.path}, line {line} ends before it starts. Correct its times.")
    if ("s", "point") in onsets or ("s", "comma") in onsets:
        _check_unit(table, list(compress(spans, is_label)), signal, settings)
    return [(onset_s, max(length_s, 0)) for onset_s, length_s in spans], assumed + chosen


def _onsets(
    table: HeadedTable, signal: Timeline, settings: LabelSettings
) -> tuple[dict[tuple[str, str], list[float]], tuple[str, ...]]:
    """Under each kind of time and each decimal mark that can be read."""
    role = "onset" if "onset" in table.columns else "epoch"
    cells = table.cells(role)
    if role == "epoch" or settings.times == "epochs":
        if (numbers := numbers_in(cells, table.path)) is None:
            raise UserError(f"{table.path}: '{table.heading(role)}' must hold epoch numbers.")
        first = int(min(numbers, default=1) > 0)
        seconds = [(number - first) * settings.label_s for number in numbers]
        assumed = f"its epochs count from {first}, and last {settings.label_s:g} s"
        return {("epochs", mark): seconds for mark in DECIMAL_MARKS}, (assumed,)
    if numberings := numbers_by_decimal_mark(cells, table.path):
        unit_s = _unit_s(table, role, settings)
        return {("s", mark): [n * unit_s for n in own] for mark, own in numberings.items()}, ()
    _check_seconds(table, cells, signal)
    times = "elapsed" if "elapsed" in plain(table.heading(role)) else None
    clocks = clock_readings(cells, signal, table.path, settings.times or times)
    return {(kind, mark): own for kind, own in clocks.items() for mark in DECIMAL_MARKS}, ()


def _check_seconds(table: HeadedTable, cells: Sequence[Cell], signal: Timeline) -> None:
    """Times of two parts are hours and minutes, unless the rows show that they cannot be."""
    texts = [text for _, text in cells]
    if any(text.count(":") != 1 for text in texts):
        return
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
    return table.stated_unit_s(role) or _UNITS_S.get(str(settings.times), 1)


def row_lengths(table: HeadedTable, settings: LabelSettings) -> dict[str, list[float]]:
    """Under each decimal mark that can be read."""
    path = table.path
    if "duration" in table.columns:
        return durations_by_decimal_mark(
            table.cells("duration"), _unit_s(table, "duration", settings), path
        )
    if not {"onset", "end"} <= table.columns.keys() or settings.times == "epochs":
        return dict.fromkeys(DECIMAL_MARKS, [0.0] * len(table.rows))
    onsets = table.cells("onset")
    ends = [end if end[1] else onset for onset, end in zip(onsets, table.cells("end"), strict=True)]
    if (last := numbers_by_decimal_mark(ends, path)) and (
        first := numbers_by_decimal_mark(onsets, path)
    ):
        units = [_unit_s(table, role, settings) for role in ("onset", "end")]
        return {
            mark: [
                b * units[1] - a * units[0] for a, b in zip(first[mark], last[mark], strict=True)
            ]
            for mark in first.keys() & last.keys()
        }
    pairs = zip(clock_seconds(onsets, path), clock_seconds(ends, path), strict=True)
    lengths = [end - onset + DAY_S * (end < onset - 3600) for onset, end in pairs]
    return dict.fromkeys(DECIMAL_MARKS, lengths)


def _check_unit(
    table: HeadedTable, spans: Spans, signal: Timeline, settings: LabelSettings
) -> None:
    """Bare numbers are seconds, unless the signal shows that they cannot be."""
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

"""Tables with a row for each labelled stretch: where each row lies in time."""

import re
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.readings import Reading, choose_reading
from vigilab.labels.scoring import Basis
from vigilab.labels.summer_time import HOUR_S, HOURS_OF_CHANGE
from vigilab.labels.times import (
    Cell,
    clock_of,
    clock_readings,
    clock_seconds,
    durations_by_decimal_mark,
    numbers_by_decimal_mark,
    numbers_in,
    unix_onsets,
    zones_of,
)
from vigilab.labels.units import Unit, likeliest_unit_s, named_unit, unit_of, unix_unit_s
from vigilab.labels.words import LabelSettings, option_for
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
        "unixtime", "unixtimestamp", "unix", "startsample", "onsetsample", "firstsample",
        "onsetsamples", "startsamples",
    ),
    "duration": (
        "duration", "dur", "length", "duree", "dauer", "duracion", "durata", "dure",
        "durationepochs", "durationinepochs", "nepochs", "durationsamples", "durationinsamples",
    ),
    "end": (
        "end", "endtime", "stop", "stoptime", "to", "epochend", "heuredefin", "fin", "endzeit",
        "ende", "bis", "horadefin", "horafin", "horadefinalizacion", "oradifine", "orafine", "fine",
        "endsample", "lastsample", "stopsample", "endepoch", "lastepoch", "stopepoch",
    ),
    "epoch": (
        "epoch", "epochnumber", "epochno", "epochnr", "epochindex", "startepoch", "index", "window",
        "page", "epoque", "epoche", "epoca", "firstepoch",
    ),
}  # fmt: skip

_LEAST_ROWS_TO_JUDGE = 10

Spans = list[tuple[float, float]]
"""Each row's onset and duration, in seconds."""


class _Onsets(NamedTuple):
    """One way to read a table's onsets. A number stands for (number - `zero`) of `unit`."""

    times: str
    decimal: str
    seconds: list[float]
    basis: Basis
    unit: Unit = Unit("", 1)
    zero: float = 0
    assumed: tuple[str, ...] = ()


def row_spans(
    table: HeadedTable, signal: Timeline, settings: LabelSettings, is_label: Sequence[bool]
) -> tuple[Spans, tuple[str, ...], Basis]:
    """Return each row's onset and duration (0 if none), what was assumed, and what they rest on.

    Only the rows that are labels decide between two readings of the times.
    """
    ways, readings = [], []
    for onsets in _onset_readings(table, signal, settings):
        lengths = _row_lengths(table, onsets, signal, settings).get(onsets.decimal)
        if lengths is not None and settings.decimal in (None, onsets.decimal):
            spans = list(zip(onsets.seconds, lengths, strict=True))
            readings.append(Reading({"times": onsets.times, "decimal": onsets.decimal}, spans))
            ways.append(onsets)
    if not readings:
        raise UserError(
            f"{table.path}: its times do not fit one decimal mark, or not the one given. "
            "Correct them, or leave data.decimal (or --decimal) out."
        )
    spans, choice = choose_reading(readings, is_label, signal, max(settings.label_s, 1), table.path)
    for (line, _), (_, length_s) in compress(zip(table.rows, spans, strict=True), is_label):
        if length_s < 0:
            raise UserError(f"{table.path}, line {line} ends before it starts. Correct its times.")
    chosen = ways[[reading.spans for reading in readings].index(spans)]
    spans = [(onset_s, max(length_s, 0)) for onset_s, length_s in spans]
    return spans, chosen.assumed + choice, chosen.basis


def _onset_readings(table: HeadedTable, signal: Timeline, settings: LabelSettings) -> list[_Onsets]:
    """Return the onsets under each kind of time and decimal mark that fits."""
    role = "onset" if "onset" in table.columns else "epoch"
    cells, heading = table.cells(role), table.heading(role)
    if role == "epoch" or settings.times == "epochs":
        if (numbers := numbers_in(cells, table.path)) is None:
            raise UserError(f"{table.path}: '{heading}' must hold epoch numbers.")
        by_mark = dict.fromkeys(DECIMAL_MARKS, numbers)
    else:
        by_mark = numbers_by_decimal_mark(cells, table.path)
    if by_mark:
        return [_of_numbers(table, role, mark, by_mark[mark], signal, settings) for mark in by_mark]
    _check_times_of_two_parts(table, cells, signal)
    if re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z+-])", heading) and not zones_of(cells):
        cells = [(line, f"{text}Z") for line, text in cells]
    heading_says = "elapsed" if "elapsed" in plain(heading) else None
    clocks = clock_readings(cells, signal, table.path, settings.times or heading_says)
    zone_s = next(iter(zones_of(cells)), None)
    bases = {"clock": Basis("clock", clock=clock_of(zone_s, signal)), "elapsed": Basis("elapsed")}
    return [_Onsets(t, mark, clocks[t], bases[t]) for t in clocks for mark in DECIMAL_MARKS]


def _of_numbers(
    table: HeadedTable,
    role: str,
    mark: str,
    numbers: list[float],
    signal: Timeline,
    settings: LabelSettings,
) -> _Onsets:
    """Return the onsets that a column of numbers gives."""
    unix_s = unix_unit_s(numbers) if settings.times in (None, "unix", "clock") else None
    if unix_s:
        seconds = unix_onsets([number * unix_s for number in numbers], signal, table.path)
        basis, unit = Basis("unix", clock=clock_of(0, signal)), Unit("unix", unix_s)
        zero = numbers[0] - seconds[0] / unix_s
        return _Onsets("s", mark, seconds, basis, unit, zero, ("its times are Unix times",))
    if settings.times == "unix":
        raise UserError(f"{table.path} has no Unix times. Leave {option_for('times')} out.")
    unit = named_unit(settings.times, table, signal, settings)
    if unit.name != "epochs":
        unit = unit_of(table, role, signal, settings, unit)
    least = min(numbers, default=1)
    zero, assumed = 0, []
    if unit.name.endswith("epochs"):
        zero = 1 if least > 0 else 0
        assumed.append(f"its epochs count from {zero}, and last {unit.seconds:g} s")
    elif unit.name.endswith("samples"):
        zero = 1 if least == 1 else 0
        assumed.append(f"its samples count from {zero}, at {1 / unit.seconds:g} Hz")
    rows = {"": "numbers", "time": "elapsed", "stated samples": "elapsed"}.get(unit.name, unit.name)
    seconds = [(number - zero) * unit.seconds for number in numbers]
    return _Onsets("s", mark, seconds, Basis(rows), unit, zero, tuple(assumed))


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


def row_durations(
    table: HeadedTable, signal: Timeline, settings: LabelSettings, onsets: _Onsets | None = None
) -> dict[str, list[float]]:
    """Return the column of durations in seconds (0 if none), under each decimal mark that fits.

    Without a unit of their own they are in seconds or in that of the `onsets`, as the rows show.
    """
    if "duration" not in table.columns:
        return dict.fromkeys(DECIMAL_MARKS, [0.0] * len(table.rows))
    cells = table.cells("duration")
    bare = durations_by_decimal_mark(cells, 1, table.path)
    if any(":" in text for _, text in cells):
        return bare
    users = named_unit(settings.times, table, signal, settings)
    unit = unit_of(table, "duration", signal, settings, users)
    units_s = [unit.seconds]
    if onsets and unit is users:
        # Beside numbered epochs, a duration is mostly in seconds.
        first_s = onsets.unit.seconds if onsets.unit.name.endswith("samples") else unit.seconds
        units_s = [1 if unit.name == "epochs" else first_s, 1, onsets.unit.seconds]
    by_mark = {}
    for mark, numbers in bare.items():
        onsets_s = onsets.seconds if onsets else []
        unit_s = likeliest_unit_s(numbers, onsets_s, units_s, signal.duration_s)
        by_mark[mark] = [number * unit_s for number in numbers]
    return by_mark


def _row_lengths(
    table: HeadedTable, onsets: _Onsets, signal: Timeline, settings: LabelSettings
) -> dict[str, list[float]]:
    """Return each row's length in seconds (0 if none), under each decimal mark that fits."""
    path = table.path
    if "duration" in table.columns or "end" not in table.columns:
        return row_durations(table, signal, settings, onsets)
    is_numbered = "onset" not in table.columns
    if is_numbered and not plain(table.heading("end")).endswith("epoch"):
        return row_durations(table, signal, settings)
    starts = table.cells("epoch" if is_numbered else "onset")
    ends = [end if end[1] else start for start, end in zip(starts, table.cells("end"), strict=True)]
    end_numbers = numbers_by_decimal_mark(ends, path)
    if not (end_numbers and numbers_by_decimal_mark(starts, path)):
        return dict.fromkeys(DECIMAL_MARKS, _clock_lengths(starts, ends, path))
    unit = onsets.unit
    if unit.name != "unix":
        unit = unit_of(table, "end", signal, settings, unit)
    zero = onsets.zero if unit.name == onsets.unit.name else 0
    by_mark = {}
    for mark, numbers in end_numbers.items():
        ends_s = [(number - zero) * unit.seconds for number in numbers]
        # A last epoch or sample belongs to its row, unless the next row starts with it.
        is_shared = any(end_s == s for end_s, s in zip(ends_s, onsets.seconds[1:], strict=False))
        is_counted = unit.name.endswith(("epochs", "samples")) and unit == onsets.unit
        last_s = unit.seconds if is_counted and not is_shared else 0
        pairs = zip(onsets.seconds, ends_s, strict=True)
        by_mark[mark] = [round(end_s + last_s - onset_s, 4) for onset_s, end_s in pairs]
    return by_mark


def _clock_lengths(starts: Sequence[Cell], ends: Sequence[Cell], path: Path) -> list[float]:
    """Return the seconds from each clock time to its end."""
    starts_s, ends_s = clock_seconds(starts, path), clock_seconds(ends, path)
    zones = zones_of([*starts, *ends]) or [0] * (2 * len(starts))
    lengths = []
    for index, (start_s, end_s) in enumerate(zip(starts_s, ends_s, strict=True)):
        length_s = end_s - zones[len(starts) + index] - (start_s - zones[index])
        is_continued = starts_s[index + 1 : index + 2] == [end_s]
        if length_s < -HOUR_S:  # the end lies after midnight
            length_s += DAY_S
        elif length_s < 0 and is_continued and end_s // HOUR_S in HOURS_OF_CHANGE:
            length_s += HOUR_S  # the clock was put back
        lengths.append(length_s)
    return lengths

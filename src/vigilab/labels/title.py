"""What the lines above a list or table state: the length of an epoch, and when the labels start."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.readings import Reading, choose_reading
from vigilab.labels.scoring import Scoring
from vigilab.labels.times import clock_of, clock_readings, unix_onsets
from vigilab.labels.units import unix_unit_s
from vigilab.labels.words import LabelSettings, option_for
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import parse_clock, parse_zone
from vigilab.tables.headed import SECONDS_IN, name_and_unit

_FACT = re.compile(r"\W*(\D+?)[\s\"=:,;]+(\d.*?)[\s\",;]*")
_EPOCH_KEY = re.compile(r"(epoch|epochen|epoque|epoca)(length|len|duration|size|lange|dauer)?")
_START_KEY = re.compile(
    r"(recording|scoring|hypnogram)?(start|begin)(time|datetime|zeit|ofrecording)?"
    r"|beginn|(heurede)?debut|(horade)?inicio|(oradi)?inizio"
)
_AMOUNT = re.compile(r"(\d{1,19}(?:[.,]\d+)?) ?([a-z]*)\.?")
_LONGEST_EPOCH_S = 300


class Title(NamedTuple):
    """The stated length of an epoch; and the line that states a start, with its value."""

    epoch_s: float | None = None
    start_line: str = ""
    start: str = ""


def read_title(lines: Iterable[str]) -> Title:
    """Return what lines such as 'EPOCH=30' and '# Start time: 23:57:00' state."""
    title = Title()
    for line in lines:
        match = _FACT.fullmatch(line[:200])
        if match is None:
            continue
        (key, unit), value = name_and_unit(match[1]), match[2]
        amount = _AMOUNT.fullmatch(value.lower() + (unit if value[-1].isdigit() else ""))
        if _EPOCH_KEY.fullmatch(key) and amount:
            epoch_s = _seconds_of(amount)
            # A bare 'Epoch: 1' is more likely the number of the first.
            if 0 < epoch_s <= _LONGEST_EPOCH_S and (key, amount[0]) != ("epoch", "1"):
                title = title._replace(epoch_s=epoch_s)
        elif _START_KEY.fullmatch(key) and (amount or parse_clock(value) is not None):
            title = title._replace(
                start_line=line.strip()[:60], start=amount[0] if amount else value
            )
    return title


def _seconds_of(amount: re.Match[str]) -> float:
    return float(amount[1].replace(",", ".")) * SECONDS_IN.get(amount[2] or "s", math.nan)


def heeding_title(
    scoring: Scoring, title: Title, signal: Timeline, settings: LabelSettings, path: Path
) -> Scoring:
    """Return a scoring that was read with the title's epochs, moved to the title's start."""
    basis = scoring.basis
    if title.epoch_s and basis.rows == "epochs":
        basis = replace(basis, rows="stated epochs")
        scoring = replace(scoring, basis=basis)
    is_placed = basis.rows in ("clock", "unix") or settings.times == "s"
    is_unknown = math.isinf(signal.duration_s) and signal.start is None
    if not title.start or is_placed or is_unknown or not scoring.marks:
        return scoring
    amount = _AMOUNT.fullmatch(title.start)
    if amount and (amount[2] in SECONDS_IN or not float(amount[1].replace(",", "."))):
        origin_s, clock = _seconds_of(amount), None
    elif signal.start is None and settings.times != "elapsed":
        note = f"{path.name}: '{title.start_line}' is passed over, as the signal has no start time"
        return replace(scoring, notes=(*scoring.notes, note))
    elif amount:
        origin_s, clock = _unix_origin(amount, title, signal, path)
    else:
        origin_s, clock = _clock_origin(scoring, title, signal, settings, path)
    # The line may only repeat when the first row begins.
    first_s = min(mark.onset_s for mark in scoring.marks)
    is_date = not amount and ":" not in title.start and not 0 < origin_s < signal.duration_s
    if abs(origin_s) < 0.5 or abs(origin_s - first_s) < 0.5 or is_date:
        return scoring
    note = f"{path.name}: by '{title.start_line}', its labels start {origin_s:+g} s from the signal"
    start_line = title.start_line if settings.times is None else ""
    return replace(
        scoring,
        marks=[mark._replace(onset_s=mark.onset_s + origin_s) for mark in scoring.marks],
        basis=replace(basis, origin_s=origin_s, clock=clock, start_line=start_line),
        notes=(*scoring.notes, note),
    )


def _unix_origin(
    amount: re.Match[str], title: Title, signal: Timeline, path: Path
) -> tuple[float, str | None]:
    """Return the onset and the kind of clock of a start that is a bare number."""
    number = float(amount[1].replace(",", "."))
    if (unit_s := unix_unit_s([number])) is None:
        raise UserError(
            f"{path}: '{title.start_line}' may count seconds or epochs. Write it as a clock time "
            f"or as '120 s', or set {option_for('times')} to s to pass over it."
        )
    return unix_onsets([number * unit_s], signal, path)[0], clock_of(0, signal)


def _clock_origin(
    scoring: Scoring, title: Title, signal: Timeline, settings: LabelSettings, path: Path
) -> tuple[float, str | None]:
    """Return the onset and the kind of clock of a start that is written as hh:mm:ss."""
    onsets = clock_readings([(1, title.start)], signal, path, settings.times)
    length_s = max(mark.end_s for mark in scoring.marks)
    readings = [Reading({"times": times}, [(onsets[times][0], length_s)]) for times in onsets]
    ((origin_s, _),), _ = choose_reading(readings, [True], signal, settings.label_s, path)
    is_clock = onsets.get("clock") == [origin_s]
    return origin_s, clock_of(parse_zone(title.start), signal) if is_clock else None

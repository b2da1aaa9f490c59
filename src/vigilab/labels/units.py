"""The units of a table's columns of numbers: as the file or the user states them."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.words import LabelSettings, option_for
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import SECONDS_IN, HeadedTable, fold_accents

UNITS_S = {"s": 1, "ms": 0.001, "min": 60, "h": 3600}

_EPOCHS = r"(epoch|epoque|epoca|epoche|page|window)[sn]?"
_SAMPLES = r"(sample|smp|echantillon|muestra|point|pt)s?|campioni|abtastwerte"
# Words in a heading's brackets that say where time counts from, and so are no unknown unit.
_NO_UNITS = ("abs", "absolute", "rel", "relative", "elapsed", "total", "start", "end")
_UNIX_YEARS_S = (6e8, 4e9)  # 1989 to 2096


class Unit(NamedTuple):
    """A unit's name and length. The name is "" where nothing is stated, and seconds are assumed."""

    name: str
    seconds: float


def unit_of(
    table: HeadedTable, role: str, signal: Timeline, settings: LabelSettings, default: Unit
) -> Unit:
    """Return the unit in or under a column's heading, or else `default`. Refuse an unknown one."""
    text = table.unit_text(role)
    words = [fold_accents(word) for word in re.findall(r"[^\W\d_]+", text)]
    name = fold_accents(table.heading(role))
    timed = [SECONDS_IN[word] for word in words if word in SECONDS_IN]
    number = re.search(r"(?<![\d/.,])[1-9]\d{0,3}(?![\d/.,])", text)
    is_epochs = any(re.fullmatch(_EPOCHS, word) for word in words)
    if role == "epoch" or is_epochs or name.endswith(("epoch", "epochs")):
        if number and timed:  # as in 'Epoch (20 s)'
            return Unit("stated epochs", int(number[0]) * timed[0])
        return named_unit("epochs", table, signal, settings)
    if "sample" in name or any(re.fullmatch(_SAMPLES, word) for word in words):
        if number and "hz" in words:
            return Unit("stated samples", 1 / int(number[0]))
        return named_unit("samples", table, signal, settings)
    has_factor = bool(re.match(r"\W*\d", text))  # as in '1/256 s'
    if len(timed) == 1 and not has_factor:
        return Unit("time", timed[0])
    is_unknown = has_factor or (len(words) == 1 and words[0] not in _NO_UNITS)
    if is_unknown and not (settings.times and default.name):
        raise UserError(
            f"{table.path}: the unit '{text[:40]}' of '{table.heading(role)[:40]}' is not known. "
            f"Set {option_for('times')} to s, ms, min, h, epochs, samples or a rate such as 256Hz."
        )
    return default


def named_unit(
    name: str | None, table: HeadedTable, signal: Timeline, settings: LabelSettings
) -> Unit:
    """Return the unit that a value of the setting `times` names."""
    if name == "epochs":
        return Unit(name, settings.label_s)
    if name != "samples":
        return Unit("time", UNITS_S[name]) if name in UNITS_S else Unit("", 1)
    if not signal.rate:
        raise UserError(
            f"{table.path} counts samples, and their rate is not known. Give its recording too, or "
            f"set {option_for('times')} to a rate such as 256Hz."
        )
    return Unit(name, 1 / signal.rate)


def unix_unit_s(numbers: Sequence[float]) -> float | None:
    """Return the seconds in the numbers' unit if they are Unix times, in s to ns; or else None."""
    low, high = _UNIX_YEARS_S
    least, most = min(numbers, default=0), max(numbers, default=0)
    units_s = (1, 1e-3, 1e-6, 1e-9)
    return next((unit for unit in units_s if low < least * unit <= most * unit < high), None)


def likeliest_unit_s(
    durations: Sequence[float], onsets_s: Sequence[float], units_s: Sequence[float], signal_s: float
) -> float:
    """Return the unit in which most durations reach the next onset; of equal ones, the first.

    A unit in which a row would far outlast the signal comes last.
    """
    steps_s = [later - earlier for earlier, later in pairwise(onsets_s)]

    def rating(unit_s: float) -> tuple[bool, bool]:
        pairs = zip(durations, steps_s, strict=False)
        n_abutting = sum(abs(length * unit_s - step_s) < step_s / 100 for length, step_s in pairs)
        return n_abutting > len(steps_s) / 2, max(durations, default=0) * unit_s < 10 * signal_s

    return max(units_s, key=rating)

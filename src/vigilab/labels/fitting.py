"""Holding labels against their signal, and trying the other readings where they do not fit it.

A reader says in a `Basis` what its times rest on. Each thing that it had to assume has rivals:
another unit, another length of epoch, the recorded time without gaps, summer time, another zone. A
rival that the file itself bears out is taken, with a warning. Any other that fits stops the
reading, and is named with the setting that states it. Labels that no rival fits stay as they are.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, pairwise
from pathlib import Path
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.intervals import Interval, Intervals
from vigilab.labels.overlap import seconds_covered
from vigilab.labels.scoring import Basis, Mark
from vigilab.labels.stages import NO_STAGE
from vigilab.labels.summer_time import HOUR_S, clock_changes
from vigilab.labels.units import UNITS_S
from vigilab.labels.words import LabelSettings, option_for
from vigilab.signals.recording import Gaps, Timeline

_LABEL_LENGTHS_S = (1, 2, 4, 5, 10, 15, 20, 30, 60)
_LEAST_LABELS_TO_JUDGE = 20
_USUAL_RATES_HZ = (100, 125, 128, 200, 250, 256, 400, 500, 512, 1000, 1024, 2000, 2048)
_ZONES_H = (*(half / 2 for half in range(-47, 48)), 5.75, -5.75)
_TIMES = option_for("times")


class Fit(NamedTuple):
    """A reading that is taken: the rows, what the user is told, and the gaps that they skip."""

    marks: Sequence[Mark]
    notes: tuple[str, ...] = ()
    skipped: Gaps = ()


class _Rival(NamedTuple):
    """Another reading that fits. It is taken if it has `rows`, and else named with its `cure`."""

    finding: str
    cure: str
    rows: Sequence[Mark] | None = None
    skipped: Gaps = ()


@dataclass(frozen=True)
class _Case:
    """A file's rows as they were read, of which `labels` have a stage or say that there is none."""

    marks: Sequence[Mark]
    labels: list[Mark]
    scored: list[Mark]
    basis: Basis
    signal: Timeline
    settings: LabelSettings

    @property
    def slack_s(self) -> float:
        return max(self.settings.label_s, 1)

    @property
    def finest_s(self) -> float:
        """The shortest step between two labels, or the length of a lone one."""
        onsets = sorted({mark.onset_s for mark in self.labels})
        return min((b - a for a, b in pairwise(onsets)), default=self.labels[0].duration_s)

    def extent(self, marks: Sequence[Mark]) -> tuple[float, float]:
        """Return where some rows begin and end. A row without a duration lasts a window."""
        ends = (mark.onset_s + (mark.duration_s or self.settings.label_s) for mark in marks)
        return min(mark.onset_s for mark in marks), max(ends)

    def ends_at(self, end_s: float) -> bool:
        """Return whether the labels, or else the scored ones, end within a window of a time."""
        ends = (self.extent(marks)[1] for marks in (self.labels, self.scored))
        return any(abs(last_s - end_s) < self.slack_s for last_s in ends)

    def starts_at(self, onset_s: float) -> bool:
        """Return whether the labels, or else the scored ones, begin within a window of a time."""
        firsts = (self.extent(marks)[0] for marks in (self.labels, self.scored))
        return any(abs(first_s - onset_s) < self.slack_s for first_s in firsts)


def fit_rows(
    marks: Sequence[Mark],
    is_label: Sequence[bool],
    is_scored: Sequence[bool],
    basis: Basis,
    signal: Timeline,
    settings: LabelSettings,
    path: Path,
) -> Fit:
    """Return the rows as they fit the signal, or refuse them if another reading may be meant."""
    if math.isinf(signal.duration_s) or not any(is_scored):
        return Fit(marks)
    labels, scored = list(compress(marks, is_label)), list(compress(marks, is_scored))
    case = _Case(marks, labels, scored, basis, signal, settings)
    if case.starts_at(0) and case.ends_at(signal.duration_s):
        return Fit(marks)
    rival = next(_rivals(case), None)
    if rival is None:
        return Fit(marks)
    if rival.rows is None:
        raise UserError(f"{path}: {rival.finding}. {rival.cure}.")
    return Fit(rival.rows, (f"{path.name}: {rival.finding}. {rival.cure}",), rival.skipped)


def _rivals(case: _Case) -> Iterator[_Rival]:
    """Yield the other readings that fit, likeliest first, of those that the user left open."""
    basis, settings = case.basis, case.settings
    if settings.times != "s":
        if basis.rows in ("numbers", "elapsed", "samples", "epochs", "stated epochs"):
            yield from _without_gaps(case)
        if basis.rows in ("numbers", "samples") and settings.rate is None:
            yield from _other_units(case)
        if basis.rows == "epochs":
            yield from _other_lengths(case)
    if basis.rows == "clock" and settings.hours_to_add != 0:
        yield from _with_summer_time(case)
    if basis.clock and settings.hours_to_add is None:
        yield from _from_utc(case) if basis.clock == "UTC" else _other_zones(case)
    if basis.start_line and case.ends_at(case.signal.duration_s + basis.origin_s):
        yield _Rival(
            f"by its line '{basis.start_line}' its labels start {basis.origin_s:+g} s from the "
            "signal, yet without that line they would fit exactly",
            f"Set {_TIMES} to clock+0 to heed the line, or to s to pass over it",
        )


def _without_gaps(case: _Case) -> Iterator[_Rival]:
    """Yield the reading in which the labels count only the time that was recorded."""
    signal = case.signal
    gaps = tuple(gap for gap in signal.gaps if sum(gap) < signal.duration_s - 1)
    if not gaps or case.basis.origin_s or case.ends_at(signal.duration_s):
        return
    # Labels that leave the gaps out know of them.
    spans = [(mark.onset_s, mark.duration_s or case.slack_s) for mark in case.labels]
    if not seconds_covered(gaps, spans).any():
        return
    # A scorer's program may also drop the part of a window that stands before each gap.
    resumed = [0, *map(sum, gaps)]
    rests = [(gap[0] - since) % case.slack_s for gap, since in zip(gaps, resumed, strict=False)]
    wider = tuple(
        (at - rest, length + rest) for (at, length), rest in zip(gaps, rests, strict=True)
    )
    for skipped in (gaps, wider):
        recorded_s = signal.duration_s - sum(length_s for _, length_s in skipped)
        if case.ends_at(recorded_s):
            yield _Rival(
                f"its labels fit the {recorded_s:g} s of recorded signal exactly, so they are laid "
                "over the signal without its gaps",
                f"To lay them over the gaps too, set {_TIMES} to s",
                case.marks,
                skipped,
            )
    # A last window or two that are missing or spare do not explain gaps many times as long.
    gaps_s = sum(length_s for _, length_s in gaps)
    recorded_s = signal.duration_s - gaps_s
    end_s = case.extent(case.labels)[1]
    if abs(end_s - recorded_s) < min(3 * case.slack_s, gaps_s / 4):
        yield _Rival(
            f"its labels end at {end_s:g} s, which nearly fits the {recorded_s:g} s of recorded "
            "signal without its gaps",
            f"If they skip the gaps, add unscored labels at their end, or drop some, until they "
            f"fit; if not, set {_TIMES} to s",
        )


def _other_units(case: _Case) -> Iterator[_Rival]:
    """Yield another unit for numbers that were read as seconds, or another rate for samples."""
    signal, label_s, finest = case.signal, case.settings.label_s, case.finest_s
    room_s = signal.duration_s - case.basis.origin_s
    last = max(case.scored)
    onset = last.onset_s - case.basis.origin_s
    reach = onset + (last.duration_s or finest)
    if case.basis.rows == "samples" and signal.rate:
        read_name, read_s = f"{signal.rate:g}Hz", 1 / signal.rate
        units_s = {}
        is_plausible = abs(finest - label_s) < 0.1 or case.ends_at(signal.duration_s)
    else:
        read_name, read_s = "s", 1
        units_s = UNITS_S | {"epochs": label_s, "samples": 1 / (signal.rate or 1)}
        # A few whole windows of a long night are a short scoring, and no minutes or epochs.
        is_in_windows = label_s >= 10 and finest > 1 and abs(math.remainder(finest, 10)) < 0.1
        is_plausible = reach < 10 * room_s and (reach > room_s / 10 or is_in_windows)
    if is_plausible:
        return
    # No scorer's rows are all minutes apart, or a fraction of a second.
    is_absurd = (finest > 300 and onset > 10 * room_s) or (finest < 1 and len(case.scored) > 9)
    # Nor do most stages last only seconds.
    changes_s = [b.onset_s for a, b in pairwise(sorted(case.scored)) if a.word != b.word]
    is_brief = [later - earlier < 10 for earlier, later in pairwise(changes_s)]
    is_absurd = is_absurd or (len(is_brief) > 4 and sum(is_brief) > len(is_brief) / 2)
    # The labels may count the samples of another channel, whose rate must then fit exactly.
    rates_s = {f"{rate}Hz": 1 / rate for rate in _USUAL_RATES_HZ}
    ranked: list[tuple[bool, bool, int, str]] = []
    for name, unit_s in (units_s | rates_s).items():
        factor = unit_s / read_s
        if factor == 1 or finest * factor < 0.99:
            continue
        # The durations may have a unit of their own.
        ends_s = (reach * factor, onset * factor + (last.duration_s or label_s))
        misfit_s = min(abs(end_s - room_s) for end_s in ends_s)
        is_exact = misfit_s < case.slack_s
        is_near = len(case.scored) > 1 and misfit_s < 0.15 * room_s
        is_inside = is_absurd and 0.02 * room_s < reach * factor < 2 * room_s
        if is_exact or (name in units_s and (is_near or is_inside)):
            is_a_window = abs(finest * factor - label_s) < 0.1
            ranked.append((not is_a_window, not is_exact, len(ranked), name))
    if ranked:
        name = min(ranked)[-1]
        words = f"samples at {name.removesuffix('Hz')} Hz" if name in rates_s else name
        yield _Rival(
            f"its times reach {reach / read_s:.10g}, and the signal has {signal.duration_s:g} s; "
            f"in {words} they would fit",
            f"Set {_TIMES} to {name}, or to {read_name}",
        )


def _other_lengths(case: _Case) -> Iterator[_Rival]:
    """Yield other lengths of epoch, for a list or for numbered epochs."""
    label_s, origin_s = case.settings.label_s, case.basis.origin_s
    room_s = case.signal.duration_s - origin_s
    last = max(case.labels)
    count = round((last.onset_s - origin_s) / label_s) + max(round(last.duration_s / label_s), 1)
    if count < _LEAST_LABELS_TO_JUDGE or case.ends_at(case.signal.duration_s):
        return
    pairs = pairwise(case.labels)
    changes = [round((b.onset_s - origin_s) / label_s) for a, b in pairs if a.word != b.word]
    recorded_s = room_s - sum(length_s for _, length_s in case.signal.gaps)
    ranked = []
    for length_s in _LABEL_LENGTHS_S:
        misfit_s = min(abs(count * length_s - seconds) for seconds in (room_s, recorded_s))
        # Where the labels run far past the signal, accept a length that fits within 10%, or one at
        # which the stage changes only every 30 s: changes at every sixth row suggest 5 s.
        is_too_long = length_s < label_s and count * label_s > 1.3 * room_s
        by_changes = len(changes) > 2 and math.gcd(*changes) * length_s == 30
        is_near = is_too_long and (by_changes or misfit_s < 0.1 * room_s)
        if length_s != label_s and (misfit_s < length_s or is_near):
            ranked.append((misfit_s >= length_s, length_s))
    for _, length_s in sorted(ranked):
        yield _Rival(
            f"it has {count} labels of {label_s:g} s for {room_s:g} s of signal; at {length_s} s "
            "each they would fit",
            f"If that is their length, set data.label_s={length_s} (or --label-s); if not, set "
            f"{_TIMES} to s",
        )


def _with_summer_time(case: _Case) -> Iterator[_Rival]:
    """Yield the reading in which the clock was put forward or back by an hour in the night."""
    signal = case.signal
    if signal.start is None or case.ends_at(signal.duration_s):
        return
    clock_s = signal.start.clock_s - (case.settings.hours_to_add or 0) * HOUR_S
    changes = clock_changes(case.marks, case.labels, clock_s, case.slack_s)
    overhang_s = case.extent(case.scored)[1] - signal.duration_s
    for change in sorted(changes, key=lambda change: not change.is_evident):
        is_exact = len(changes) == 1 and case.ends_at(signal.duration_s + change.by_s)
        is_inside = overhang_s - change.by_s < HOUR_S / 4
        finding = f"its clock {change.text}, as at a change of summer time"
        if is_exact or (change.is_evident and is_inside):
            yield _Rival(
                f"{finding}, so the rows after that are placed by the time that has passed",
                f"To take its times as written, set {_TIMES} to clock+0",
                change.marks,
            )
        elif overhang_s > HOUR_S / 4 and is_inside:
            yield _Rival(
                f"its labels outlast the signal by {overhang_s:g} s, and would not if {finding}",
                f"If so, write the later times an hour earlier; if not, set {_TIMES} to clock+0",
            )


def _shifts_inside(case: _Case) -> list[float]:
    """Return the differences of zone, in hours, that put nearly all labels inside the signal."""
    first_s, end_s = case.extent(case.scored)
    allowed_s = max(case.slack_s, min(600, (end_s - first_s) / 10))
    least_s, most_s = -first_s - allowed_s, case.signal.duration_s - end_s + allowed_s
    return sorted((hours for hours in _ZONES_H if least_s < hours * HOUR_S < most_s), key=abs)


def _setting(case: _Case, hours: float) -> str:
    """Return the value of `times` that adds so many hours, or the same less a day."""
    hours = hours if -12 <= hours <= 14 else math.remainder(hours, 24)
    return f"{'unix' if case.basis.rows == 'unix' else 'clock'}{hours:+g}"


def _other_zones(case: _Case) -> Iterator[_Rival]:
    """Yield a shift by whole or half hours, for labels that outrun one end and miss the other."""
    inside, duration_s = _shifts_inside(case), case.signal.duration_s
    first_s, end_s = case.extent(case.scored)
    has_lengths = any(mark.duration_s for mark in case.scored)
    for hours in sorted(inside, key=lambda hours: not case.starts_at(-hours * HOUR_S)):
        # Where only changes are marked, the last row does not show where the labels end.
        is_anchored = case.starts_at(-hours * HOUR_S) and not has_lengths
        if 0 not in inside and (is_anchored or end_s - first_s > 0.9 * duration_s):
            yield _Rival(
                f"its labels run from {first_s:g} to {end_s:g} s of the signal's {duration_s:g} s; "
                f"moved by {hours:+g} h, as from another time zone, they would fit",
                f"Set {_TIMES} to {_setting(case, hours)}, or to clock+0 to leave them",
            )


def _from_utc(case: _Case) -> Iterator[_Rival]:
    """Yield the difference of zone, where only one of the labels and the signal is in UTC."""
    inside = _shifts_inside(case)
    # Labels that begin with the signal, to the window, hardly do so by chance.
    anchored = [hours for hours in inside or _ZONES_H if case.starts_at(-hours * HOUR_S)]
    # Nor do those that end with it, so a difference at which they do is as likely.
    ending = [hours for hours in inside if case.ends_at(case.signal.duration_s - hours * HOUR_S)]
    possible = list(dict.fromkeys(anchored + ending)) if anchored else inside
    finding = "its times are UTC, and the signal's start has no time zone"
    if case.signal.start and case.signal.start.utc_offset_s is not None:
        finding = "its times have no time zone, and the signal's start has one"
    if len(possible) != 1:
        values = " or ".join(_setting(case, hours) for hours in possible[:4] or [1])
        cure = f"Set {_TIMES} to the hours to add to its times, as in {values}"
        yield _Rival(f"{finding}, and the signal does not settle the difference", cure)
    else:
        (hours,) = possible
        yield _Rival(
            f"{finding}; its labels fit if moved by {hours:+g} h, and are placed so",
            f"{_TIMES} states the hours to add, as in {_setting(case, hours)}",
            [mark._replace(onset_s=mark.onset_s + hours * HOUR_S) for mark in case.marks],
        )


def skipping(labels: Intervals, gaps: Gaps) -> Intervals:
    """Move labels and events from recorded time to the signal's, cutting them at each gap."""

    def spread(items: Sequence[Interval]) -> Iterator[Interval]:
        for onset_s, length_s, label in items:
            for gap_onset_s, gap_s in gaps:
                before_s = gap_onset_s - onset_s
                if before_s < 1e-6:
                    onset_s += gap_s
                elif before_s < length_s - 1e-6:
                    yield Interval(onset_s, before_s, label)
                    onset_s, length_s = gap_onset_s + gap_s, length_s - before_s
            yield Interval(onset_s, length_s, label)

    return replace(labels, items=tuple(spread(labels.items)), events=tuple(spread(labels.events)))


def check_some_inside(labels: Intervals, signal: Timeline, path: Path) -> None:
    """Refuse labels of which none lies inside the signal."""
    scored = [item for item in labels.items if item.label != NO_STAGE]
    if math.isinf(signal.duration_s) or not scored:
        return
    if not any(item.end_s > 0 and item.onset_s < signal.duration_s for item in scored):
        raise UserError(
            f"{path}: its labels run from {min(item.onset_s for item in scored):g} to "
            f"{max(item.end_s for item in scored):g} s, outside the signal's "
            f"{signal.duration_s:g} s. Check that it belongs to this recording; "
            f"{_TIMES} says what its times are."
        )

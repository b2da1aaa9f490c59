"""Where each of a night's files starts, on one clock."""

import datetime
import math
from collections.abc import Sequence

from vigilab.errors import UserError, listed
from vigilab.labels.unplaced import Unplaced
from vigilab.signals.recording import Start, format_start
from vigilab.tables.clock import DAY_S
from vigilab.workflows.agree.reading import ScorersNight

_BY_START = "If all files begin at the same moment, give --align start"
_USUAL_EPOCHS_S = (1, 2, 4, 5, 10, 15, 20, 30, 60, 300)
_LEAST_LABELS_TO_JUDGE = 20


def origins_s(
    nights: Sequence[ScorersNight], align: str, assumed: list[str]
) -> tuple[list[float], Start | None]:
    """Return where each file's onset 0 lies after the first one's with a clock, and that start."""
    for night in nights:
        _check_epoch(night, nights)
    clocked = [night for night in nights if night.file.start]
    if align == "start" or not clocked:
        why = "by --align start," if align == "start" else "no file has a clock time, so"
        assumed.append(f"{why} all are taken to begin at the same moment")
        return [0.0] * len(nights), clocked[0].file.start if clocked else None
    origins = {night.scorer.letter: _seconds_after(clocked[0], night, align) for night in clocked}
    for night in nights:
        if night.file.start is None:
            partner, origins[night.scorer.letter] = _partner_of(night, clocked, origins)
            assumed.append(
                f"{night.scorer.name} has no clock time, so it is taken to begin with "
                f"{partner.scorer.name}"
            )
    return [origins[night.scorer.letter] for night in nights], clocked[0].file.start


def _check_epoch(night: ScorersNight, nights: Sequence[ScorersNight]) -> None:
    """Refuse a list without times that would be as long as another file at another epoch."""
    file = night.file
    if not file.is_counted or night.scorer.states_label_s:
        return
    others = [other for other in nights if other is not night]
    count = round(file.end_s / file.epoch_s)
    if count < _LEAST_LABELS_TO_JUDGE or any(_are_as_long(file, o.file) for o in others):
        return
    for other in others:
        for epoch_s in _USUAL_EPOCHS_S:
            if abs(count * epoch_s - other.file.end_s) <= max(epoch_s, other.file.epoch_s):
                cure = f"give {night.scorer.flag(f'--label-s {epoch_s}')}"
                if other.file.is_counted and not other.scorer.states_label_s:
                    others_s = file.epoch_s * other.file.epoch_s / epoch_s
                    cure += f" or {other.scorer.flag(f'--label-s {others_s:g}')}"
                raise UserError(
                    f"{file.path} has {count} labels without times. At {epoch_s} s each, and not "
                    f"{file.epoch_s:g} s, it would be as long as {other.file.path}. If their "
                    f"epochs differ, {cure}; if not, give --label-s {file.epoch_s:g}."
                )


def _are_as_long(one: Unplaced, other: Unplaced) -> bool:
    slack_s = max(one.epoch_s, other.epoch_s)
    ends_s = [(file.end_s, file.scored_s[1]) for file in (one, other)]
    return any(abs(a - b) <= slack_s for a in ends_s[0] for b in ends_s[1])


def _partner_of(
    night: ScorersNight, clocked: Sequence[ScorersNight], origins: dict[str, float]
) -> tuple[ScorersNight, float]:
    """Return the file with which one without a clock begins, and where its onset 0 then lies.

    That file ends as late, or has labels that last as long, or else starts with a recording.
    """
    as_long, as_lasting, with_signal = [], [], []
    for other in clocked:
        file, origin_s = other.file, origins[other.scorer.letter]
        if _are_as_long(night.file, file):
            as_long.append((other, origin_s))
        if abs(file.end_s - file.begin_s - night.file.end_s) < 1:
            as_lasting.append((other, origin_s + file.begin_s))
        if file.starts_with_signal:
            with_signal.append((other, origin_s))
    partners = as_long or as_lasting or with_signal
    if len({round(origin_s) for _, origin_s in partners}) == 1:
        return partners[0]
    starts = listed(f"{other.file.path} at {_start_text(other.file)}" for other in clocked)
    raise UserError(
        f"{night.file.path} has no clock time, and its length does not show when it begins. The "
        f"others begin: {starts}. Give its start, as in {night.scorer.flag('--start 22:45:30')}. "
        f"{_BY_START}."
    )


def _start_text(file: Unplaced) -> str:
    assert file.start is not None
    return format_start(file.start)


def _seconds_after(first: ScorersNight, night: ScorersNight, align: str) -> float:
    """Return the seconds from one file's start to another's, at which the two overlap."""
    start, other = first.file.start, night.file.start
    assert start is not None
    assert other is not None
    if night is first:
        return 0.0
    seconds = other.clock_s - start.clock_s - _zone_difference_s(first, night)
    (begin_s, end_s), (others_begin_s, others_end_s) = first.file.scored_s, night.file.scored_s

    def overlap_s(days: int) -> float:
        shift_s = seconds + days * DAY_S
        return min(end_s, others_end_s + shift_s) - max(begin_s, others_begin_s + shift_s)

    both = (
        f"{first.file.path} starts at {_start_text(first.file)}, and {night.file.path} at "
        f"{_start_text(night.file)}"
    )
    days_apart = range(-math.ceil(others_end_s / DAY_S) - 1, math.ceil(end_s / DAY_S) + 2)
    possible = [days for days in days_apart if overlap_s(days) > 0]
    if not possible:
        raise UserError(
            f"{both}, so they have no time in common. If a clock is hours off, add them, as in "
            f"{night.scorer.flag('--times clock+1')}. {_BY_START}."
        )
    if align == "clock" and start.date and other.date:
        stated = [(b - a).days for a in _readings(start.date) for b in _readings(other.date)]
        possible = [days for days in stated if days in possible][:1]
        if not possible:
            raise UserError(
                f"{both}, so by their dates they are different nights. If a date is anonymised or "
                "wrong, give --align time-of-day."
            )
    possible.sort(key=overlap_s, reverse=True)
    if len(possible) > 1 and overlap_s(possible[1]) > overlap_s(possible[0]) / 2:
        raise UserError(
            f"{both}, and without two dates they overlap on several days. Give both files dates, "
            "or cut the longer one down to the night."
        )
    return seconds + possible[0] * DAY_S


def _readings(date: datetime.date) -> list[datetime.date]:
    """Return a date, and then that with day and month exchanged, as 04/03/2021 may mean either."""
    return [date, date.replace(month=date.day, day=date.month)] if date.day <= 12 else [date]


def _zone_difference_s(first: ScorersNight, night: ScorersNight) -> float:
    """Return how far one file's clock is ahead of the first's. Refuse UTC beside a local clock."""
    zones = [one.file.start.utc_offset_s if one.file.start else None for one in (first, night)]
    if zones[0] is not None and zones[1] is not None:
        return zones[1] - zones[0]
    if 0 in zones:
        in_utc, local = (first, night) if zones[0] == 0 else (night, first)
        raise UserError(
            f"{in_utc.file.path} has times in UTC, and {local.file.path} has no time zone. Give "
            f"the hours to add to UTC, as in {in_utc.scorer.flag('--times clock+1')}, or clock+0."
        )
    return 0.0

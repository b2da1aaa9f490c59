"""The time in bed of a scored recording, from the user's times and the files' markers."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.labels.lights import Bound, Event, Lights
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import DAY_S, parse_clock


class StatedTime(NamedTuple):
    """A time that a file gives in place of a flag, and the words that say where it stands."""

    text: str
    place: str


UserTime = str | float | StatedTime | None  # such as "22:45", "10min" or 600

_ELAPSED = re.compile(r"(\d{1,7}(?:\.\d+)?)\s*(s|min|h)?")
_UNITS_S = {None: 1, "s": 1, "min": 60, "h": 3600}


def find_lights(
    stated: tuple[UserTime, UserTime],
    events: Mapping[str, Sequence[Event]],
    signal: Timeline,
    onsets_s: NDArray[np.float64],
    window_s: float,
    warnings: list[str],
) -> Lights:
    """Return the time in bed, and add to `warnings` any doubt about it.

    Each end is the one that the user `stated`, else that of the first file in `events` to mark it,
    else the signal's.
    """
    whole = Lights.of_whole(signal.duration_s)
    off = _parse_bound(stated[0], "--lights-off", signal)
    on = _parse_bound(stated[1], "--lights-on", signal)
    # A long recording holds a clock time twice, and lights-on is then the later one.
    is_clock_time = ":" in str(stated[1].text if isinstance(stated[1], StatedTime) else stated[1])
    if off and on and is_clock_time and on.at_s <= off.at_s and on.at_s + DAY_S / 2 < whole.on.at_s:
        on = Bound(on.at_s + DAY_S, on.source)
    unmarked = Lights(off or whole.off, on or whole.on)
    if not unmarked.in_bed(onsets_s, window_s).any():
        raise UserError(
            f"No window lies between {unmarked.off.source} ({unmarked.off.at_s:g} s) and "
            f"{unmarked.on.source} ({unmarked.on.at_s:g} s), in {signal.duration_s:g} s of signal. "
            "Check --lights-off and --lights-on."
        )
    lights = unmarked.with_markers(events, onsets_s, window_s, warnings)
    for name, outside_s in (("off", -lights.off.at_s), ("on", lights.on.at_s - signal.duration_s)):
        if outside_s > window_s:
            warnings.append(
                f"lights-{name} lies {outside_s / 60:.1f} min outside the recording, and that "
                "time is not counted as time in bed"
            )
    return lights


def _parse_bound(value: UserTime, flag: str, signal: Timeline) -> Bound | None:
    if value is None:
        return None
    value, place = value if isinstance(value, StatedTime) else (value, flag)
    text = str(value).strip().lower()
    source = f"{place} {text}"
    if text == ("end" if flag.endswith("on") else "start"):
        return Bound(signal.duration_s if text == "end" else 0, source)
    # 22.30 could be a clock time or seconds.
    is_doubtful = isinstance(value, str) and re.fullmatch(r"[012]?\d\.[0-5]\d", text)
    if (elapsed := _ELAPSED.fullmatch(text)) and not is_doubtful:
        unit = "" if elapsed[2] else " s"
        return Bound(float(elapsed[1]) * _UNITS_S[elapsed[2]], source + unit)
    clock_s = parse_clock(text)
    if clock_s is None or clock_s > DAY_S:
        raise UserError(
            f"{source} is no time. Give a clock time such as 22:45, or a time from the start such "
            "as 600s, 10min or 7.5h."
        )
    if signal.start is None:
        raise UserError(
            f"{source} is a clock time, and the recording gives none for its start. Give the "
            "time from the start, such as 600s or 10min."
        )
    return Bound(signal.seconds_until(clock_s), source)

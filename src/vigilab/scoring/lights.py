"""Lights-off and lights-on, which bound the time in bed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.labels.lights import Event, marked_lights
from vigilab.signals.recording import Timeline
from vigilab.tables.clock import DAY_S, parse_clock

Given = str | float | None

_ELAPSED = re.compile(r"(\d{1,7}(?:\.\d+)?)\s*(s|min|h)?")
_UNITS_S = {None: 1, "s": 1, "min": 60, "h": 3600}


class Bound(NamedTuple):
    """`at_s` counts from the recording's start."""

    at_s: float
    source: str


@dataclass(frozen=True)
class Lights:
    off: Bound
    on: Bound

    def in_bed(self, onsets_s: NDArray[np.float64], window_s: float) -> NDArray[np.bool_]:
        middles_s = onsets_s + window_s / 2
        return (middles_s >= self.off.at_s) & (middles_s <= self.on.at_s)

    def as_json(self) -> dict[str, Any]:
        return {
            "lights_off_s": self.off.at_s,
            "lights_off_from": self.off.source,
            "lights_on_s": self.on.at_s,
            "lights_on_from": self.on.source,
        }

    def __str__(self) -> str:
        return f"Time in bed runs from {self.off.source} to {self.on.source}."


def find_lights(
    given: tuple[Given, Given],
    events: Mapping[str, Sequence[Event]],
    signal: Timeline,
    onsets_s: NDArray[np.float64],
    window_s: float,
    warnings: list[str],
) -> Lights:
    """Each end is the user's, else that of the first file to mark it, else the signal's."""
    whole = Bound(0, "the start of the recording"), Bound(signal.duration_s, "its end")
    off = _given(given[0], "--lights-off", signal)
    on = _given(given[1], "--lights-on", signal)
    if (
        off
        and on
        and ":" in str(given[1])
        and on.at_s <= off.at_s
        and on.at_s + DAY_S / 2 < signal.duration_s
    ):
        on = on._replace(
            at_s=on.at_s + DAY_S
        )  # the recording is long enough to hold that time twice
    plain = Lights(off or whole[0], on or whole[1])
    if not plain.in_bed(onsets_s, window_s).any():
        raise UserError(
            f"No window lies between {plain.off.source} ({plain.off.at_s:g} s) and "
            f"{plain.on.source} ({plain.on.at_s:g} s), in {signal.duration_s:g} s of signal. "
            "Check --lights-off and --lights-on."
        )
    for file, own in events.items():
        marked_off, marked_on = marked_lights(own)
        off = off or (None if marked_off is None else Bound(marked_off, f"lights-off in {file}"))
        on = on or (None if marked_on is None else Bound(marked_on, f"lights-on in {file}"))
    lights = Lights(off or whole[0], on or whole[1])
    if not lights.in_bed(onsets_s, window_s).any():
        warnings.append("the lights markers leave no time in bed, so they are not used")
        lights = plain
    for name, outside_s in (("off", -lights.off.at_s), ("on", lights.on.at_s - signal.duration_s)):
        if outside_s > window_s:
            warnings.append(
                f"lights-{name} lies {outside_s / 60:.1f} min outside the recording, and that "
                "time is not counted as time in bed"
            )
    return lights


def _given(value: Given, flag: str, signal: Timeline) -> Bound | None:
    if value is None:
        return None
    text = str(value).strip().lower()
    source = f"{flag} {text}"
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

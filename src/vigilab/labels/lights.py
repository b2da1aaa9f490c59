"""Lights-off and lights-on: their markers among a file's annotations, and the time in bed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Event = tuple[float, float, str]
"""An onset and a duration in seconds, and a text."""

_LEAST_NIGHT_S = 600


def _lights_pattern(english: str, translated: str) -> re.Pattern[str]:
    """Match 'lights' and then a word of either list, or 'L' and then an English word."""
    light = r"(?:lights?|licht|lumi[eè]res?|luci|luces)(?:[\s_]+(?:turned|switched|are|is))?"
    marker = rf"{light}[\s_.:-]*(?:{english}|{translated})|l[\s_.-]+(?:{english})"
    return re.compile(rf"(?<![a-z])(?:{marker})(?![a-z])", re.IGNORECASE)


_OFF = _lights_pattern("off|out", "aus|uit|[eé]teintes?|spente|apagadas")
_ON = _lights_pattern("on", "an|ein|aan|allum[eé]es?|accese|encendidas")


def is_lights_marker(text: str) -> bool:
    """Return whether an annotation's text marks lights-off or lights-on."""
    return bool(_OFF.search(text) or _ON.search(text))


def is_bare_lights_marker(text: str) -> bool:
    """Return whether a text marks the lights and says nothing else, such as a stage."""
    return bool(_OFF.fullmatch(text) or _ON.fullmatch(text))


def marked_lights(events: Sequence[Event]) -> tuple[float | None, float | None]:
    """Return the seconds of the first lights-off, and of the lights-on that no lights-off follows.

    Either is None if no event marks it. Without a lights-on, the end of a long lights-off counts.
    """
    offs = sorted((onset, length) for onset, length, text in events if _OFF.search(text))
    ons = [onset for onset, _, text in events if _ON.search(text)]
    ons = ons or [onset + length for onset, length in offs if length >= _LEAST_NIGHT_S]
    final = [onset for onset in ons if not offs or onset > offs[-1][0]]
    return (offs[0][0] if offs else None), min(final, default=None)


class Bound(NamedTuple):
    """One end of the time in bed, in seconds from the recording's start, and what set it.

    `is_known` is false for an end of the recording that only stands in for the lights.
    """

    at_s: float
    source: str
    is_known: bool = True


@dataclass(frozen=True)
class Lights:
    """The time in bed, from lights-off to lights-on."""

    off: Bound
    on: Bound

    @classmethod
    def of_whole(cls, duration_s: float) -> "Lights":
        """Return the time in bed of a recording whose lights are not known."""
        start = Bound(0, "the start of the recording", is_known=False)
        return cls(start, Bound(duration_s, "its end", is_known=False))

    def with_markers(
        self,
        events: Mapping[str, Sequence[Event]],
        onsets_s: NDArray[np.float64],
        window_s: float,
        warnings: list[str],
    ) -> "Lights":
        """Take each end that is not known from the first file in `events` to mark it.

        Markers that leave no window in bed are not used, and `warnings` is added to.
        """
        off, on = self.off, self.on
        for file, file_events in events.items():
            off_s, on_s = marked_lights(file_events)
            if not off.is_known and off_s is not None:
                off = Bound(off_s, f"lights-off in {file}")
            if not on.is_known and on_s is not None:
                on = Bound(on_s, f"lights-on in {file}")
        marked = Lights(off, on)
        if marked != self and not marked.in_bed(onsets_s, window_s).any():
            warnings.append("the lights markers leave no time in bed, so they are not used")
            return self
        return marked

    def in_bed(self, onsets_s: NDArray[np.float64], window_s: float) -> NDArray[np.bool_]:
        """Return the mask of the windows whose middle lies in the time in bed."""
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

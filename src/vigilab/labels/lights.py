"""Lights-off and lights-on among a file's annotations."""

import re
from collections.abc import Sequence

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


def marked_lights(events: Sequence[Event]) -> tuple[float | None, float | None]:
    """Return the seconds of the first lights-off, and of the lights-on that no lights-off follows.

    Either is None if no event marks it. Without a lights-on, the end of a long lights-off counts.
    """
    offs = sorted((onset, length) for onset, length, text in events if _OFF.search(text))
    ons = [onset for onset, _, text in events if _ON.search(text)]
    ons = ons or [onset + length for onset, length in offs if length >= _LEAST_NIGHT_S]
    final = [onset for onset in ons if not offs or onset > offs[-1][0]]
    return (offs[0][0] if offs else None), min(final, default=None)

"""Lights-off and lights-on among a file's annotations."""

import re
from collections.abc import Sequence

Event = tuple[float, float, str]

_LEAST_NIGHT_S = 600


def _marker(english: str, others: str) -> re.Pattern[str]:
    light = r"(?:lights?|licht|lumi[eè]res?|luci|luces)(?:[\s_]+(?:turned|switched|are|is))?"
    return re.compile(
        rf"(?<![a-z])(?:{light}[\s_.:-]*(?:{english}|{others})|l[\s_.-]+(?:{english}))(?![a-z])",
        re.IGNORECASE,
    )


_OFF = _marker("off|out", "aus|uit|[eé]teintes?|spente|apagadas")
_ON = _marker("on", "an|ein|aan|allum[eé]es?|accese|encendidas")


def marked_lights(events: Sequence[Event]) -> tuple[float | None, float | None]:
    """The first lights-off, and the lights-on that no lights-off follows."""
    offs = sorted((onset, length) for onset, length, text in events if _OFF.search(text))
    ons = [onset for onset, _, text in events if _ON.search(text)]
    ons = ons or [onset + length for onset, length in offs if length >= _LEAST_NIGHT_S]
    final = [onset for onset in ons if not offs or onset > offs[-1][0]]
    return (offs[0][0] if offs else None), min(final, default=None)

"""Clock times as people and programs write them.

A person's '22:18' is hours and minutes, and a recorder's is minutes and seconds. So there are two
notations, and the caller says which one it expects.
"""

import math
import re
from collections.abc import Iterator

DAY_S = 86_400
ISO_DATE = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)")

# Two or three fields. With points, the seconds are required: '22.18' is a number.
_TIME = re.compile(
    r"(?<![\d:])(?P<first>\d{1,3})(?P<mark>:|\.(?=\d\d\.))(?P<second>\d\d?)"
    r"(?:(?P=mark)(?P<third>\d\d?))?(?P<fraction>[.,]\d+)?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\.?)?"
    r"(?:\s*(?P<utc>Z|UTC|GMT))?"
    r"(?:\s*(?P<sign>[+-])(?P<zone_h>\d\d?)(?::?(?P<zone_min>\d\d))?)?",
    re.IGNORECASE,
)


def parse_clock(text: str) -> float | None:
    """Return the seconds since midnight in '22:18', '22.18.17' or '10:18:17 PM', or else None.

    A date before the time, and a time zone after it, are skipped.
    """
    text = text.strip()[-60:]
    for match in _times_in(text):
        hour, minute, second = match["first"], match["second"], match["third"]
        stands_alone = match.end() == len(text) and text[: match.start()][-1:].strip() in "Tt"
        is_padded = len(hour) < 3 and len(minute) == len(second or "00") == 2
        if stands_alone and is_padded and (second or not match["fraction"]):
            is_valid = int(minute) < 60 and int(second or 0) < 61
            return _seconds(match, hour, minute, second or "0") if is_valid else None
    return None


def parse_stamp(text: str, needs_hour: bool = False) -> float:
    """Return the seconds in a recorder's 'h:mm:ss.f' or 'm:ss.f', or else NaN.

    Any text around the time, such as a date, is skipped. Elapsed minutes may run past 59.
    """
    for match in _times_in(text):
        if match["mark"] != ":":
            continue
        if match["third"]:
            return _seconds(match, match["first"], match["second"], match["third"])
        return math.nan if needs_hour else _seconds(match, "0", match["first"], match["second"])
    return math.nan


def parse_zone(text: str) -> float | None:
    """Return the seconds by which a time's zone, such as 'Z' or '+01:00', is ahead of UTC.

    The result is None if the text ends in no zone.
    """
    text = text.strip()[-60:]
    match = next((match for match in _times_in(text) if match.end() == len(text)), None)
    if match is None or not match["sign"]:
        return 0.0 if match and match["utc"] else None
    offset_s = 3600.0 * int(match["zone_h"]) + 60 * int(match["zone_min"] or 0)
    if offset_s > 14 * 3600 or offset_s % 900:  # the end of a range, as in '22:00-22:30'
        return None
    return -offset_s if match["sign"] == "-" else offset_s


def _times_in(text: str) -> Iterator[re.Match[str]]:
    """Yield all that looks like a time. Matches may overlap, since a date looks like one too."""
    match = _TIME.search(text)
    while match:
        yield match
        match = _TIME.search(text, match.start() + 1)


def _seconds(match: re.Match[str], hour: str, minute: str, second: str) -> float:
    """Return the seconds in a match whose fields have been told apart, on the 24-hour clock."""
    hours = int(hour)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"] in "Pp" else 0)
    fraction = (match["fraction"] or "").replace(",", ".")
    return 3600 * hours + 60 * int(minute) + float(second + fraction)

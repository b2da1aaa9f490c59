"""Clock times as people and programs write them.

A person's '22:18' is hours and minutes, and a recorder's is minutes and seconds. So there are two
notations, and the caller says which one it expects.
"""

import math
import re

DAY_S = 86_400
ISO_DATE = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)")

# With points, the seconds are required: '22.18' is a number.
_TIME_OF_DAY = re.compile(
    r"(?:^|[\sT])(?P<hour>\d{1,2})(?P<mark>:|\.(?=\d\d\.))(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?:Z|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_STAMP = re.compile(
    r"(?<![\d:])(?:(?P<hour>\d{1,3}):)?(?P<minute>\d{1,3}):(?P<second>\d\d?(?:[.,]\d+)?)"
    r"(?: ?(?P<half>[AaPp])[Mm])?"
)


def parse_clock(text: str) -> float | None:
    """Return the seconds since midnight in '22:18', '22.18.17' or '10:18:17 PM', or else None.

    A date before the time, and a time zone after it, are skipped.
    """
    match = _TIME_OF_DAY.search(text.strip()[-60:])
    if match is None:
        return None
    hour, minute, second = _hour_minute_second(match)
    return 3600 * hour + 60 * minute + second if minute < 60 and second < 61 else None


def parse_stamp(text: str, needs_hour: bool = False) -> float:
    """Return the seconds in a recorder's 'h:mm:ss.f' or 'm:ss.f', or else NaN.

    Any text around the time, such as a date, is skipped. Elapsed minutes may run past 59.
    """
    match = _STAMP.search(text)
    if match is None or (needs_hour and not match["hour"]):
        return math.nan
    hour, minute, second = _hour_minute_second(match)
    return 3600 * hour + 60 * minute + second


def _hour_minute_second(match: re.Match[str]) -> tuple[int, int, float]:
    """Return the fields of either notation, on the 24-hour clock."""
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] in "Pp" else 0)
    return hour, int(match["minute"]), float((match["second"] or "0").replace(",", "."))

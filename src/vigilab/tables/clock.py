"""Clock times as people and programs write them."""

import re

_CLOCK = re.compile(
    r"(?:^|[\sT])(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|\.(\d\d)\.(\d\d(?:[.,]\d+)?))"
    r"\s*(?:([ap])\.?\s?m\.?)?\s*(?:Z|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)


def parse_clock(text: str) -> float | None:
    """Seconds since midnight of '22:18', '22.18.17' or '10:18:17 PM'. A date is skipped."""
    match = _CLOCK.search(text.strip()[-60:])
    if match is None:
        return None
    hour, minute = int(match[1]), int(match[2] or match[4])
    second = float((match[3] or match[5] or "0").replace(",", "."))
    if match[6]:
        hour = hour % 12 + 12 * (match[6].lower() == "p")
    return 3600 * hour + 60 * minute + second if minute < 60 and second < 61 else None


DAY_S = 86_400

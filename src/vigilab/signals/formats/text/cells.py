"""What one cell of a text signal holds."""

import datetime
import math
import re
import unicodedata

from vigilab.signals.recording import Start

MISSING = ("", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-")

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?\d{1,3}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_CLOCK = re.compile(r"(?<![\d:])(?:(\d{1,3}):)?(\d{1,3}):(\d\d?(?:[.,]\d+)?)(?: ?([AaPp])[Mm])?")
_NO_NUMBER = re.compile(r"[+-]?inf(inity)?|#[A-Z/0]+[!?]", re.IGNORECASE)
ISO_DATE = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)")


def bare(cell: str) -> str:
    return cell.strip().strip("'\"").strip()


def number(cell: str) -> float:
    """NaN if it is none. A lone comma is a decimal one."""
    text = unicodedata.normalize("NFKC", bare(cell)).replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(text.replace(",", ".")) and (grouped := _GROUPED.fullmatch(text)):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def is_number(cell: str) -> bool:
    return not math.isnan(number(cell))


def is_value(cell: str) -> bool:
    """A number, or what programs write in place of one."""
    return is_number(cell) or cell in MISSING or bool(_NO_NUMBER.fullmatch(cell))


def has_thousands(cells: list[str]) -> bool:
    """Whether '1,234' or '1.234' is a whole number here: among fractions, few are whole."""
    small = [cell for cell in cells if re.fullmatch(r"-?\d{1,3}", cell)]
    large = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell)]
    return bool(large) and len(set(small)) > 10 and len(small) + len(large) == len(cells)


def clock_s(cell: str) -> float:
    """The seconds in 'h:mm:ss.f' or 'm:ss.f', or NaN. A date is passed over."""
    if not (match := _CLOCK.search(cell)):
        return math.nan
    hour = int(match[1] or 0)
    if match[4]:
        hour = hour % 12 + 12 * (match[4] in "Pp")
    return 3600 * hour + 60 * int(match[2]) + float(match[3].replace(",", "."))


def start_of(cell: str) -> Start | None:
    """The time of day as written, with the date unless day and month could be swapped."""
    match = _CLOCK.search(cell)
    if not match or not match[1] or not clock_s(cell) < 86_400:
        return None
    try:
        found = ISO_DATE.search(cell)
        date = datetime.date(*map(int, found.groups())) if found else None
    except ValueError:
        date = None
    return Start(clock_s(cell), date) if date or clock_s(cell) >= 1 else None

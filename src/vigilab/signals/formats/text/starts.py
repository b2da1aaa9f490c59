"""When a text signal begins, by its first time stamp."""

import datetime
import re
from dataclasses import replace

from vigilab.signals.recording import Start
from vigilab.tables.clock import DAY_S, ISO_DATE, parse_stamp
from vigilab.tables.numbers import parse_sample

TIME_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)

_ZONE = re.compile(r":\d\d(?:[.,]\d+)? ?(?:Z|UTC|GMT|(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?)\W*$")
_QUARTER_HOUR_S = 900
_LARGEST_OFFSET_S = 14 * 3600


def start_of(cell: str) -> Start | None:
    """Return the start that a time stamp gives, with its date unless day and month could swap."""
    clock_s = parse_stamp(cell, needs_hour=True)
    try:
        match = ISO_DATE.search(cell)
        date = datetime.date(*map(int, match.groups())) if match else None
    except ValueError:
        date = None
    # Without a date, a stamp in the first second is an elapsed time.
    if not (clock_s < DAY_S and (date or clock_s >= 1)):
        return None
    if not (zone := _ZONE.search(cell)):
        return Start(clock_s, date)
    offset_s = 3600.0 * int(zone[2] or 0) + 60 * int(zone[3] or 0)
    return Start(clock_s, date, -offset_s if zone[1] == "-" else offset_s)


def unix_unit_s(stamp: float) -> float | None:
    """Return the seconds in the unit that makes this number a Unix time of our days, or None."""
    return next((unit_s for unit_s in TIME_UNITS_S if 1e9 < stamp * unit_s < 4e9), None)


def unix_start_of(cell: str, unit_s: float | None = None) -> Start | None:
    """Return the start that a Unix time gives, or None. `unit_s` is the stated unit, if any."""
    stamp = parse_sample(cell)
    fitting_s = unix_unit_s(stamp)
    # A spreadsheet's 1.70929E+12 is hours off.
    if fitting_s is None or unit_s not in (None, fitting_s) or len(re.findall(r"\d", cell)) < 10:
        return None
    start = Start.of_unix(stamp * fitting_s)
    return replace(start, clock_s=round(start.clock_s, 6))


def local_start(local: Start | None, utc: Start | None) -> Start | None:
    """Return the start on the local clock if there is one, with the zone that both clocks show."""
    if not (local and local.date and utc and utc.date) or local.utc_offset_s is not None:
        return local or utc
    ahead_s = (local.date - utc.date).days * DAY_S + local.clock_s - utc.clock_s
    offset_s = float(round(ahead_s / _QUARTER_HOUR_S) * _QUARTER_HOUR_S)
    is_zone = abs(offset_s) <= _LARGEST_OFFSET_S and abs(ahead_s - offset_s) < 5
    return replace(local, utc_offset_s=offset_s) if is_zone else local


def moved_back(start: Start | None, seconds: float) -> Start | None:
    """Return the start that lies `seconds` before this one."""
    if start is None or not seconds:
        return start
    days, clock_s = divmod(start.clock_s - seconds, DAY_S)
    date = start.date and start.date + datetime.timedelta(days)
    return replace(start, clock_s=round(clock_s, 6), date=date)

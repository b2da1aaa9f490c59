"""Polar's .hrm and Firstbeat's .sdf: settings in [sections], and then an interval a line, in ms."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace

from vigilab.errors import UserError
from vigilab.heart.formats.columns import BeatColumn
from vigilab.heart.formats.settings import BeatSettings
from vigilab.heart.formats.timing import of_intervals
from vigilab.heart.series import Beats
from vigilab.signals.recording import Start

_DATA = re.compile(r"^\[(HRData|CUSTOM1)\][ \t]*$", re.MULTILINE | re.IGNORECASE)
_RR_MODE = "238"  # Polar's "Interval" for a value each beat
_START_FORMS = ("%Y%m%d %H:%M:%S.%f", "%Y%m%d %H:%M:%S", "%d.%m.%Y %H:%M.%S", "%d.%m.%Y %H:%M:%S")


def recognises(text: str) -> bool:
    """Return whether a text has a section of heart data."""
    return bool(_DATA.search(text))


def read(text: str, settings: BeatSettings) -> Beats:
    """Read the intervals and the start. Refuse an .hrm that holds only a heart rate."""
    head, section, body = _DATA.split(text, maxsplit=1)
    keys = {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+)=(.*)", head)}
    is_polar = section.lower() == "hrdata"
    if is_polar and keys.get("interval") != _RR_MODE:
        raise UserError(
            f"{settings.path} holds a heart rate every few seconds, and no RR intervals. Record "
            "with the watch's R-R setting on."
        )
    lines = enumerate(body.split("\n[")[0].split("\n"), head.count("\n") + 1)
    rows = [(number, line.split()[0]) for number, line in lines if line.strip()]
    column = BeatColumn(section, [cell for _, cell in rows], [number for number, _ in rows])
    column.check_numbers(settings.path)
    beats = of_intervals(column.numbers * (settings.unit_s() or 1e-3), settings.path)
    start = _start(f"{keys.get('date', '')} {keys.get('starttime', '')}".strip())
    return replace(beats, start=start, form="Polar's .hrm" if is_polar else "Firstbeat's .sdf")


def _start(text: str) -> Start | None:
    for form in _START_FORMS:
        with suppress(ValueError):
            moment = datetime.datetime.strptime(text, form)
            return Start.at(moment.time(), moment.date())
    return None

"""What `vigilab score` and `vigilab review` keep beside a night's table: its start and lights."""

import datetime
import re
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.labels import review_log
from vigilab.signals.recording import Start
from vigilab.system.files import read_json
from vigilab.tables.clock import ISO_DATE, parse_clock

_ENDING = re.compile(r"(\.new(-\d+)?)?\.(reviewed|predicted)$")
_NIGHT_KEYS = {"format_version", "file", "model", "start", "windows", "statistics"}


def night_stem(path: Path) -> str:
    """Return a file's stem, without the ending that marks it as a review's or a model's."""
    return _ENDING.sub("", path.stem)


def is_reviewed(path: Path) -> bool:
    """Return whether a file's name is that of a review's export."""
    return path.stem.endswith(".reviewed")


def summary_beside(path: Path) -> dict[str, Any] | None:
    """Return the JSON file that `vigilab score` wrote under a file's stem, or None."""
    try:
        summary = read_json(path.with_name(f"{night_stem(path)}.json"))
    except UserError:
        return None
    return summary if isinstance(summary, dict) and set(summary) >= _NIGHT_KEYS else None


def result_tables(folder: Path) -> list[Path]:
    """Return the table of each scored night in a folder: the reviewed one, or else the model's."""
    tables = []
    for path in sorted(folder.glob("*.json")):
        summary = summary_beside(path)
        # A night.new.json stands beside an edited night.json, and is no further night.
        is_repeat = re.search(r"\.new(-\d+)?$", path.stem)
        if summary and not (is_repeat and Path(str(summary["file"])).stem != path.stem):
            choices = (path.with_suffix(".reviewed.csv"), path.with_suffix(".csv"))
            tables += [table for table in choices if table.is_file()][:1]
    return tables


def start_in(summary: dict[str, Any]) -> Start | None:
    """Return when a scored recording starts, or None if its header did not say."""
    text = str(summary["start"])
    if (clock_s := parse_clock(text)) is None:
        return None
    date = ISO_DATE.match(text)
    return Start(clock_s, datetime.date(*map(int, date.groups())) if date else None)


def lights_of(table: Path, summary: dict[str, Any]) -> tuple[float | None, float | None]:
    """Return the seconds of a scored night's lights-off and lights-on. A reviewer's come first."""
    time_in_bed = summary.get("time_in_bed") or {}
    lights = [time_in_bed.get("lights_off_s"), time_in_bed.get("lights_on_s")]
    log_path = table.with_name(night_stem(table) + review_log.SUFFIX)
    if is_reviewed(table) and log_path.exists():
        log = review_log.read_log(log_path)
        for index, which in enumerate((review_log.LIGHTS_OFF, review_log.LIGHTS_ON)):
            if decision := log.lights(which):
                lights[index] = decision.onset_s
    return lights[0], lights[1]

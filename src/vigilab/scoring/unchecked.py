"""Telling whether a night's CSV or JSON file was edited, where no checksum was stored.

The two files say many things twice, and an edit makes them disagree.
"""

import csv
import io
import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.evaluation.doubt import doubt_of
from vigilab.labels.stages import NO_STAGE

# These flags leave a window in the statistics.
_HARMLESS_FLAGS = {"", "low_confidence", "clipped", "input_masked"}
_JSON_KEYS = {
    *("format_version", "file", "channel", "windows_by_channel", "source_rate", "start", "labels"),
    *("model", "windows", "window_s", "flagged_windows", "time_in_bed", "statistics"),
    *("expert_statistics", "agreement", "warnings"),
}


def rows_as_written(path: Path) -> list[dict[str, str]] | None:
    """Return a CSV file's rows, or None if it is not in the very form that vigilab writes."""
    try:
        content = path.read_bytes()
        header, *lines = csv.reader(io.StringIO(content.decode(), newline=""))
        rows = [dict(zip(header, line, strict=True)) for line in lines]
    except (OSError, ValueError, csv.Error):
        return None
    again = io.StringIO()
    csv.writer(again, lineterminator="\n").writerows([header, *lines])
    return rows if again.getvalue().encode() == content else None


def json_looks_unedited(path: Path, summary: dict[str, Any]) -> bool:
    """Return whether a night's JSON file has the layout and the keys that vigilab gave it."""
    as_written = (json.dumps(summary, indent=2) + "\n").encode()
    return path.read_bytes() == as_written and set(summary) <= _JSON_KEYS


def csv_looks_unedited(path: Path, summary: dict[str, Any]) -> bool:
    """Return whether a night's CSV file agrees with itself, and with its JSON file's `summary`."""
    rows = rows_as_written(path)
    try:
        classes = list(summary["statistics"]["minutes"])
        return (
            rows is not None
            and _has_its_layout(rows, classes, summary)
            and _follows_its_probabilities(rows, classes)
            and _has_its_doubt(rows, classes)
            and _has_its_flags(rows, summary)
            and _has_its_minutes(rows, summary)
            and _has_its_labels(rows, classes, summary)
        )
    except (LookupError, TypeError, ValueError):
        return False


def _has_its_layout(
    rows: list[dict[str, str]], classes: list[str], summary: dict[str, Any]
) -> bool:
    header = ["onset_s", "predicted", *(f"p_{name}" for name in classes), "flags"]
    if summary["expert_statistics"]:
        header.append("label")
    if "doubt" in rows[0]:  # earlier releases wrote none
        header.append("doubt")
    # A stress model's heart rates came after the checksums, so here such a column is a person's.
    steps_s = np.diff([float(row["onset_s"]) for row in rows])
    is_even = np.allclose(steps_s, summary["window_s"], atol=1e-5)
    return list(rows[0]) == header and len(rows) == summary["windows"] and is_even


def _follows_its_probabilities(rows: list[dict[str, str]], classes: list[str]) -> bool:
    is_all_loose = all(row["predicted"] == NO_STAGE for row in rows)
    for row in rows:
        cells = [row[f"p_{name}"] for name in classes]
        shares = dict(zip(classes, map(float, cells), strict=True))
        # A spreadsheet writes numbers in its own way: 1 for 1.0, 1E-07 for 1e-07.
        if cells != list(map(repr, shares.values())) or abs(sum(shares.values()) - 1) > 1e-5:
            return False
        if _may_be_empty(row) and (is_all_loose or len(set(cells)) == 1):  # a loose electrode's
            if row["predicted"] != NO_STAGE:
                return False
        elif shares[row["predicted"]] != max(shares.values()):
            return False
    return True


def _has_its_doubt(rows: list[dict[str, str]], classes: list[str]) -> bool:
    """Return whether a column `doubt` follows from the probabilities, and so is not a person's."""
    if "doubt" not in rows[0]:
        return True
    probabilities = [[float(row[f"p_{name}"]) for name in classes] for row in rows]
    stated = [float(row["doubt"]) for row in rows]
    as_sound = doubt_of(probabilities)
    as_faulty = doubt_of(probabilities, [_may_be_empty(row) for row in rows])
    return bool(np.isclose(stated, [as_sound, as_faulty], rtol=0, atol=1e-6).any(axis=0).all())


def _may_be_empty(row: dict[str, str]) -> bool:
    """Return whether a window has a flag under which the statistics may have left it out."""
    return not set(row["flags"].split(";")) <= _HARMLESS_FLAGS


def _has_its_flags(rows: list[dict[str, str]], summary: dict[str, Any]) -> bool:
    flags = Counter(flag for row in rows for flag in row["flags"].split(";") if flag)
    return flags == Counter(summary["flagged_windows"])


def _has_its_minutes(rows: list[dict[str, str]], summary: dict[str, Any]) -> bool:
    window_s = summary["window_s"]
    if bed := summary.get("time_in_bed"):
        first_s, last_s = bed["lights_off_s"] - window_s / 2, bed["lights_on_s"] - window_s / 2
        rows = [row for row in rows if first_s <= float(row["onset_s"]) <= last_s]
    most = Counter(row["predicted"] for row in rows)
    least = Counter(row["predicted"] for row in rows if not _may_be_empty(row))
    minutes = summary["statistics"]["minutes"]
    return all(
        least[name] <= round(minutes[name] * 60 / window_s) <= most[name] for name in minutes
    )


def _has_its_labels(
    rows: list[dict[str, str]], classes: list[str], summary: dict[str, Any]
) -> bool:
    judged = [row for row in rows if "label" in row and "calibration" not in row["flags"]]
    pairs = Counter((row["label"], row["predicted"]) for row in judged)
    if not {label for label, _ in pairs} <= {*classes, NO_STAGE}:
        return False
    matrix = [[pairs[label, predicted] for predicted in classes] for label in classes]
    if summary["agreement"] is None:
        return not np.any(matrix)
    return bool(matrix == summary["agreement"]["confusion_matrix"])

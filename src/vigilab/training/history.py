"""history.csv: a row for each epoch of each phase of a fold."""

import csv
from pathlib import Path
from typing import Any

from vigilab.system.files import write_csv

Row = dict[str, Any]
"""One epoch's number, learning rate, metrics and duration, by column."""


def update_history(path: Path, phase: str, rows: list[Row]) -> None:
    """Replace one phase's rows, so that a resumed phase leaves no epoch in twice."""
    earlier: list[Row] = []
    if path.exists():
        with path.open(encoding="utf-8", newline="") as file:
            earlier = [row for row in csv.DictReader(file) if row["phase"] != phase]
    table = [{name: _restore_negative(value) for name, value in row.items()} for row in earlier]
    table += [{"phase": phase, **row} for row in rows]
    header = list(dict.fromkeys(name for row in table for name in row))
    write_csv(path, header, ([row.get(name, "") for name in header] for row in table))


def _restore_negative(text: str) -> str | float:
    """Turn a negative number back into a float, since as text it is escaped like a formula."""
    return float(text) if text.startswith("-") else text

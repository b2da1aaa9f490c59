"""The files that `vigilab heart` writes. None of them overwrites an edit, or another's results."""

import itertools
from collections.abc import Container, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.heart.result import FORMAT_VERSION, HeartResult, Row
from vigilab.scoring.keeping import ResultFiles, is_as_sealed, names_in_use, sealed, stems_for
from vigilab.system.files import csv_bytes, json_bytes, read_json

_SUFFIXES = (".json", ".html", ".beats.csv", ".hrv.csv", ".conditions.csv")
_DECIMALS = 4


def free_stem(source: Path, out: Path, taken: Container[str]) -> str:
    """Return the file's stem, with a number if that holds anything but its own earlier results."""
    path = str(source.expanduser().resolve())
    return next(
        stem
        for stem in stems_for(source.stem)
        if stem.lower() not in taken
        and (
            not any((out / f"{stem}{suffix}").exists() for suffix in _SUFFIXES)
            or any(summary["file"] == path for summary in _summaries_of(out, stem).values())
        )
    )


def write_results(result: HeartResult, out: Path, stem: str, report: bool) -> dict[str, Any]:
    """Write a recording's tables, JSON file and page, and return the JSON file's content."""
    beats = zip(result.corrected.times_s.round(5).tolist(), result.corrected.kinds, strict=True)
    by_suffix = {
        ".hrv.csv": table_bytes(result.window_rows),
        ".beats.csv": csv_bytes(["time_s", "kind"], beats),
    }
    if result.condition_rows:
        by_suffix[".conditions.csv"] = table_bytes(result.condition_rows)
    if report:
        from vigilab.reports.heart_page import heart_page

        by_suffix[".html"] = heart_page(result).html_bytes()
    files = ResultFiles(out, stem)
    for path, earlier in _summaries_of(out, stem).items():
        files.compare_with_sealed(path, earlier)
    contents = {files.name_for(suffix, content): content for suffix, content in by_suffix.items()}
    json_name = files.name_for(".json")
    summary = result.summary() | {"file": str(Path(result.name).expanduser().resolve())}
    summary |= {"results": stem, "windows": result.window_rows}
    summary["warnings"] = result.warnings + files.notes
    summary = sealed(summary, json_name, contents)
    files.write({json_name: json_bytes(summary)} | contents)
    return summary


def stored_summaries(out: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the content of each recording's JSON file in `out`, and warnings of edited ones."""
    summaries = {path: one for path in sorted(out.glob("*.json")) if (one := _read_summary(path))}
    unedited = [one for path, one in summaries.items() if is_as_sealed(path, one)]
    stems = {summary["results"] for summary in unedited}
    return unedited, [
        f"{path.name} has been edited, so its recording is not in the table; analyse that again"
        for path, summary in summaries.items()
        if summary["results"] not in stems
    ]


def table_bytes(rows: list[Row], last_columns: Iterable[str] = ()) -> bytes:
    """Return a CSV file of rows that need not all have every column."""
    last = list(last_columns)
    header = [key for key in dict.fromkeys(itertools.chain(*rows)) if key not in last] + last
    return csv_bytes(header, ([_cell(row.get(key)) for key in header] for row in rows))


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return int(value) if value.is_integer() else round(value, _DECIMALS)


def _summaries_of(out: Path, stem: str) -> dict[Path, dict[str, Any]]:
    """Return the content of a stem's JSON file, and of any that were written beside it."""
    summaries = {}
    for name in names_in_use(out, stem, ".json"):
        if (summary := _read_summary(out / name)) and summary["results"] == stem:
            summaries[out / name] = summary
    return summaries


def _read_summary(path: Path) -> dict[str, Any] | None:
    with suppress(UserError):
        summary = read_json(path, FORMAT_VERSION)
        if {"file", "results", "whole"} <= set(summary) and isinstance(
            summary.get("checksums"), dict
        ):
            return summary
    return None

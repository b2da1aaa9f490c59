"""One long table of all recordings whose heart results lie in one folder, and its page."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from vigilab.errors import UserError
from vigilab.heart.result import Row
from vigilab.reports.heart_study_page import study_page
from vigilab.scoring.keeping import ResultFiles, checksum, free_table_stem
from vigilab.system.files import read_json, write_json
from vigilab.workflows.heart.outputs import stored_summaries, table_bytes

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
_RECORD_FILE = ".heart-study.json"


def has_study(out: Path) -> bool:
    return (out / _RECORD_FILE).exists()


def update_study(out: Path, errors: dict[str, str], succeeded: list[str]) -> Path:
    """Write the table of all results in `out`, and return its path.

    `errors` has this command's failures, by absolute path. An earlier failure stays in the table
    until its file has `succeeded` or is gone.
    """
    out.mkdir(parents=True, exist_ok=True)
    with FileLock(out / ".study.lock"):
        record = _read_record(out)
        earlier = record.get("errors", {}).items()
        errors = {f: e for f, e in earlier if f not in succeeded and Path(f).exists()} | errors
        summaries, left_out = stored_summaries(out)
        stem = record.get("stem")
        if stem is None or (out / f"{stem}.json").exists():
            stem = free_table_stem(out)
        files = ResultFiles(out, stem)
        files.compare_with(record.get("checksums", {}))
        table = table_bytes(list(_rows(summaries, errors)), ["warnings", "error"])
        table_name, cautions = files.name_for(".csv", table), left_out + _cautions(summaries)
        page = study_page(summaries, errors, table_name, cautions).html_bytes()
        contents = {table_name: table, files.name_for(".html", page): page}
        files.write(contents)
        checksums = {name: checksum(content) for name, content in contents.items()}
        record = {"stem": stem, "checksums": checksums, "errors": errors}
        write_json(out / _RECORD_FILE, {"format_version": FORMAT_VERSION} | record)
    for warning in files.notes + cautions:
        log.warning("%s", warning)
    return out / table_name


def _rows(summaries: list[dict[str, Any]], errors: dict[str, str]) -> Iterator[Row]:
    """Yield a row for each recording, each of its conditions and each of its windows."""
    for summary in summaries:
        first = {"recording": summary["results"], "file": summary["file"]}
        place = {"condition": None, "onset_s": None, "clock_time": None}
        remarks = {"warnings": " | ".join(summary["warnings"])}
        if error := errors.get(summary["file"]):
            remarks["error"] = f"{error} Its rows are from an earlier analysis."
        yield first | {"level": "recording"} | place | summary["whole"] | remarks
        for level in ("condition", "window"):
            yield from (first | {"level": level} | row for row in summary[f"{level}s"])
    measured = {summary["file"] for summary in summaries}
    for file, error in errors.items():
        if file not in measured:
            yield {"recording": Path(file).stem, "file": file, "level": "recording", "error": error}


def _cautions(summaries: list[dict[str, Any]]) -> list[str]:
    """Warn of the settings in which the recordings differ."""
    return [
        f"the table mixes recordings with different settings of {key}; analyse all with one command"
        for key in ("window_s", "correction", "detrending")
        if len({str(summary["settings"][key]) for summary in summaries}) > 1
    ]


def _read_record(out: Path) -> dict[str, Any]:
    with suppress(UserError):
        return read_json(out / _RECORD_FILE, FORMAT_VERSION)
    return {}

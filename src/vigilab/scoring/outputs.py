"""The files that `vigilab score` writes, under names that overwrite nothing else."""

import re
from collections.abc import Container, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.labels import review_log
from vigilab.scoring.exports import predicted_edf, reviewed_files
from vigilab.scoring.keeping import (
    ResultFiles,
    checksum,
    is_as_sealed,
    is_note_on_kept_file,
    names_in_use,
    sealed,
    stems_for,
)
from vigilab.scoring.night import Night
from vigilab.scoring.reviewed import Review, log_of, log_path
from vigilab.scoring.scored import FORMAT_VERSION, Scored
from vigilab.scoring.scorer import UNNAMED
from vigilab.signals.read import content_mark, numbered_channel
from vigilab.system.files import csv_bytes, json_bytes, read_json, write_bytes

_SUFFIXES = (".json", ".csv", ".html", ".predicted.edf", review_log.SUFFIX)
_WRITTEN_ANEW = ("review", "checksums")
_NIGHT_KEYS = {
    "file",
    "channel",
    "model",
    "start",
    "statistics",
    "agreement",
    "warnings",
    "windows",
}


def free_stem(source: Path, out: Path, taken: Container[str] = ()) -> str:
    """Return a stem for a file's results that overwrites nothing but its own earlier results.

    The stem is the file's own, with a number if need be. `taken` holds, in lower case, the stems of
    results that are yet to be written.
    """
    for stem in stems_for(source.stem):
        if stem.lower() in taken:
            continue
        if not any((out / f"{stem}{suffix}").exists() for suffix in _SUFFIXES):
            return stem
        summaries = _summaries_of(out, stem).values()
        path = source.expanduser().resolve()
        is_its_own = any(summary["file"] == str(path) for summary in summaries)
        if is_its_own or _takes_over_review(path, log_path(out, stem)):
            return stem
    raise AssertionError("the numbers never run out")


def _takes_over_review(source: Path, path: Path) -> bool:
    """Say whether a log is of this recording. If that has been moved, the log is told so."""
    with suppress(UserError, OSError):
        log = review_log.read_log(path)
        if log.recording.file == str(source):
            return True
        is_gone = not Path(log.recording.file).exists()
        if is_gone and log.recording.content and log.recording.content == content_mark(source):
            with review_log.lock_on(path):
                review_log.note_new_place(log, str(source))
            return True
    return False


def write_outputs(
    scored: Scored,
    out: Path,
    stem: str,
    report: bool = True,
    options: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Write a recording's JSON, CSV and EDF+ files, with `report` its page, and any review's files.

    A file that a person has edited is kept, and the new one takes another name. Returns the
    content of the JSON file, whose warnings tell of each such file. `options` are noted in it.
    """
    night, columns = Night.of(scored), scored.columns()
    if scored.name != UNNAMED:  # also a WFDB record's bare name must be known again
        path = Path(scored.name).expanduser().resolve()
        night.summary.update(file=str(path), content=content_mark(path))
        if numbered := numbered_channel(path, scored.recording):
            night.summary["numbered_channel"] = numbered
    night.summary["model"]["digest"] = scored.model.digest
    if options:
        night.summary["options"] = dict(options)
    table = csv_bytes(list(columns), zip(*columns.values(), strict=True))
    with lock_on_results(out, stem):
        return write_night(night, table, out, stem, report)


def lock_on_results(out: Path, stem: str) -> AbstractContextManager[object]:
    """Return the lock on a night's files. Only a night under review has two writers."""
    if not log_path(out, stem).exists():
        return nullcontext()
    from filelock import FileLock

    return FileLock(out / ".results.lock")


def write_night(night: Night, table: bytes, out: Path, stem: str, report: bool) -> dict[str, Any]:
    """Write all of a night's files as `write_outputs` does. `table` is the CSV file's content."""
    summary = {key: night.summary[key] for key in night.summary if key not in _WRITTEN_ANEW}
    summary["warnings"] = [text for text in summary["warnings"] if not is_note_on_kept_file(text)]
    by_suffix = {".csv": table, ".predicted.edf": predicted_edf(night)}
    review = _review_of(night, log_path(out, stem), summary["warnings"])
    if report:
        from vigilab.scoring.night_page import page_of

        by_suffix[".html"] = page_of(replace(night, summary=summary), review).html_bytes()
    if review:
        by_suffix |= reviewed_files(review)
        summary["review"] = review.as_json()
    files = _earlier_files(out, stem)
    contents = {files.name_for(suffix, content): content for suffix, content in by_suffix.items()}
    json_name, page_name = files.name_for(".json"), f"{stem}.html"
    if not report and (out / page_name).exists() and page_name not in files.unedited:
        files.notes.append(f"{files.why_kept(page_name)}; it shows an earlier scoring")

    summary["warnings"] += files.notes
    summary = sealed(summary, json_name, contents)
    replaced = _read_summary(out / json_name)
    if replaced and "checksums" not in replaced:  # an edit to one of its values may not have shown
        write_bytes(out / f"{json_name}.bak", (out / json_name).read_bytes())
    # The JSON file comes first, since it says whose the other files are.
    files.write({json_name: json_bytes(summary)} | contents)
    return summary


def _review_of(night: Night, path: Path, warnings: list[str]) -> Review | None:
    """Return the night's review if a decision of it holds, and warn of a log that is unusable."""
    if not path.exists() or not night.is_sleep:
        return None
    try:
        review = Review.of(night, log_of(night, path))
    except UserError as error:
        warnings.append(f"the review is not used: {error}")
        return None
    return review if review.reviewers or review.warnings else None


def summary_of(out: Path, stem: str) -> dict[str, Any] | None:
    """Return the content of a night's latest JSON file, edited or not."""
    return next(reversed(_summaries_of(out, stem).values()), None)


def stored_night(out: Path, stem: str) -> tuple[dict[str, Any], bytes] | None:
    """Return the content of a night's JSON and CSV files, if both are as vigilab wrote them."""
    for path, summary in _summaries_of(out, stem).items():
        if "checksums" not in summary or not is_as_sealed(path, summary):
            continue
        name = next(name for name in summary["checksums"] if name.endswith(".csv"))
        table = (out / name).read_bytes() if (out / name).is_file() else b""
        if checksum(table) == summary["checksums"][name]:
            return summary, table
    return None


def stored_nights(out: Path) -> dict[str, dict[str, Any]]:
    """Return, by its stem, the content of the JSON file of each night that has results in `out`.

    A JSON file that its checksum shows to be edited is passed over.
    """
    nights: dict[str, dict[str, Any]] = {}
    for path in sorted(out.glob("*.json")):
        if (summary := _read_summary(path)) is None:
            continue
        if "checksums" not in summary:
            if path.with_suffix(".csv").exists():
                nights.setdefault(path.stem, summary)
        elif is_as_sealed(path, summary):
            is_named_so = Path(summary["file"]).stem == path.stem  # as night.new.edf would be
            stem = path.stem if is_named_so else re.sub(r"\.new(-\d+)?$", "", path.stem)
            nights[stem] = summary
    return nights


def _read_summary(path: Path) -> dict[str, Any] | None:
    """Return the content of a night's JSON file, or None if `path` is no such file."""
    try:
        summary = read_json(path, FORMAT_VERSION)
    except UserError:
        return None
    is_night = set(summary) >= _NIGHT_KEYS and isinstance(summary.get("checksums", {}), dict)
    return summary if is_night and isinstance(summary["file"], str) else None


def _summaries_of(out: Path, stem: str) -> dict[Path, dict[str, Any]]:
    """Return the content of a stem's JSON file, and of any that were written beside it."""
    summaries = {}
    for index, name in enumerate(names_in_use(out, stem, ".json")):
        summary = _read_summary(out / name)
        # A recording named night.new.edf has a night.new.json of its own.
        if summary and (index == 0 or Path(summary["file"]).stem != Path(name).stem):
            summaries[out / name] = summary
    return summaries


def _earlier_files(out: Path, stem: str) -> ResultFiles:
    """Find out which of a stem's files are as vigilab wrote them."""
    files = ResultFiles(out, stem)
    summaries = _summaries_of(out, stem)
    checked = {path: summary for path, summary in summaries.items() if "checksums" in summary}
    for path, summary in checked.items():
        files.compare_with_sealed(path, summary)
    if not checked and (unchecked := summaries.get(path := out / f"{stem}.json")):
        from vigilab.scoring.unchecked import csv_looks_unedited, json_looks_unedited

        if csv_looks_unedited(out / f"{stem}.csv", unchecked):
            files.unedited.add(f"{stem}.csv")
        if json_looks_unedited(path, unchecked) and not path.with_suffix(".json.bak").exists():
            files.unedited.add(path.name)
    return files


def write_annotations(scored: Scored, path: Path) -> None:
    """Write an EDF+ file of annotations only, with one for each run of windows of one class."""
    write_bytes(path, predicted_edf(Night.of(scored)))

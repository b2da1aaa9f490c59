"""The files that `vigilab score` writes, under names that overwrite nothing else."""

import datetime
import io
import itertools
import re
import tempfile
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING, Any

import edfio

from vigilab.errors import UserError
from vigilab.networks.saved.card import STARTER_ORIGIN
from vigilab.scoring.keeping import ResultFiles, checksum, names_for
from vigilab.scoring.scored import FORMAT_VERSION, Scored
from vigilab.scoring.scorer import UNNAMED
from vigilab.system.files import csv_bytes, json_bytes, read_json, write_bytes

if TYPE_CHECKING:
    from vigilab.reports.page import Page

_SUFFIXES = (".json", ".csv", ".html", ".predicted.edf")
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
_EDF_YEARS = range(1985, 2085)
_EDF_STAGES = {"REM": "R", "S1": "1", "S2": "2", "S3": "3", "S4": "4"}


def free_stem(source: Path, out: Path, taken: Container[str] = ()) -> str:
    """Return a stem for a file's results that overwrites nothing but its own earlier results.

    The stem is the file's own, with a number if need be. `taken` holds, in lower case, the stems of
    results that are yet to be written.
    """
    numbered = (f"{source.stem}-{number}" for number in itertools.count(2))
    for stem in itertools.chain([source.stem], numbered):
        if stem.lower() in taken:
            continue
        if not any((out / f"{stem}{suffix}").exists() for suffix in _SUFFIXES):
            return stem
        summaries = _summaries_of(out, stem).values()
        if any(summary["file"] == str(source.expanduser().resolve()) for summary in summaries):
            return stem
    raise AssertionError("the numbers never run out")


def write_outputs(scored: Scored, out: Path, stem: str, report: bool = True) -> dict[str, Any]:
    """Write a recording's JSON, CSV and EDF+ files, and with `report` its page.

    A file that a person has edited is kept, and the new one takes another name. Returns the
    content of the JSON file, whose warnings tell of each such file.
    """
    columns = scored.columns()
    by_suffix = {
        ".csv": csv_bytes(list(columns), zip(*columns.values(), strict=True)),
        ".predicted.edf": _annotations_bytes(scored),
    }
    if report:
        from vigilab.scoring.night_page import night_page

        by_suffix[".html"] = page_bytes(night_page(scored))
    files = _earlier_files(out, stem)
    contents = {files.name_for(suffix, content): content for suffix, content in by_suffix.items()}
    json_name, page_name = files.name_for(".json"), f"{stem}.html"
    if not report and (out / page_name).exists() and page_name not in files.unedited:
        files.notes.append(f"{files.why_kept(page_name)}; it shows an earlier scoring")

    summary = scored.summary()
    if scored.name != UNNAMED:  # also a WFDB record's bare name must be known again
        summary["file"] = str(Path(scored.name).expanduser().resolve())
    summary["model"]["digest"] = scored.model.digest
    summary["warnings"] = [*summary["warnings"], *files.notes]
    checksums = {name: checksum(content) for name, content in contents.items()}
    # The JSON file's checksum is that of its content with an empty text in that place.
    summary["checksums"] = checksums | {json_name: ""}
    summary["checksums"][json_name] = checksum(json_bytes(summary))
    replaced = _read_summary(out / json_name)
    if replaced and "checksums" not in replaced:  # an edit to one of its values may not have shown
        write_bytes(out / f"{json_name}.bak", (out / json_name).read_bytes())
    # The JSON file comes first, since it says whose the other files are.
    files.write({json_name: json_bytes(summary)} | contents)
    return summary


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
        elif _is_unedited(path, summary):
            is_named_so = Path(summary["file"]).stem == path.stem  # as night.new.edf would be
            stem = path.stem if is_named_so else re.sub(r"\.new(-\d+)?$", "", path.stem)
            nights[stem] = summary
    return nights


def page_bytes(page: "Page") -> bytes:
    """Return the content of a page's file."""
    with tempfile.TemporaryDirectory() as folder:
        page.write(Path(folder, "page.html"))
        return Path(folder, "page.html").read_bytes()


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
    for index, name in enumerate(names_for(stem, ".json")):
        if index > 1 and not (out / name).exists():
            break
        summary = _read_summary(out / name)
        # A recording named night.new.edf has a night.new.json of its own.
        if summary and (index == 0 or Path(summary["file"]).stem != Path(name).stem):
            summaries[out / name] = summary
    return summaries


def _is_unedited(path: Path, summary: dict[str, Any]) -> bool:
    """Return whether a JSON file has the checksum that it states for itself."""
    stated = str(summary["checksums"].get(path.name))
    return checksum(path.read_bytes().replace(stated.encode(), b"")) == stated


def _earlier_files(out: Path, stem: str) -> ResultFiles:
    """Find out which of a stem's files are as vigilab wrote them."""
    files = ResultFiles(out, stem)
    summaries = _summaries_of(out, stem)
    checked = {path: summary for path, summary in summaries.items() if "checksums" in summary}
    for path, summary in checked.items():
        files.compare_with(summary["checksums"])
        if _is_unedited(path, summary):
            files.unedited.add(path.name)
    if not checked and (unchecked := summaries.get(path := out / f"{stem}.json")):
        from vigilab.scoring.unchecked import csv_looks_unedited, json_looks_unedited

        if csv_looks_unedited(out / f"{stem}.csv", unchecked):
            files.unedited.add(f"{stem}.csv")
        if json_looks_unedited(path, unchecked) and not path.with_suffix(".json.bak").exists():
            files.unedited.add(path.name)
    return files


def write_annotations(scored: Scored, path: Path) -> None:
    """Write an EDF+ file of annotations only, with one for each run of windows of one class."""
    write_bytes(path, _annotations_bytes(scored))


def _annotations_bytes(scored: Scored) -> bytes:
    card, start = scored.card, scored.recording.start
    # Whole seconds in the header, the rest in the onsets: readers disagree on subsecond starts.
    clock_s, onset_s = divmod(start.clock_s if start else 0, 1)
    onset_s = float(scored.onsets_s[0]) + onset_s
    annotations = []
    for name, run in itertools.groupby(scored.usable):
        duration_s = card.window_s * len(list(run))
        text = f"Sleep stage {_EDF_STAGES.get(name, name)}" if card.task == "sleep" else name
        annotations.append(edfio.EdfAnnotation(round(onset_s, 6), duration_s, text))
        onset_s += duration_s
    date = start.date if start and start.date and start.date.year in _EDF_YEARS else None
    time = (datetime.datetime.min + datetime.timedelta(seconds=clock_s)).time()
    # The header has room for a few words, and the file travels without the others.
    has_starter = any(voter.origin == STARTER_ORIGIN for voter in scored.model.cards)
    caution = ("partly-synthetic-little-tested",) if has_starter else ()
    recording = edfio.Recording(
        startdate=date, equipment_code="vigilab-model-labelled", additional=caution
    )
    content = io.BytesIO()
    edfio.Edf([], recording=recording, starttime=time, annotations=annotations).write(content)
    return content.getvalue()

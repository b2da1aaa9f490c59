"""The files that `vigilab agree` writes: its JSON, its page, and the consensus as label files."""

import contextlib
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.evaluation.agreement import Agreement, Night
from vigilab.labels.intervals import UNSCORED, Labels
from vigilab.labels.unplaced import later
from vigilab.reports.agreement_page import agreement_page, print_agreement
from vigilab.reports.export import export
from vigilab.reports.page import Page, Plot
from vigilab.scoring.keeping import ResultFiles, checksum
from vigilab.signals.recording import format_start
from vigilab.system.files import csv_bytes, read_json, seconds_cell, write_bytes, write_json

FORMAT_VERSION = 1


def write_results(
    agreement: Agreement, content: dict[str, Any], out: Path, figure_formats: tuple[str, ...]
) -> None:
    """Write everything into `out`, in place of an earlier comparison, and print the results."""
    earlier = _earlier_checksums(out)
    inputs = {
        Path(file["file"]).resolve()
        for night in content["nights"].values()
        for file in night["files"].values()
    }
    # A file that a person edited, or that this comparison read, is neither replaced nor deleted.
    replaceable = {
        name
        for name, expected in earlier.items()
        if (out / name).resolve() not in inputs and checksum((out / name).read_bytes()) == expected
    }
    written = []
    if len(agreement.scorers) > 2:
        written = _write_consensus(agreement, content, out, replaceable)
        content["consensus"] = dict(zip(content["nights"], written, strict=True))
    page = agreement_page(agreement, content)
    export(page, out, figure_formats)
    written += _exported_names(page, figure_formats)
    for name in replaceable - set(written):
        (out / name).unlink()
    page.write(out / "agreement.html")
    checksums = {name: value for name, value in earlier.items() if name not in replaceable}
    checksums |= {name: checksum((out / name).read_bytes()) for name in written}
    write_json(out / "agreement.json", content | {"checksums": checksums})
    print_agreement(page, out / "agreement.html")


def _earlier_checksums(out: Path) -> dict[str, str]:
    """Return the checksum of each file that an earlier comparison left in `out`."""
    with contextlib.suppress(UserError, KeyError, AttributeError):
        checksums = read_json(out / "agreement.json", FORMAT_VERSION)["checksums"]
        inside = {path.relative_to(out).as_posix() for path in out.glob("*/**/*") if path.is_file()}
        return {name: value for name, value in checksums.items() if name in inside}
    return {}


def _exported_names(page: Page, figure_formats: tuple[str, ...]) -> list[str]:
    names = []
    for item in page.items:
        if isinstance(item, Plot):
            names += [f"figures/{item.name}.{suffix}" for suffix in figure_formats]
        else:
            names += [f"tables/{item.name}.csv", f"tables/{item.name}.tex"]
    return names


def _write_consensus(
    agreement: Agreement, content: dict[str, Any], out: Path, replaceable: set[str]
) -> list[str]:
    """Write each night's consensus under the night's name, and return the files' names."""
    names = []
    for night, labels in zip(agreement.nights, agreement.consensus, strict=True):
        has_model = any(
            file["labelled"] for file in content["nights"][night.name]["files"].values()
        )
        table = _consensus_table(night, labels, agreement.classes, has_model)
        files = ResultFiles(out, f"consensus/{night.name}", unedited=replaceable)
        names.append(files.name_for(".csv", table))
        write_bytes(out / names[-1], table)
        content["warnings"] += [f"the file {note}" for note in files.notes]
    return names


def _consensus_table(
    night: Night, labels: Labels, classes: tuple[str, ...], has_model: bool
) -> bytes:
    """Return a label file with a row for each window, timed by the clock if that is known."""
    onsets: list[Any] = list(map(seconds_cell, night.onsets_s.round(3).tolist()))
    if night.start:
        onsets = [
            format_start(later(night.start, onset_s)) + _zone(night) for onset_s in night.onsets_s
        ]
    columns = {
        "clock_time" if night.start else "onset_s": onsets,
        "duration_s": [f"{night.window_s:g}"] * len(labels),
        # Readers take a heading with the word "model" for a program's stages.
        "stage_with_model" if has_model else "stage": np.array([*classes, "UNS"])[labels].tolist(),
        "votes": np.where(labels == UNSCORED, 0, (night.labels == labels).sum(axis=0)).tolist(),
    }
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


def _zone(night: Night) -> str:
    """Return the time zone of a night's clock, as in +01:00, or "" if it has none."""
    if night.start is None or (offset_s := night.start.utc_offset_s) is None:
        return ""
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}"

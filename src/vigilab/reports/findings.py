"""The findings of `vigilab inspect`, in a terminal."""

import datetime
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from vigilab.data.inspection import (
    inspect,
)
from vigilab.errors import UserError, listed
from vigilab.system.console import results
from vigilab.system.files import as_strict_json

Findings = Mapping[str, Any]

_STYLES = {"warning": "yellow", "left out": "yellow", "error": "red"}


def print_findings(findings: Findings) -> None:
    for found in findings["per_recording"]:
        results.print(found["file"], style="bold", soft_wrap=True)
        for title, text in _lines(found):
            results.print(f"  {title:10}{text}", style=_STYLES.get(title), soft_wrap=True)
    for item in findings["excluded"]:
        results.print(
            "Left out {recording}: {reason}".format(**item), style="yellow", soft_wrap=True
        )
    for warning in findings["warnings"]:
        results.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    if len(findings["per_recording"]) > 1:
        sizes = "{subjects} subjects, {recordings} labelled recordings, {windows:,} windows"
        results.print(f"In all: {sizes.format(**findings)}", style="bold", soft_wrap=True)
        results.print(f"  {_counts(findings['class_counts'])}", soft_wrap=True)


def _lines(found: Findings) -> Iterator[tuple[str, str]]:
    if found["format"]:
        length = datetime.timedelta(seconds=round(found["duration_s"]))
        yield (
            "signal",
            f"{found['format']}, {length} long, starting {found['start'] or 'at an unknown time'}",
        )
        yield from _channels(found["channels"])
        yield "subject", found["subject"]
    if found["channel"]:
        flagged = {fault: count for fault, count in found["flagged_windows"].items() if count}
        yield (
            "taken",
            found["channel"] + (f"; flagged windows: {_counts(flagged)}" if flagged else ""),
        )
    if labels := found["labels"]:
        yield "labels", f"{labels['file']}: {labels['format']}"
        yield "rows", _rows(labels)
        if labels["events"]:
            yield "events", _counts(labels["events"])
        yield from (("assumed", text) for text in labels["assumed"])
    if counts := found["class_counts"]:
        yield "windows", f"{sum(counts.values()):,}: {_counts(counts)}"
    if found["excluded"]:
        yield "left out", found["excluded"]
    yield from (("warning", text) for text in found["warnings"])
    yield from (("error", text) for text in found["errors"])


def _channels(channels: list[Findings]) -> Iterator[tuple[str, str]]:
    by_kind = defaultdict(list)
    for channel in channels:
        by_kind[f"{channel['rate']:g} Hz, {channel['unit'] or 'no unit'}"].append(channel["name"])
    for kind, names in by_kind.items():
        yield "channels", f"{listed(names, limit=300)} ({kind})"


def _rows(labels: Findings) -> str:
    kinds = {
        "with a class": labels["stages"],
        "unscored": labels["unscored"],
        "other events": sum(labels["events"].values()),
        "outside the signal": labels["outside"],
        "in conflict": labels["conflicting"],
        "of other scorers": labels["other_scorers"],
    }
    return f"{labels['rows']:,}: " + ", ".join(f"{n:,} {kind}" for kind, n in kinds.items() if n)


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())


def inspect_and_print(path: Path | str, as_json: bool = False, **options: Any) -> None:
    """It fails, once all is shown, if a file cannot be read."""
    findings = inspect(path, **options)
    if as_json:
        print(json.dumps(as_strict_json(findings), indent=2))
    else:
        print_findings(findings)
    if failed := [found for found in findings["per_recording"] if found["errors"]]:
        raise UserError(
            f"{len(failed)} of {len(findings['per_recording'])} recordings cannot be read as they "
            "are; the causes are above."
        )

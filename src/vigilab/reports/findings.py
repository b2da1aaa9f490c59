"""The findings of `vigilab inspect`, in a terminal."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from vigilab.errors import listed
from vigilab.reports.input_lines import recording_input_lines
from vigilab.system.console import results

Findings = Mapping[str, Any]

_STYLES = {"warning": "yellow", "left out": "yellow", "error": "red"}


def print_findings(findings: Findings) -> None:
    """Print what `inspect` returned: each recording, then the warnings and the totals."""
    for recording in findings["per_recording"]:
        results.print(recording["file"], style="bold", soft_wrap=True)
        for title, text in _recording_lines(recording):
            results.print(f"  {title:10}{text}", style=_STYLES.get(title), soft_wrap=True)
    for item in findings["excluded"]:
        text = f"Left out {item['recording']}: {item['reason']}"
        results.print(text, style="yellow", soft_wrap=True)
    for warning in findings["warnings"]:
        results.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    if len(findings["per_recording"]) > 1:
        sizes = "{subjects} subjects, {recordings} labelled recordings, {windows:,} windows"
        results.print(f"In all: {sizes.format(**findings)}", style="bold", soft_wrap=True)
        results.print(f"  {_counts_text(findings['class_counts'])}", soft_wrap=True)


def _recording_lines(recording: Findings) -> Iterator[tuple[str, str]]:
    """Yield the title and the text of each line about one recording."""
    if recording["format"]:
        length = datetime.timedelta(seconds=round(recording["duration_s"]))
        start = recording["start"] or "at an unknown time"
        yield "signal", f"{recording['format']}, {length} long, starting {start}"
        yield from _channel_lines(recording["channels"])
        yield "subject", recording["subject"]
    if channel := recording["channel"]:
        flagged = {fault: count for fault, count in recording["flagged_windows"].items() if count}
        yield "taken", channel + (f"; flagged windows: {_counts_text(flagged)}" if flagged else "")
    yield from recording_input_lines(recording)
    if labels := recording["labels"]:
        yield "labels", f"{labels['file']}: {labels['format']}"
        yield "rows", _label_rows_text(labels)
        if labels.get("reviewers"):
            yield "reviewers", listed(labels["reviewers"])
        if labels["events"]:
            yield "events", _counts_text(labels["events"])
        yield from (("assumed", text) for text in labels["assumed"])
    if counts := recording["class_counts"]:
        yield "windows", f"{sum(counts.values()):,}: {_counts_text(counts)}"
    if undecided := recording.get("undecided_windows"):
        yield "context", f"{undecided:,} windows that nobody decided; they are no labels"
    if recording["excluded"]:
        yield "left out", recording["excluded"]
    yield from (("warning", text) for text in recording["warnings"])
    yield from (("error", text) for text in recording["errors"])


def _channel_lines(channels: list[Findings]) -> Iterator[tuple[str, str]]:
    """Yield a line for each group of channels that share a rate and a unit."""
    groups = defaultdict(list)
    for channel in channels:
        groups[f"{channel['rate']:g} Hz, {channel['unit'] or 'no unit'}"].append(channel["name"])
    for rate_and_unit, names in groups.items():
        yield "channels", f"{listed(names, limit=300)} ({rate_and_unit})"


def _label_rows_text(labels: Findings) -> str:
    """Say what became of the rows of a label file."""
    fates = {
        "with a class": labels["stages"],
        "unscored": labels["unscored"],
        "other events": sum(labels["events"].values()),
        "outside the signal": labels["outside"],
        "in conflict": labels["conflicting"],
        "of other scorers": labels["other_scorers"],
    }
    return f"{labels['rows']:,}: " + ", ".join(f"{n:,} {fate}" for fate, n in fates.items() if n)


def _counts_text(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())

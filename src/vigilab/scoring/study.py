"""One table of a batch's recordings, as CSV and as a page."""

import itertools
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vigilab.errors import as_sentence
from vigilab.labels.hypnogram import STATISTICS
from vigilab.networks.saved.card import ModelCard
from vigilab.reports.page import Link, Page, Section, Table, TextBlock
from vigilab.scoring.channel import model_cautions
from vigilab.system.files import write_csv

_FIRST_COLUMNS = ("file", "results", "model", "channels", "start", "windows")
_LAST_COLUMNS = ["warnings", "error"]
_ON_THE_PAGE = {
    "time_in_bed_min": "In bed",
    "total_sleep_min": "Asleep",
    "sleep_efficiency": "Efficiency",
    "sleep_onset_latency_min": "Onset",
    "waso_min": "WASO",
    "rem_latency_min": "REM latency",
    "share_of_stress": "Share of stress",
    "kappa": "Kappa",
}


@dataclass(frozen=True)
class Outcome:
    """What came of scoring one recording of a batch.

    `stem` names its output files, and `summary` is the content of its JSON file. A recording
    without a summary has an `error`.
    """

    file: str
    stem: str
    summary: dict[str, Any] | None = None
    error: str = ""


def write_study(
    outcomes: list[Outcome], card: ModelCard, out: Path, taken: Container[str], has_pages: bool
) -> Path:
    """Write the batch's table into `out` as CSV and as a page, and return the page's path.

    `taken` holds the stems that the table must not use. Each recording links to its page if
    `has_pages`, and otherwise to its CSV file.
    """
    stem = _free_stem(out, taken)
    rows = [_csv_row(outcome, card) for outcome in outcomes]
    columns = dict.fromkeys(itertools.chain(_FIRST_COLUMNS, *rows))
    header = [key for key in columns if key not in _LAST_COLUMNS] + _LAST_COLUMNS
    write_csv(out / f"{stem}.csv", header, ([row.get(key) for key in header] for row in rows))

    cautions = model_cautions(card)
    titles = _ON_THE_PAGE | {f"{name}_min": name for name in card.classes if name != "W"}
    titles = {key: title for key, title in titles.items() if key in header}
    name_counts = Counter(Path(outcome.file).stem.lower() for outcome in outcomes)
    nights: list[list[object]] = []
    notes: list[list[object]] = []
    for outcome, row in zip(outcomes, rows, strict=True):
        if outcome.summary is None:
            notes.append([outcome.file, f"Not scored. {outcome.error}"])
            continue
        # Files of one name are told apart by their folders.
        name = outcome.stem if name_counts[Path(outcome.file).stem.lower()] == 1 else outcome.file
        link = Link(name, f"{outcome.stem}.{'html' if has_pages else 'csv'}")
        warnings = [text for text in outcome.summary["warnings"] if text not in cautions]
        statistics = [rounded_statistic(key, row.get(key)) for key in titles]
        nights.append([link, *statistics, len(warnings)])
        notes += [[link, as_sentence(text)] for text in warnings]
    caption = f"Times are in minutes. {stem}.csv has every statistic, and what bounds time in bed."
    table = Table("nights", caption, ["Recording", *titles.values(), "Warnings"], nights)
    sections = [
        Section("Statistics", [table]),
        Section("Warnings", Table("warnings", "", ["Recording", "Warning"], notes).unless_empty()),
        model_section(card),
    ]
    title = f"{len(nights)} of {len(outcomes)} recordings scored"
    subtitle = f"Model-labelled by {model_title(card)}."
    Page(title, subtitle, sections, list(map(as_sentence, cautions))).write(out / f"{stem}.html")
    return out / f"{stem}.html"


def model_section(card: ModelCard) -> Section:
    """Return the section in which a model's card describes it. A page omits an empty one."""
    return Section("The model", [TextBlock(card.about)] if card.about else [])


def model_title(card: ModelCard) -> str:
    """Name a model, with the data that it was trained on."""
    return f"{card.name}, trained on {card.data} ({card.origin} data)"


def rounded_statistic(key: str, value: float | None) -> object:
    """Format a statistic in minutes with one decimal, and return any other unchanged."""
    return f"{value:.1f}" if value is not None and key.endswith("_min") else value


def _csv_row(outcome: Outcome, card: ModelCard) -> dict[str, Any]:
    if (summary := outcome.summary) is None:
        return {"file": outcome.file, "error": outcome.error}
    statistics, agreement = summary["statistics"], summary["agreement"] or {}
    return {
        "file": outcome.file,
        "results": outcome.stem,
        "model": model_title(card),
        "channels": "; ".join(summary["windows_by_channel"]),
        "start": summary["start"],
        "windows": summary["windows"],
        **{key: statistics[key] for key in (*STATISTICS, "share_of_stress") if key in statistics},
        **{f"{name}_min": minutes for name, minutes in statistics["minutes"].items()},
        **{f"{name}_share": share for name, share in statistics.get("share_of_sleep", {}).items()},
        **(summary["time_in_bed"] or {}),
        **{key: agreement[key] for key in ("accuracy", "kappa") if key in agreement},
        "warnings": " | ".join(summary["warnings"]),
    }


def _free_stem(out: Path, taken: Container[str]) -> str:
    """Return `summary`, numbered if it would overwrite anything but an earlier batch's table."""
    our_header = ",".join(_FIRST_COLUMNS).encode()
    for number in itertools.count(1):
        stem = "summary" if number == 1 else f"summary-{number}"
        table = out / f"{stem}.csv"
        if stem in taken:
            continue
        is_new = not table.exists() and not table.with_suffix(".html").exists()
        if is_new or (table.is_file() and table.read_bytes().startswith(our_header)):
            break
    return stem

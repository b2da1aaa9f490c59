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
    """A recording's `summary` is the content of its JSON file; without it, there is an `error`."""

    file: str
    stem: str
    summary: dict[str, Any] | None = None
    error: str = ""


def write_study(
    outcomes: list[Outcome], card: ModelCard, out: Path, taken: Container[str], has_pages: bool
) -> Path:
    """Returns the page's path."""
    stem, rows = _free_stem(out, taken), [_row(outcome, card) for outcome in outcomes]
    middle = dict.fromkeys(key for row in rows for key in row if key not in ("warnings", "error"))
    header = [*dict.fromkeys(_FIRST_COLUMNS) | middle, "warnings", "error"]
    write_csv(out / f"{stem}.csv", header, ([row.get(key) for key in header] for row in rows))

    cautions = model_cautions(card)
    titles = _ON_THE_PAGE | {f"{name}_min": name for name in card.classes if name != "W"}
    keys = [key for key in titles if key in header]
    # Files of one name are told apart by their folders.
    stems = Counter(Path(own.file).stem.lower() for own in outcomes)
    names = {o.file: o.stem if stems[Path(o.file).stem.lower()] == 1 else o.file for o in outcomes}
    figures: list[list[object]] = []
    notes: list[list[object]] = []
    for outcome, row in zip(outcomes, rows, strict=True):
        if outcome.summary is None:
            notes.append([outcome.file, f"Not scored. {outcome.error}"])
            continue
        link = Link(names[outcome.file], f"{outcome.stem}.{'html' if has_pages else 'csv'}")
        own = [text for text in outcome.summary["warnings"] if text not in cautions]
        figures.append([link, *(rounded_statistic(key, row.get(key)) for key in keys), len(own)])
        notes += [[link, as_sentence(text)] for text in own]
    caption = f"Times are in minutes. {stem}.csv has every statistic, and what bounds time in bed."
    statistics = Table(
        "nights", caption, ["Recording", *(titles[key] for key in keys), "Warnings"], figures
    )
    warnings = Table("warnings", "", ["Recording", "Warning"], notes)
    sections = [
        Section("Statistics", [statistics]),
        Section("Warnings", [warnings] * bool(notes)),
        Section("The model", [TextBlock(card.about)] * bool(card.about)),
    ]
    title = f"{len(figures)} of {len(outcomes)} recordings scored"
    subtitle = f"Model-labelled by {model_title(card)}."
    Page(title, subtitle, sections, list(map(as_sentence, cautions))).write(out / f"{stem}.html")
    return out / f"{stem}.html"


def model_title(card: ModelCard) -> str:
    return f"{card.name}, trained on {card.data} ({card.origin} data)"


def rounded_statistic(key: str, value: float | None) -> object:
    return f"{value:.1f}" if value is not None and key.endswith("_min") else value


def _row(outcome: Outcome, card: ModelCard) -> dict[str, Any]:
    if (summary := outcome.summary) is None:
        return {"file": outcome.file, "error": outcome.error}
    statistics, agreement = summary["statistics"], summary["agreement"] or {}
    channels = "; ".join(summary["windows_by_channel"])
    first = (
        outcome.file,
        outcome.stem,
        model_title(card),
        channels,
        summary["start"],
        summary["windows"],
    )
    return {
        **dict(zip(_FIRST_COLUMNS, first, strict=True)),
        **{key: statistics[key] for key in (*STATISTICS, "share_of_stress") if key in statistics},
        **{f"{name}_min": minutes for name, minutes in statistics["minutes"].items()},
        **{f"{name}_share": share for name, share in statistics.get("share_of_sleep", {}).items()},
        **(summary["time_in_bed"] or {}),
        **{key: agreement[key] for key in ("accuracy", "kappa") if key in agreement},
        "warnings": " | ".join(summary["warnings"]),
    }


def _free_stem(out: Path, taken: Container[str]) -> str:
    """`summary`, unless that would overwrite anything but an earlier table."""
    ours = ",".join(_FIRST_COLUMNS).encode()
    for stem in itertools.chain(["summary"], (f"summary-{n}" for n in itertools.count(2))):
        table = out / f"{stem}.csv"
        is_new = not table.exists() and not table.with_suffix(".html").exists()
        if stem not in taken and (
            is_new or (table.is_file() and table.read_bytes().startswith(ours))
        ):
            return stem
    raise AssertionError("the numbers never run out")

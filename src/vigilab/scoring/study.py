"""One table of a study's recordings, as CSV and as a page."""

import itertools
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vigilab.errors import as_sentence, listed
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports.page import Link, Page, Section, Table, TextBlock
from vigilab.scoring.channel import model_cautions
from vigilab.scoring.members import each_once
from vigilab.scoring.models import Model
from vigilab.scoring.scored import describe_model
from vigilab.system.files import csv_bytes

FIRST_COLUMNS = ("file", "results", "model", "channels", "start", "windows")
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
    without a summary has an `error`, and so has one whose summary is from an earlier scoring.
    """

    file: str
    stem: str
    summary: dict[str, Any] | None = None
    error: str = ""

    def file_name(self, suffix: str) -> str:
        """Return the name of the result with this suffix, which an edited file may have changed."""
        written = (self.summary or {}).get("checksums", ())
        return next((name for name in written if name.endswith(suffix)), f"{self.stem}{suffix}")

    def shown_file(self, out: Path) -> str:
        """Return the name of the scoring's page, or of its CSV file if it has no page."""
        page = self.file_name(".html")
        is_written = page in (self.summary or {}).get("checksums", [page])
        return page if is_written and (out / page).exists() else self.file_name(".csv")


def study_csv(outcomes: list[Outcome]) -> bytes:
    """Return the content of the table's CSV file."""
    rows = _rows(outcomes)
    columns = dict.fromkeys(itertools.chain(FIRST_COLUMNS, *rows))
    header = [key for key in columns if key not in _LAST_COLUMNS] + _LAST_COLUMNS
    return csv_bytes(header, ([row.get(key) for key in header] for row in rows))


def study_page(
    outcomes: list[Outcome], model: Model, out: Path, csv_name: str, remarks: list[str]
) -> Page:
    """Return the table's page, with `remarks` among the warnings at its top.

    `model` is the one in use. The cautions of any other stay with its recordings.
    """
    rows = _rows(outcomes)
    summaries = [outcome.summary for outcome in outcomes if outcome.summary]
    models = list(dict.fromkeys(row["model"] for row in rows if "model" in row))
    models = models or [model_title(model)]
    has_model = any(_title_of(summary["model"]) == model_title(model) for summary in summaries)
    has_model = has_model or not summaries
    cautions = _cautions_of(model) if has_model else []
    classes = (name for summary in summaries for name in summary["statistics"]["minutes"])
    titles = _ON_THE_PAGE | {f"{name}_min": name for name in classes if name != "W"}
    if len(models) > 1:
        titles["model"] = "Model"
    titles = {key: title for key, title in titles.items() if any(key in row for row in rows)}
    name_counts = Counter(Path(outcome.file).stem.lower() for outcome in outcomes)
    nights: list[list[object]] = []
    notes: list[list[object]] = []
    for outcome, row in zip(outcomes, rows, strict=True):
        if outcome.error:
            notes.append([outcome.file, f"Not scored. {outcome.error}"])
        if outcome.summary is None:
            continue
        # Files of one name are told apart by their folders.
        name = outcome.stem if name_counts[Path(outcome.file).stem.lower()] == 1 else outcome.file
        link = Link(name, outcome.shown_file(out))
        warnings = [text for text in outcome.summary["warnings"] if text not in cautions]
        statistics = [rounded_statistic(key, row.get(key)) for key in titles]
        nights.append([link, *statistics, len(warnings)])
        notes += [[link, as_sentence(text)] for text in warnings]
    caption = f"Times are in minutes. {csv_name} has every statistic, and what bounds time in bed."
    table = Table("nights", caption, ["Recording", *titles.values(), "Warnings"], nights)
    sections = [
        Section("Statistics", [table]),
        Section("Warnings", Table("warnings", "", ["Recording", "Warning"], notes).unless_empty()),
    ]
    if has_model:
        sections.append(model_section(model))
    title = f"{len(nights)} of {len(outcomes)} recordings scored"
    subtitle = f"Model-labelled by {' and by '.join(models)}."
    return Page(title, subtitle, sections, list(map(as_sentence, remarks + cautions)))


def mixed_models(outcomes: list[Outcome]) -> list[str]:
    """Return a warning if the recordings were not all scored by one model."""
    counts = Counter(name for name in _model_names(outcomes) if name)
    if len(counts) < 2:
        return []
    shares = listed(f"{count} by {name}" for name, count in counts.items())
    return [
        f"the table mixes {len(counts)} models: {shares}; score all recordings with one model, or "
        "give each model its own --out"
    ]


def model_section(model: Model) -> Section:
    """Return the section in which a model's card describes it. A page omits an empty one."""
    if not model.members:
        about = model.cards[0].about
        return Section("The model", [TextBlock(about)] if about else [])
    texts = [
        f"{name}: {member.cards[0].about or f'{model_title(member)}.'}"
        for name, member in model.members.items()
    ]
    return Section("The models", list(map(TextBlock, texts)))


def model_title(model: Model) -> str:
    """Name a model with the data that it was trained on, or a vote with its members."""
    return _title_of(describe_model(model))


def _title_of(description: dict[str, Any]) -> str:
    if "members" in description:  # sorted, since their order changes no stage
        return f"the vote of {listed(sorted(description['members']))}"
    return "{name}, trained on {data} ({origin} data)".format(**description)


def _cautions_of(model: Model) -> list[str]:
    members = model.members or {"": model}
    return each_once({name: model_cautions(member.cards[0]) for name, member in members.items()})


def rounded_statistic(key: str, value: float | None) -> object:
    """Format a statistic in minutes with one decimal, and leave no other to be shown as -0.000."""
    if value is not None and key.endswith("_min"):
        return f"{value:z.1f}"
    return 0.0 if isinstance(value, float) and -0.0005 < value <= 0 else value


def _model_names(outcomes: list[Outcome]) -> list[str]:
    """Name each outcome's model, so that two have one name only if they are one model."""
    models = [outcome.summary["model"] if outcome.summary else None for outcome in outcomes]
    # A result without a digest is taken to be by the model that has the same path.
    digests = {model["path"]: model["digest"] for model in models if model and "digest" in model}

    def identity(model: dict[str, Any]) -> tuple[str, str]:
        digest = model.get("digest") or digests.get(model["path"], "")
        return _title_of(model), digest[:6] or model["path"]

    identities = [identity(model) if model else ("", "") for model in models]
    namesakes = Counter(title for title, _ in set(identities))
    return [f"{title} [{mark}]" if namesakes[title] > 1 else title for title, mark in identities]


def _rows(outcomes: list[Outcome]) -> list[dict[str, Any]]:
    return list(map(_csv_row, outcomes, _model_names(outcomes)))


def _csv_row(outcome: Outcome, model_name: str) -> dict[str, Any]:
    if (summary := outcome.summary) is None:
        return {"file": outcome.file, "error": outcome.error}
    statistics, agreement = summary["statistics"], summary["agreement"] or {}
    return {
        "file": outcome.file,
        "results": outcome.stem,
        "model": model_name,
        "channels": "; ".join(summary.get("windows_by_channel") or [summary["channel"]]),
        "start": summary["start"],
        "windows": summary["windows"],
        **{key: statistics[key] for key in (*STATISTICS, "share_of_stress") if key in statistics},
        **{f"{name}_min": minutes for name, minutes in statistics["minutes"].items()},
        **{f"{name}_share": share for name, share in statistics.get("share_of_sleep", {}).items()},
        **(summary.get("time_in_bed") or {}),
        **{key: agreement[key] for key in ("accuracy", "kappa") if key in agreement},
        "warnings": " | ".join(summary["warnings"]),
        "error": outcome.error,
    }

"""One table of a study's recordings, as CSV and as a page."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vigilab.errors import as_sentence, listed
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports.page import Link, Page, Section, Table, TextBlock
from vigilab.scoring.channel import model_cautions
from vigilab.scoring.members import each_once
from vigilab.scoring.models import Model
from vigilab.scoring.night import labeller_in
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
    "share_reviewed": "Reviewed",
}
_NO_STATISTICS = ("kappa", "share_reviewed", "model")
_OF_A_REVIEW = ("share_reviewed", "windows_reviewed", "windows_changed")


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


@dataclass(frozen=True)
class StudyModel:
    """The model in use, as a study's page needs it: its entry in a JSON file, and its cautions."""

    description: dict[str, Any]
    cautions: list[str]

    @classmethod
    def of(cls, model: Model) -> "StudyModel":
        members = model.members or {"": model}
        cautions = {name: model_cautions(member.cards[0]) for name, member in members.items()}
        return cls(describe_model(model), each_once(cautions))


def study_csv(outcomes: list[Outcome]) -> bytes:
    """Return the content of the table's CSV file."""
    rows = _rows(outcomes)
    columns = dict.fromkeys(itertools.chain(FIRST_COLUMNS, *rows))
    header = [key for key in columns if key not in _LAST_COLUMNS] + _LAST_COLUMNS
    return csv_bytes(header, ([row.get(key) for key in header] for row in rows))


def study_page(
    outcomes: list[Outcome], model: StudyModel, out: Path, csv_name: str, remarks: list[str]
) -> Page:
    """Return the table's page, with `remarks` among the warnings at its top.

    `model` is the one in use. The cautions of any other stay with its recordings.
    """
    rows = _rows(outcomes)
    summaries = [outcome.summary for outcome in outcomes if outcome.summary]
    models = list(dict.fromkeys(row["model"] for row in rows if "model" in row))
    in_use = model_title(model.description)
    models = models or [in_use]
    has_model = any(model_title(summary["model"]) == in_use for summary in summaries)
    has_model = has_model or not summaries
    cautions = model.cautions if has_model else []
    classes = (name for summary in summaries for name in summary["statistics"]["minutes"])
    titles = _ON_THE_PAGE | {f"{name}_min": name for name in classes if name != "W"}
    if len(models) > 1:
        titles["model"] = "Model"
    titles = {key: title for key, title in titles.items() if any(key in row for row in rows)}
    compared = {key: title for key, title in titles.items() if key not in _NO_STATISTICS}
    if "N2_min" in compared:
        compared["W_min"] = "W"
    name_counts = Counter(Path(outcome.file).stem.lower() for outcome in outcomes)
    nights: list[list[object]] = []
    notes: list[list[object]] = []
    side_by_side: list[list[object]] = []
    for outcome, row in zip(outcomes, rows, strict=True):
        if outcome.error:
            notes.append([outcome.file, f"Not scored. {outcome.error}"])
        if outcome.summary is None:
            continue
        # Files of one name are told apart by their folders.
        name = outcome.stem if name_counts[Path(outcome.file).stem.lower()] == 1 else outcome.file
        link = Link(name, outcome.shown_file(out))
        warnings = [text for text in warnings_of(outcome.summary) if text not in cautions]
        statistics = [rounded_statistic(key, row.get(key)) for key in titles]
        nights.append([link, *statistics, len(warnings)])
        side_by_side += [[link, *cells] for cells in _scorers_rows(outcome.summary, compared)]
        notes += [[link, as_sentence(text)] for text in warnings]
    caption = f"Times are in minutes. {csv_name} has every statistic, and what bounds time in bed."
    is_reviewed = "share_reviewed" in titles
    if is_reviewed:
        caption += " A reviewed night has its reviewed statistics, and the model's own kappa."
    header = ["Recording", "Scored by", *compared.values()]
    scorers = Table("scorers", "A night's rows are of one time in bed.", header, side_by_side)
    table = Table("nights", caption, ["Recording", *titles.values(), "Warnings"], nights)
    sections = [
        Section("Statistics", [table]),
        Section("Side by side", scorers.unless_empty()),
        Section("Warnings", Table("warnings", "", ["Recording", "Warning"], notes).unless_empty()),
    ]
    if has_model:
        sections.append(model_section(model.description))
    title = f"{len(nights)} of {len(outcomes)} recordings scored"
    subtitle = f"Model-labelled by {' and by '.join(models)}."
    if is_reviewed:
        subtitle += ' The column "Reviewed" has the share of windows that a person decided.'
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


def model_section(description: dict[str, Any]) -> Section:
    """Return the section in which a model's card describes it. A page omits an empty one."""
    if "members" not in description:
        about = description["about"]
        return Section("The model", [TextBlock(about)] if about else [])
    texts = [
        f"{name}: {member['about'] or f'{model_title(member)}.'}"
        for name, member in description["members"].items()
    ]
    return Section("The models", list(map(TextBlock, texts)))


def model_title(description: dict[str, Any]) -> str:
    """Name a model with the data that it was trained on, or a vote with its members."""
    if "members" in description:  # sorted, since their order changes no stage
        return f"the vote of {listed(sorted(description['members']))}"
    return "{name}, trained on {data} ({origin} data)".format(**description)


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
        return model_title(model), digest[:6] or model["path"]

    identities = [identity(model) if model else ("", "") for model in models]
    namesakes = Counter(title for title, _ in set(identities))
    return [f"{title} [{mark}]" if namesakes[title] > 1 else title for title, mark in identities]


def _rows(outcomes: list[Outcome]) -> list[dict[str, Any]]:
    return list(map(_csv_row, outcomes, _model_names(outcomes)))


def _csv_row(outcome: Outcome, model_name: str) -> dict[str, Any]:
    if (summary := outcome.summary) is None:
        return {"file": outcome.file, "error": outcome.error}
    agreement, review = summary["agreement"] or {}, summary.get("review")
    results = review or summary
    row = {
        "file": outcome.file,
        "results": outcome.stem,
        "model": model_name,
        "channels": "; ".join(summary.get("windows_by_channel") or [summary["channel"]]),
        "start": summary["start"],
        "windows": summary["windows"],
        **_as_columns(results["statistics"]),
        **(results.get("time_in_bed") or {}),
        **{key: agreement[key] for key in ("accuracy", "kappa") if key in agreement},
    }
    if subject := summary.get("options", {}).get("subject"):
        row["subject"] = subject
    if review:
        row |= {key: review[key] for key in _OF_A_REVIEW}
        row["reviewers"] = "; ".join(review["reviewers"])
        row |= _as_columns(review["model_statistics"], "model_")
    if results.get("expert_statistics") and summary.get("labels"):
        row |= {"labels": summary["labels"]["file"], "labels_by": labeller_in(summary)}
        row |= _as_columns(results["expert_statistics"], "expert_")
    return row | {"warnings": " | ".join(warnings_of(summary)), "error": outcome.error}


def _as_columns(statistics: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    columns = {
        **{key: statistics[key] for key in (*STATISTICS, "share_of_stress") if key in statistics},
        **{f"{name}_min": minutes for name, minutes in statistics["minutes"].items()},
        **{f"{name}_share": share for name, share in statistics.get("share_of_sleep", {}).items()},
    }
    return {prefix + key: value for key, value in columns.items()}


def warnings_of(summary: dict[str, Any]) -> list[str]:
    """Return the warnings in a night's JSON file: its review's, and then its scoring's."""
    return summary.get("review", {}).get("warnings", []) + summary["warnings"]


def _scorers_rows(summary: dict[str, Any], keys: Iterable[str]) -> list[list[object]]:
    """Return a row for each scoring of a night, unless the model's is the only one."""
    review = summary.get("review", {})
    scorers = {
        labeller_in(summary): (review or summary).get("expert_statistics"),
        "reviewed": review.get("statistics"),
        "model": review.get("model_statistics", summary["statistics"]),
    }
    columns = {name: _as_columns(statistics) for name, statistics in scorers.items() if statistics}
    rows = [
        [name, *(rounded_statistic(key, values.get(key)) for key in keys)]
        for name, values in columns.items()
    ]
    return rows if len(rows) > 1 else []

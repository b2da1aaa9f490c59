"""The tables that hold a run against its paper: figures, departures and counts."""

from typing import Any

import pandas as pd

from vigilab.config.paper import departures, fitting
from vigilab.evaluation.metrics import TITLES, Figures
from vigilab.evaluation.results import Results
from vigilab.reports.page import Table
from vigilab.runs.folder import RunFolder

_AVERAGES = {"fold": "the mean of its folds", None: "pooled"}


def figures(results: Results) -> list[Table]:
    """For an `experiment=`, if its paper has a figure for this model and these windows."""
    paper, metrics = results.config.get("paper") or {}, results.metrics
    if not (entries := fitting(paper.get("figures", []), results.config)):
        return []
    entry = {key: paper.get(key) for key in ("name", "protocol", "mean_over")} | dict(entries[0])
    name, protocol, level, _ = (entry.pop(k) for k in ("name", "protocol", "mean_over", "when"))
    groups = list(metrics[f"per_{level}"].values()) if level else [metrics["pooled"]]
    rows = []
    for figure, value in entry.items():
        if figure == "subject_accuracy":
            title, ours = "Mean accuracy of subjects", metrics["over_subjects"]["accuracy"]["mean"]
        else:
            title = _title(figure)
            ours = float(
                pd.Series([_figure(group, figure) for group in groups], dtype=float).mean()
            )
        rows.append([title, value, ours])
    caption = (
        f"{name}. The paper's protocol: {protocol} Ours: {results.protocol}, {_AVERAGES[level]}."
    )
    header = ["Figure", "The paper's", f"Ours, on {results.data_name}"]
    return [Table("paper", caption, header, rows)]


def _title(name: str) -> str:
    stage, _, rate = name.partition("_")
    return TITLES.get(name) or f"{TITLES[rate]} of {stage}"


def _figure(group: Figures, name: str) -> float | None:
    """A figure of all classes, or one such as `N1_f1`."""
    stage, _, rate = name.partition("_")
    return group.get(name) if name in TITLES else group["per_class"].get(stage, {}).get(rate)


def differences(results: Results) -> list[Table]:
    """The keys that are not the paper's, the data's size against its, and what no key settles."""
    paper = results.config.get("paper") or {}
    if not paper.get("settings"):
        return []
    rows = departures(results.config)
    caption = "Departures: every setting that is not the paper's. as_written=true removes ours."
    tables = [
        Table(
            "departures",
            caption if rows else "Departures: no setting differs from the paper's.",
            ["Key", "The paper's", "This run's"],
            rows,
        )
    ]
    ours = _counts(results)
    if stated := _merged(paper.get("counts", []), results.config):
        counts = [[k.replace("_", " ").capitalize(), n, ours.get(k)] for k, n in stated.items()]
        header = ["Count", "The paper's", "This run's"]
        tables.append(Table("paper_counts", "The size of the data.", header, counts))
    if notes := [[entry["text"]] for entry in fitting(paper.get("notes", []), results.config)]:
        tables.append(Table("paper_notes", "What no key settles.", ["Note"], notes))
    return tables


def _merged(entries: list[dict[str, Any]], config: dict[str, Any]) -> dict[str, int]:
    found = fitting(entries, config)
    return {key: value for entry in found for key, value in entry.items() if key != "when"}


def _counts(results: Results) -> dict[str, int]:
    counts = {name: results.dataset[name] for name in ("subjects", "recordings", "windows")}
    counts["test_subjects"] = results.predictions["subject"].nunique()
    counts["test_windows"] = len(results.predictions)
    if (pretraining := RunFolder(results.run.path / "pretraining")).started:
        counts["pretraining_subjects"] = pretraining.dataset()["subjects"]
    return counts

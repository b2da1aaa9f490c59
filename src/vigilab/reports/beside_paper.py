"""The tables that hold a run against its paper: results, departures and counts."""

import pandas as pd

from vigilab.config.paper import departures, fitting
from vigilab.evaluation.metrics import TITLES, Figures
from vigilab.evaluation.results import Results
from vigilab.reports.page import Table
from vigilab.runs.folder import RunFolder

_AVERAGES = {"fold": "the mean of its folds", None: "pooled"}


def beside_the_paper(results: Results) -> list[Table]:
    """Tabulate an `experiment=` beside its paper's results for this model and these windows.

    There is no table if the paper has no such results.
    """
    paper, metrics = results.config.get("paper") or {}, results.metrics
    entries = fitting(paper.get("figures", []), results.config)
    if not entries:
        return []
    published = dict(entries[0])
    del published["when"]
    # An entry may override these three keys of the paper. Its other keys are metrics.
    name = published.pop("name", paper.get("name"))
    protocol = published.pop("protocol", paper.get("protocol"))
    level = published.pop("mean_over", paper.get("mean_over"))
    groups = list(metrics[f"per_{level}"].values()) if level else [metrics["pooled"]]
    rows = []
    for metric, theirs in published.items():
        if metric == "subject_accuracy":
            ours = metrics["over_subjects"]["accuracy"]["mean"]
            rows.append(["Mean accuracy of subjects", theirs, ours])
        else:
            values = pd.Series([_value_of(metric, group) for group in groups], dtype=float)
            rows.append([_title_of(metric), theirs, float(values.mean())])
    our_protocol = f"{results.protocol}, {_AVERAGES[level]}"
    caption = f"{name}. The paper's protocol: {protocol} Ours: {our_protocol}."
    header = ["Figure", "The paper's", f"Ours, on {results.data_name}"]
    return [Table("paper", caption, header, rows)]


def _title_of(metric: str) -> str:
    stage, _, rate = metric.partition("_")
    return TITLES.get(metric) or f"{TITLES[rate]} of {stage}"


def _value_of(metric: str, group: Figures) -> float | None:
    """Look up a metric of all classes, or one of a single class such as `N1_f1`."""
    stage, _, rate = metric.partition("_")
    return group.get(metric) if metric in TITLES else group["per_class"].get(stage, {}).get(rate)


def differences(results: Results) -> list[Table]:
    """Tabulate how a run differs from its paper: in keys, in size, and in what no key settles."""
    paper = results.config.get("paper") or {}
    if not paper.get("settings"):
        return []
    rows = departures(results.config)
    caption = "Departures: every setting that is not the paper's. as_written=true removes ours."
    if not rows:
        caption = "Departures: no setting differs from the paper's."
    tables = [Table("departures", caption, ["Key", "The paper's", "This run's"], rows)]

    ours = our_counts(results)
    entries = fitting(paper.get("counts", []), results.config)
    if theirs := {key: n for entry in entries for key, n in entry.items() if key != "when"}:
        counts = [[k.replace("_", " ").capitalize(), n, ours.get(k)] for k, n in theirs.items()]
        header = ["Count", "The paper's", "This run's"]
        tables.append(Table("paper_counts", "The size of the data.", header, counts))
    if notes := [[entry["text"]] for entry in fitting(paper.get("notes", []), results.config)]:
        tables.append(Table("paper_notes", "What no key settles.", ["Note"], notes))
    return tables


def our_counts(results: Results) -> dict[str, int]:
    """Return the size of a run's data, under the names of a paper's `counts`."""
    counts = {name: results.dataset[name] for name in ("subjects", "recordings", "windows")}
    counts["test_subjects"] = results.predictions["subject"].nunique()
    counts["test_windows"] = len(results.predictions)
    if (pretraining := RunFolder(results.run.path / "pretraining")).started:
        counts["pretraining_subjects"] = pretraining.dataset()["subjects"]
    return counts

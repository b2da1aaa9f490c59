"""report.html, and the closing table in the terminal."""

import numpy as np

from vigilab.evaluation.metrics import TITLES, Figures, headline_names
from vigilab.evaluation.results import Results
from vigilab.reports import beside_paper, diagnostic_plots, plots, tables
from vigilab.reports.curves import roc_and_pr
from vigilab.reports.insights import insight_plots
from vigilab.reports.page import Page, Plot, Section, shown
from vigilab.system.console import results as terminal
from vigilab.tables.clock import parse_clock

_MOST_HYPNOGRAMS = 8
_ORIGIN_WARNINGS = {
    "simulated": "Simulated data: these figures say nothing about real recordings.",
    "stand-in": "Stand-in data: these figures are not those of the real corpus.",
}


def cautions(results: Results) -> list[str]:
    """What a reader must know before quoting a figure."""
    metrics = results.metrics
    found = [text for origin, text in _ORIGIN_WARNINGS.items() if origin == metrics["origin"]]
    found = found or [
        f"{name} is {own['origin']} data: neither its figures nor the pooled ones are of real "
        "recordings."
        for name, own in results.dataset.get("corpora", {}).items()
        if own["origin"] in _ORIGIN_WARNINGS
    ]
    found += [f"Subject leak: {leak}." for leak in metrics["leaks"]]
    if seconds := results.dataset["calibration_s"]:
        found.append(
            f"Calibration was used: each subject was measured against {seconds:g} s of their own "
            "rest, and those windows are not scored."
        )
    found += dict.fromkeys(
        c for s in results.fold_summaries.values() for c in s.get("cautions", [])
    )
    if not metrics["complete"]:
        found.append(f"Only {len(results.folds)} of {len(results.run.splits())} folds have run.")
    if not metrics["pooled"]:
        found.append("This run has no test subjects, and so no test figures.")
    return found


def report_page(results: Results) -> Page:
    metrics, pooled = results.metrics, results.metrics["pooled"]
    paper = [
        *(tables.beside_the_paper(results) if pooled else []),
        *beside_paper.differences(results),
    ]
    sections = [
        Section("Learning curves", _learning_curves(results)),
        Section("Inside the network", insight_plots(results)),
    ]
    headline = {}
    if pooled:
        names = (*headline_names(len(metrics["classes"]))[:4], "majority_rate")
        headline = {TITLES[name]: pooled[name] for name in names}
        levels = [tables.per_group(metrics, level) for level in ("fold", "subject", "recording")]
        sections = [
            Section("Agreement with the expert", agreement(results)),
            Section("Each corpus", [*tables.per_corpus(metrics), *_corpus_matrices(metrics)]),
            Section("Beside the paper", paper),
            Section(
                "Folds, subjects and recordings",
                [diagnostic_plots.accuracy_per_recording(metrics), *levels],
            ),
            Section(
                "Where it errs",
                [diagnostic_plots.reliability(metrics), *diagnostic_plots.transitions(metrics)],
            ),
            Section("Sleep statistics", diagnostic_plots.sleep_statistics(results)),
            *sections,
            Section("Hypnograms", hypnograms(results)),
        ]
    else:
        sections.insert(0, Section("Beside the paper", paper))
    sections.append(Section("Data and protocol", tables.data_and_splits(results)))
    return Page(
        results.title, results.protocol, sections, cautions(results), headline, results.data_name
    )


def print_summary(results: Results) -> None:
    terminal.print(f"\n{results.title}", style="bold", soft_wrap=True)
    terminal.print(results.protocol, soft_wrap=True)
    if results.metrics["pooled"]:
        tables.overall(results.metrics).print()
        for table in (
            tables.per_class(results.metrics["pooled"]),
            *tables.per_corpus(results.metrics),
            *tables.parts(results.metrics),
            *tables.beside_the_paper(results),
        ):
            table.print()
    for caution in cautions(results):
        terminal.print(caution, style="yellow", soft_wrap=True)
    terminal.print(f"Report: {results.run.path.absolute() / 'report.html'}", soft_wrap=True)


def agreement(results: Results) -> list[Plot | tables.Table]:
    metrics, pooled = results.metrics, results.metrics["pooled"]
    matrix = plots.confusion(pooled["confusion_matrix"], metrics["classes"])
    curves = []
    if "auroc" in pooled:
        caption = "ROC and precision-recall curves: pooled in blue, folds in grey, chance dotted."
        curves = [Plot("roc_pr", caption, roc_and_pr({metrics["model"]: results.predictions}))]
    return [
        Plot("confusion_matrix", "Test windows, and their share of each expert class.", matrix),
        tables.per_class(pooled),
        tables.overall(metrics),
        tables.further_metrics(metrics),
        *tables.parts(metrics),
        *curves,
    ]


def _corpus_matrices(metrics: Figures) -> list[Plot]:
    return [
        Plot(
            f"confusion_matrix_{name}",
            f"{name} ({own['origin']} data).",
            plots.confusion(own["confusion_matrix"], metrics["classes"], 3.3, name),
        )
        for name, own in metrics.get("per_corpus", {}).items()
    ]


def _learning_curves(results: Results) -> list[Plot]:
    found = []
    for phase, rows in results.histories().groupby("phase", sort=False):
        chosen = {fold: s["chosen"][phase]["epoch"] for fold, s in results.fold_summaries.items()}
        caption = f"Phase '{phase}': a line for each fold, and a dot at the epoch that was kept."
        found.append(Plot(f"learning_{phase}", caption, plots.learning_curves(rows, chosen)))
    return found


def hypnograms(results: Results) -> list[Plot]:
    """Spread evenly from the best recording to the worst, so that the choice flatters nothing."""
    if results.dataset["task"] != "sleep":
        return []
    figures = results.metrics["per_recording"]
    ranked = sorted(figures, key=lambda name: -figures[name]["accuracy"])
    starts = {row["recording"]: row.get("start") for row in results.dataset["per_recording"]}
    found: list[Plot] = []
    for rank in np.unique(np.linspace(0, len(ranked) - 1, _MOST_HYPNOGRAMS).round().astype(int)):
        name = ranked[rank]
        rows = results.predictions[results.predictions["recording"] == name]
        classes, window_s = results.metrics["classes"], results.dataset["window_s"]
        figure = plots.hypnogram_pair(rows, classes, window_s, parse_clock(starts[name] or ""))
        caption = (
            f"{name}: accuracy {shown(figures[name]['accuracy'])}, kappa "
            f"{shown(figures[name]['kappa'])}. Number {rank + 1} of {len(ranked)} by accuracy."
        )
        found.append(Plot(f"hypnogram_{len(found) + 1}", caption, figure))
    return found

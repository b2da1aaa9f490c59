"""report.html, and the closing table in the terminal."""

import numpy as np

from vigilab.evaluation.metrics import TITLES, Figures, headline_names
from vigilab.evaluation.results import Results
from vigilab.reports import diagnostic_plots, plots, tables
from vigilab.reports.beside_paper import beside_the_paper, differences
from vigilab.reports.curves import roc_and_pr
from vigilab.reports.insights import insight_plots
from vigilab.reports.page import Page, Plot, Section, Table, shown
from vigilab.reports.reliance import reliance_items, reliance_tables
from vigilab.reports.review_ceiling import review_ceiling_items
from vigilab.system.console import results as terminal
from vigilab.tables.clock import parse_clock

_MOST_HYPNOGRAMS = 8
_ORIGIN_WARNINGS = {
    "simulated": "Simulated data: these results say nothing about real recordings.",
    "stand-in": "Stand-in data: these results are not those of the real corpus.",
}


def origin_cautions(results: Results) -> list[str]:
    """Return a warning for a run's data, or for each corpus of its pool, that is not real."""
    if results.metrics["origin"] in _ORIGIN_WARNINGS:
        return [_ORIGIN_WARNINGS[results.metrics["origin"]]]
    return [
        f"{name} is {corpus['origin']} data: neither its results nor the pooled ones are of "
        "real recordings."
        for name, corpus in results.dataset.get("corpora", {}).items()
        if corpus["origin"] in _ORIGIN_WARNINGS
    ]


def cautions(results: Results) -> list[str]:
    """Return what a reader must know before quoting a result."""
    metrics, texts = results.metrics, origin_cautions(results)
    if limit := results.config.get("limit_windows"):
        texts.append(f"No result: this trial used at most {limit} windows of each recording.")
    texts += [f"Subject leak: {leak}." for leak in metrics["leaks"]]
    if reviewed := metrics.get("partly_reviewed"):
        texts.append(
            f"Tested on reviewed windows alone: in {len(reviewed['recordings'])} night(s), a "
            f"person decided {reviewed['tested_windows']:,} windows, and the other "
            f"{reviewed['undecided_windows']:,} are not tested. Reviewed windows are mostly the "
            "hard ones, and a reviewer may follow the stage that is shown. So these results are "
            "not those of whole nights, and those nights give no sleep statistics."
        )
    if seconds := results.dataset["calibration_s"]:
        texts.append(
            f"Calibration was used: each subject was measured against {seconds:g} s of their own "
            "rest, and those windows are not scored."
        )
    summaries = results.fold_summaries.values()
    texts += dict.fromkeys(text for summary in summaries for text in summary.get("cautions", []))
    if not metrics["complete"]:
        texts.append(f"Only {len(results.folds)} of {len(results.run.splits())} folds have run.")
    if not metrics["pooled"]:
        texts.append("This run has no test subjects, and so no test results.")
    return texts


def report_page(results: Results) -> Page:
    """Return the page of report.html. A run without test subjects has only some sections."""
    pooled = results.metrics["pooled"]
    if pooled:
        names = (*headline_names(len(results.metrics["classes"]))[:4], "majority_rate")
        headline = {TITLES[name]: pooled[name] for name in names}
        sections = _test_sections(results)
    else:
        headline = {}
        sections = [Section("Beside the paper", differences(results))]
    sections += [
        Section("Learning curves", _learning_curves(results)),
        Section("Inside the network", insight_plots(results)),
        Section("Hypnograms", hypnograms(results) if pooled else []),
        Section("Data and protocol", tables.data_and_splits(results)),
    ]
    warnings = cautions(results)
    return Page(results.title, results.protocol, sections, warnings, headline, results.data_name)


def _test_sections(results: Results) -> list[Section]:
    """Return the sections that open the report of a run with test subjects."""
    metrics = results.metrics
    accuracies = diagnostic_plots.accuracy_per_recording(metrics)
    levels = [tables.per_group(metrics, level) for level in ("fold", "subject", "recording")]
    reliability = diagnostic_plots.reliability(metrics)
    return [
        Section("Agreement with the expert", agreement(results)),
        Section("Each corpus", [*tables.per_corpus(metrics), *_corpus_matrices(metrics)]),
        Section("Beside the paper", beside_the_paper(results) + differences(results)),
        Section("Folds, subjects and recordings", [accuracies, *levels]),
        Section("Where it errs", [reliability, *diagnostic_plots.transitions(metrics)]),
        Section("What a review could gain", review_ceiling_items(results)),
        Section("What it relies on", reliance_items(metrics)),
        Section("Sleep statistics", diagnostic_plots.sleep_statistics(results)),
    ]


def print_summary(results: Results) -> None:
    """Print a run's main tables, its cautions and the path of its report."""
    terminal.print(f"\n{results.title}", style="bold", soft_wrap=True)
    terminal.print(results.protocol, soft_wrap=True)
    metrics = results.metrics
    if metrics["pooled"]:
        tables.overall(metrics).print()
        tables.per_class(metrics["pooled"]).print()
        of_parts = tables.parts(metrics) + tables.subsets(metrics)
        for table in tables.per_corpus(metrics) + of_parts + beside_the_paper(results):
            table.print()
        for table in reliance_tables(metrics):
            terminal.print(table.caption, soft_wrap=True)
            table.print()
    for caution in cautions(results):
        terminal.print(caution, style="yellow", soft_wrap=True)
    terminal.print(f"Report: {results.run.path.absolute() / 'report.html'}", soft_wrap=True)


def agreement(results: Results) -> list[Plot | Table]:
    """Return the confusion matrix, the tables of pooled metrics, and curves for two classes."""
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
        *tables.subsets(metrics),
        *curves,
    ]


def _corpus_matrices(metrics: Figures) -> list[Plot]:
    items = []
    for name, corpus in metrics.get("per_corpus", {}).items():
        figure = plots.confusion(corpus["confusion_matrix"], metrics["classes"], 3.3, name)
        items.append(Plot(f"confusion_matrix_{name}", f"{name} ({corpus['origin']} data).", figure))
    return items


def _learning_curves(results: Results) -> list[Plot]:
    items = []
    for phase, rows in results.histories().groupby("phase", sort=False):
        chosen = {fold: s["chosen"][phase]["epoch"] for fold, s in results.fold_summaries.items()}
        caption = f"Phase '{phase}': a line for each fold, and a dot at the epoch that was kept."
        items.append(Plot(f"learning_{phase}", caption, plots.learning_curves(rows, chosen)))
    return items


def hypnograms(results: Results) -> list[Plot]:
    """Plot the expert's and the model's hypnograms for up to eight recordings.

    They are spread evenly from the best recording to the worst, so the choice flatters nothing.
    """
    if results.dataset["task"] != "sleep":
        return []
    classes, window_s = results.metrics["classes"], results.dataset["window_s"]
    ranked = sorted(results.metrics["per_recording"].items(), key=lambda item: -item[1]["accuracy"])
    starts = {row["recording"]: row.get("start") for row in results.dataset["per_recording"]}
    items: list[Plot] = []
    for rank in np.unique(np.linspace(0, len(ranked) - 1, _MOST_HYPNOGRAMS).round().astype(int)):
        name, metrics = ranked[rank]
        rows = results.predictions[results.predictions["recording"] == name]
        figure = plots.hypnogram_pair(rows, classes, window_s, parse_clock(starts[name] or ""))
        scores = f"accuracy {shown(metrics['accuracy'])}, kappa {shown(metrics['kappa'])}"
        caption = f"{name}: {scores}. Number {rank + 1} of {len(ranked)} by accuracy."
        items.append(Plot(f"hypnogram_{len(items) + 1}", caption, figure))
    return items

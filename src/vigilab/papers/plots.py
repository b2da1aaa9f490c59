"""A paper's result plots, drawn from the runs that hold their data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vigilab.evaluation.metrics import TITLES
from vigilab.evaluation.results import Results
from vigilab.evaluation.significance import anova_and_tukey
from vigilab.papers.definition import PaperPlot, PaperTable
from vigilab.papers.plan import AS_WRITTEN, VARIANT_TITLES, Plan
from vigilab.papers.tables import Ours
from vigilab.reports import diagnostic_plots, plots
from vigilab.reports.curves import roc_and_pr
from vigilab.reports.insights import insight_plots
from vigilab.reports.page import Plot, TextBlock
from vigilab.reports.style import BLUE, COLOURS, FULL_WIDTH, panels, styled

_SIGNIFICANT = 0.05
Drawn = list[tuple[str, Figure]]
"""Figures, each with the end of its caption."""


def paper_plots(plot: PaperPlot, plan: Plan, variant: str) -> list[Plot | TextBlock]:
    """Draw one plot of a paper, in one or more panels, or say that no run holds its data."""
    planned = {label: plan.runs_of[variant][run] for label, run in plot.runs.items()}
    runs = {label: run.results for label, run in planned.items() if run.results}
    runs = {label: results for label, results in runs.items() if results.metrics["pooled"]}
    if plot.table:
        drawn = _bars(plot.table, plan, variant)
    else:
        drawn = _DRAW[plot.kind](runs) if runs else []
    title = f"{plot.caption}, {VARIANT_TITLES[variant]}."
    if not drawn:
        return [TextBlock(f"{title} Not drawn, since no run holds its data.")]
    absent = "".join(f" {label} has no result." for label in planned if label not in runs)
    name = plot.name if variant == AS_WRITTEN else f"{plot.name}_{variant}"
    items = [Plot(name, f"{title} {text}{absent}", figure) for text, figure in drawn]
    if len(items) == 1:
        return [*items]
    return [replace(item, name=f"{name}_{number}") for number, item in enumerate(items, 1)]


def _accuracy_per_recording(runs: dict[str, Results]) -> Drawn:
    each = {label: diagnostic_plots.accuracy_per_recording(r.metrics) for label, r in runs.items()}
    return [(f"{label}. {plot.caption}", plot.figure) for label, plot in each.items()]


def _confusion(runs: dict[str, Results]) -> Drawn:
    drawn = []
    for label, results in runs.items():
        matrix, classes = results.metrics["pooled"]["confusion_matrix"], results.metrics["classes"]
        text = f"{label}: test windows, and their share of each expert class."
        drawn.append((text, plots.confusion(matrix, classes)))
    return drawn


def _inside(runs: dict[str, Results]) -> Drawn:
    return [
        (f"{label}. {plot.caption}", plot.figure)
        for label, results in runs.items()
        for plot in insight_plots(results)
    ]


def _roc_pr(runs: dict[str, Results]) -> Drawn:
    binary = {label: r.predictions for label, r in runs.items() if len(r.metrics["classes"]) == 2}
    text = "ROC and precision-recall curves, pooled over the folds. Chance is dotted."
    return [(text, roc_and_pr(binary))] if binary else []


@styled()
def _training_loss(runs: dict[str, Results]) -> Drawn:
    histories = {label: results.histories() for label, results in runs.items()}
    histories = {label: rows for label, rows in histories.items() if len(rows)}
    if not histories:
        return []
    figure, all_axes = panels(min(3.5 * len(histories), FULL_WIDTH), 2.6, columns=len(histories))
    for axes, (label, history) in zip(all_axes, histories.items(), strict=True):
        last_phase = history[history["phase"] == history["phase"].iloc[-1]]
        for _, rows in last_phase.groupby("fold"):
            axes.plot(rows["epoch"], rows["train_loss"], ".-", color=BLUE, alpha=0.7)
        axes.set(title=label, xlabel="Epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    all_axes[0].set_ylabel("Training loss")
    return [("The training loss, with a line for each fold.", figure)]


@styled()
def _bars(table: PaperTable, plan: Plan, variant: str) -> Drawn:
    """Draw a group of bars for each column of a table, with a bar for each row."""
    numbers = [Ours.of(cell, plan, variant) for cell in table.cells if cell.run]
    if not any(number.values for number in numbers):
        return []
    rows = list(dict.fromkeys(number.cell.row for number in numbers))
    figure, (axes,) = panels(min(2.5 + 0.6 * len(numbers), FULL_WIDTH), 3.8)
    width = 0.8 / len(rows)
    places = {
        (row, column): group + (index - (len(rows) - 1) / 2) * width
        for group, column in enumerate(table.columns)
        for index, row in enumerate(rows)
    }
    legend = {}
    for number in numbers:
        cell = number.cell
        place, colour = places[cell.row, cell.column], COLOURS[rows.index(cell.row) % len(COLOURS)]
        legend[cell.row] = axes.bar(
            place, number.mean or 0, 0.92 * width, yerr=number.sd, color=colour, capsize=2
        )
        if number.mean is None:
            axes.text(place, 0.02, f"{cell.row}: no result", rotation=90, ha="center", size=8)
        if cell.printed.value is not None:
            dot = {"color": "white", "markeredgecolor": "black", "markersize": 5}
            (mark,) = axes.plot(place + width / 4, cell.printed.value, "D", **dot)
            legend["The paper's"] = mark
    top = axes.get_ylim()[1]
    for column in table.columns:
        pairs = significant_pairs([number for number in numbers if number.cell.column == column])
        for level, (first, second, p_value) in enumerate(pairs):
            ends, height = [places[first, column], places[second, column]], top * (1 + 0.08 * level)
            axes.plot(ends, [height, height], "|-", color="black", linewidth=0.8)
            text = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
            axes.text(np.mean(ends), height, text, ha="center", va="bottom", size=7)
    axes.set_xticks(range(len(table.columns)), table.columns)
    metrics = {number.cell.measure.metric for number in numbers if number.cell.measure}
    axes.set_ylabel(TITLES.get(metrics.pop(), "") if len(metrics) == 1 else "")
    labels = sorted(legend, key=lambda label: label not in rows)
    figure.legend([legend[label] for label in labels], labels, loc="outside right center")
    text = (
        "Bars are our means, with their SD. A bracket joins two bars that differ by Tukey's test "
        f"at p < {_SIGNIFICANT}, which is optimistic, since folds share training subjects."
    )
    return [(text, figure)]


def significant_pairs(numbers: list[Ours]) -> list[tuple[str, str, float]]:
    """Return the pairs of rows whose groups' values differ by Tukey's test, each with its p."""
    groups = {n.cell.row: pd.Series(n.values) for n in numbers if len(n.values) > 1}
    outcome = anova_and_tukey(groups) if len(groups) > 1 else None
    pairs = (
        [(str(row[0]), str(row[1]), float(str(row[-1]))) for row in outcome[1]] if outcome else []
    )
    return [pair for pair in pairs if pair[2] < _SIGNIFICANT]


_DRAW: dict[str, Callable[[dict[str, Results]], Drawn]] = {
    "accuracy_per_recording": _accuracy_per_recording,
    "confusion": _confusion,
    "inside": _inside,
    "roc_pr": _roc_pr,
    "training_loss": _training_loss,
}

"""The plots that every run has."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vigilab.reports.look import CLOCK_TITLE, HOURS_TITLE, clock_ticks, stage_order
from vigilab.reports.style import BLUE, FULL_WIDTH, ORANGE, panels, styled


@styled()
def confusion(
    matrix: Sequence[Sequence[int]],
    classes: Sequence[str],
    width: float = 4.4,
    title: str = "",
    scorers: tuple[str, str] = ("Expert", "Predicted"),
) -> Figure:
    """Plot a confusion matrix, with each cell's count and its share of the expert's class."""
    counts = np.array(matrix)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    figure, (axes,) = panels(width, width - 0.4)
    axes.pcolormesh(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        share = shares[row, column]
        text = f"{count:,}\n{share:.0%}" if counts[row].any() else "\N{EN DASH}"
        colour = "white" if share > 0.55 else "black"
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, size=8)
    middles = np.arange(len(classes)) + 0.5
    axes.set_xticks(middles, classes)
    axes.set_yticks(middles, classes)
    axes.set(title=title, xlabel=scorers[1], ylabel=scorers[0], ylim=(len(classes), 0))
    return figure


@styled()
def learning_curves(history: pd.DataFrame, chosen: Mapping[int, int]) -> Figure:
    """Plot one phase's losses and score, with a line for each fold.

    `chosen` maps each fold to the epoch that was kept, which gets a dot.
    """
    titles = {"train_loss": "Training loss", "val_loss": "Validation loss"}
    if "val_auroc" in history:
        titles["val_auroc"] = "Validation AUROC"
    else:
        titles["val_kappa"] = "Validation kappa"
    logged = history.dropna(axis="columns", how="all").columns
    titles = {name: title for name, title in titles.items() if name in logged}
    figure, all_axes = panels(FULL_WIDTH * len(titles) / 3, 2.6, columns=len(titles))
    for axes, (name, title) in zip(all_axes, titles.items(), strict=True):
        for fold, rows in history.groupby("fold"):
            axes.plot(rows["epoch"], rows[name], color=BLUE, linewidth=1.2, alpha=0.7)
            kept = rows[rows["epoch"] == chosen[fold]]
            axes.plot(kept["epoch"], kept[name], "o", color=ORANGE, markersize=5, zorder=3)
        axes.set(title=title, xlabel="Epoch")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def draw_hypnogram(
    axes: Axes,
    onsets_s: Sequence[float],
    stages: Sequence[str],
    classes: Sequence[str],
    window_s: float,
    colour: str,
) -> None:
    """Draw stages with wake on top and REM under it, breaking the line at missing windows."""
    order = stage_order(classes)
    levels = pd.Index(order).get_indexer(stages).astype(float)
    levels[levels < 0] = np.nan
    onsets = np.asarray(onsets_s, float)
    hours = np.column_stack([onsets, onsets + window_s]).ravel() / 3600
    breaks = 2 * (np.flatnonzero(np.diff(onsets) > 1.5 * window_s) + 1)
    line = np.insert(levels.repeat(2), breaks, np.nan)
    axes.plot(np.insert(hours, breaks, np.nan), line, color=colour, linewidth=0.9)
    axes.set_yticks(range(len(order)), order, size=7)
    axes.set_ylim(len(order) - 0.6, -0.4)
    axes.margins(x=0.005)


@styled()
def hypnogram_pair(
    rows: pd.DataFrame, classes: Sequence[str], window_s: float, clock_s: float | None = None
) -> Figure:
    """Plot the expert's hypnogram above the model's, from one recording's predictions.

    `clock_s` is when the recording starts, in seconds since midnight.
    """
    figure, all_axes = panels(FULL_WIDTH, 2.3, rows=2, sharex=True)
    traces = (("label", "Expert", "black"), ("predicted", "Predicted", BLUE))
    for axes, (column, title, colour) in zip(all_axes, traces, strict=True):
        draw_hypnogram(axes, rows["onset_s"], rows[column], classes, window_s, colour)
        axes.set_ylabel(title)
    label_time_axis(all_axes[-1], clock_s)
    return figure


def label_time_axis(axes: Axes, clock_s: float | None) -> None:
    """Label an axis of hours from the recording's start, with times of day if `clock_s` is known.

    The axis's limits must be final.
    """
    if clock_s is not None:
        axes.set_xticks(*clock_ticks(clock_s, axes.get_xlim()))
    axes.set_xlabel(HOURS_TITLE if clock_s is None else CLOCK_TITLE)

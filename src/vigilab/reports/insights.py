"""Plots of what a network has learnt, from the arrays that its folds stored."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from vigilab.evaluation.results import Results
from vigilab.reports.page import Plot
from vigilab.reports.style import BLUE, FULL_WIDTH, ORANGE, panels, styled

_ATTENTION_EXAMPLES = 3
_TSNE_COLUMNS = 5
_LEAST_POINTS = 8


def insight_plots(results: Results) -> list[Plot]:
    """Plot whichever arrays the first finished fold stored: filter bank, attention, distances."""
    fold, classes = results.folds[0], results.metrics["classes"]
    path = results.run.fold(fold).insights
    if not path.exists():
        return []
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    plots = []
    if "filter_bank" in arrays:
        caption = (
            f"The filter bank that fold {fold} learnt. Untrained, each is a triangle of height 0.5."
        )
        figure = filter_bank(arrays["filter_bank"], results.dataset["rate"])
        plots.append(Plot("filter_bank", caption, figure))
    if "attention" in arrays:
        caption = (
            f"Where fold {fold}'s decoder looks: on average, and in the sequences with the most "
            "changes of class. The ticks are the expert's labels."
        )
        figure = attention_maps(arrays["attention"], arrays["labels"], classes)
        plots.append(Plot("attention", caption, figure))
    keys = [key for key in arrays if key.startswith("distances/")]
    distances = {key.removeprefix("distances/"): arrays[key] for key in keys}
    if distances and arrays["labels"].size >= _LEAST_POINTS:
        caption = (
            f"t-SNE of windows from fold {fold}, at the input and after each stage. They are test "
            "windows if the run has any. Clusters are often people, not classes."
        )
        plots.append(Plot("tsne", caption, tsne_maps(distances, arrays["labels"].ravel(), classes)))
    return plots


@styled()
def tsne_maps(
    distances: Mapping[str, NDArray[np.float32]], labels: NDArray[np.int64], classes: Sequence[str]
) -> Figure:
    """Plot a t-SNE map for each stage of a network.

    Each of `distances` is (windows, windows), and `labels` is (windows,).
    """
    from sklearn.manifold import TSNE

    rows = math.ceil(len(distances) / _TSNE_COLUMNS)
    figure, all_axes = panels(FULL_WIDTH, 2.2 * rows, rows, _TSNE_COLUMNS)
    options = {"metric": "precomputed", "init": "random", "max_iter": 500, "random_state": 0}
    tsne = TSNE(perplexity=min(30, len(labels) / 4), **options)
    for axes, (name, matrix) in zip(all_axes, distances.items(), strict=False):
        points = tsne.fit_transform(matrix)
        for index, label in enumerate(classes):
            marker = "o^sDvP"[index % 6]
            axes.plot(*points[labels == index].T, marker, markersize=3, alpha=0.7, label=label)
        axes.set(title=name, xticks=[], yticks=[])
    for axes in all_axes[len(distances) :]:
        axes.set_axis_off()
    all_axes[-1].legend(*all_axes[0].get_legend_handles_labels(), loc="center", markerscale=2)
    return figure


@styled()
def filter_bank(matrix: NDArray[np.float32], rate: float) -> Figure:
    """Plot each filter's weights against frequency. `matrix` is (frequencies, filters)."""
    figure, (axes,) = panels(FULL_WIDTH, 2.6)
    hz = np.linspace(0, rate / 2, len(matrix))
    for index, weights in enumerate(matrix.T):
        axes.plot(hz, weights, color=(BLUE, ORANGE)[index % 2], linewidth=1.2)
    axes.set(xlabel="Frequency (Hz)", ylabel="Weight", xlim=(0, rate / 2), ylim=(0, None))
    return figure


@styled()
def attention_maps(
    maps: NDArray[np.float32], labels: NDArray[np.int64], classes: Sequence[str]
) -> Figure:
    """Plot the mean attention, and that of the sequences with the most changes of class.

    `maps` is (sequences, decoded windows, attended windows), and `labels` is (sequences, windows).
    """
    busiest = np.argsort(-(np.diff(labels) != 0).sum(axis=1), kind="stable")[:_ATTENTION_EXAMPLES]
    shown = [("Mean", maps.mean(axis=0), [str(i + 1) for i in range(maps.shape[1])])]
    names = (*classes, "?")  # an unscored window's label is -1
    shown += [("Example", maps[i], [names[label] for label in labels[i]]) for i in busiest]
    figure, all_axes = panels(FULL_WIDTH * len(shown) / 4, 2.9, columns=len(shown))
    for axes, (title, weights, ticks) in zip(all_axes, shown, strict=True):
        mesh = axes.pcolormesh(weights, cmap="Blues", vmin=0, vmax=1)
        axes.set_xticks(np.arange(len(ticks)) + 0.5, ticks, size=7, rotation=90)
        axes.set_yticks(np.arange(len(ticks)) + 0.5, ticks, size=7)
        axes.set(title=title, xlabel="Attended window", ylim=(len(ticks), 0))
    all_axes[0].set_ylabel("Decoded window")
    figure.colorbar(mesh, ax=all_axes[-1], label="Attention")
    return figure

"""Plots of what a network has learnt, from the arrays that its folds stored."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from vigilab.evaluation.page import Plot
from vigilab.evaluation.results import Results
from vigilab.evaluation.style import BLUE, FULL_WIDTH, ORANGE, panels, styled

_ATTENTION_EXAMPLES = 3


def insight_plots(results: Results) -> list[Plot]:
    """For the first finished fold."""
    fold = results.folds[0]
    path = results.run.fold(fold).insights
    if not path.exists():
        return []
    with np.load(path, allow_pickle=False) as stored:
        arrays = dict(stored)
    found = []
    if "filter_bank" in arrays:
        caption = (
            f"The filter bank that fold {fold} learnt. Untrained, each is a triangle of height 0.5."
        )
        found.append(
            Plot(
                "filter_bank", caption, filter_bank(arrays["filter_bank"], results.dataset["rate"])
            )
        )
    if "attention" in arrays:
        caption = (
            f"Where fold {fold}'s decoder looks: on average, and in the sequences with the most "
            "changes of class. The ticks are the expert's labels."
        )
        figure = attention_maps(arrays["attention"], arrays["labels"], results.metrics["classes"])
        found.append(Plot("attention", caption, figure))
    return found


@styled()
def filter_bank(matrix: NDArray[np.float32], rate: float) -> Figure:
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
    busiest = np.argsort(-(np.diff(labels) != 0).sum(axis=1), kind="stable")[:_ATTENTION_EXAMPLES]
    shown = [("Mean", maps.mean(axis=0), [str(i + 1) for i in range(maps.shape[1])])]
    shown += [
        ("Example", maps[i], [(*classes, "?")[label] for label in labels[i]]) for i in busiest
    ]
    figure, all_axes = panels(FULL_WIDTH * len(shown) / 4, 2.9, columns=len(shown))
    for axes, (title, weights, ticks) in zip(all_axes, shown, strict=True):
        mesh = axes.pcolormesh(weights, cmap="Blues", vmin=0, vmax=1)
        axes.set_xticks(np.arange(len(ticks)) + 0.5, ticks, size=7, rotation=90)
        axes.set_yticks(np.arange(len(ticks)) + 0.5, ticks, size=7)
        axes.set(title=title, xlabel="Attended window", ylim=(len(ticks), 0))
    all_axes[0].set_ylabel("Decoded window")
    figure.colorbar(mesh, ax=all_axes[-1], label="Attention")
    return figure

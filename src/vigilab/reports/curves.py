"""ROC and precision-recall curves, for two classes."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import precision_recall_curve, roc_curve

from vigilab.evaluation.metrics import positive_scores
from vigilab.reports.style import COLOURS, GREY, panels, styled

_DASHES = ("-", "--", ":")


def roc_and_pr(runs: Mapping[str, pd.DataFrame]) -> Figure:
    """Plot the pooled curves of each run's predictions. A single run also shows its folds."""
    return roc_and_pr_of_seeds({name: [rows] for name, rows in runs.items()})


@styled()
def roc_and_pr_of_seeds(methods: Mapping[str, Sequence[pd.DataFrame]]) -> Figure:
    """Plot the pooled curves of each seed's predictions, in one colour for each method."""
    figure, (roc, pr) = panels(8.4, 4.1, columns=2)

    def draw(rows: pd.DataFrame, **line: object) -> list[object]:
        truth, scores = positive_scores(rows)
        if truth.all() or not truth.any():  # no curve, but a line for the legend
            return roc.plot([], [], **line)
        precision, recall, _ = precision_recall_curve(truth, scores)
        pr.plot(recall, precision, drawstyle="steps-post", **line)
        return roc.plot(*roc_curve(truth, scores)[:2], **line)

    lines = []
    for index, seeds in enumerate(methods.values()):
        if len(methods) == len(seeds) == 1 and seeds[0]["fold"].nunique() > 1:
            for _, fold in seeds[0].groupby("fold"):
                draw(fold, color=GREY, linewidth=0.6, alpha=0.4)
        colour, dash = COLOURS[index % 6], _DASHES[index // 6 % len(_DASHES)]
        width = 1.6 if len(seeds) == 1 else 1.0
        drawn = [draw(rows, color=colour, linestyle=dash, linewidth=width) for rows in seeds]
        lines += drawn[0]
        chance = positive_scores(pd.concat(seeds))[0].mean()
        pr.axhline(chance, color="black", linestyle=":", linewidth=0.8)
    roc.plot([0, 1], [0, 1], color="black", linestyle=":", linewidth=0.8)
    roc.set(xlabel="1 - specificity", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1.01))
    pr.set(xlabel="Sensitivity", ylabel="Precision", xlim=(0, 1), ylim=(0, 1.01))
    roc.legend(lines, list(methods), loc="lower right", fontsize=8)
    return figure

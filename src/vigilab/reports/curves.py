"""ROC and precision-recall curves, for two classes."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import precision_recall_curve, roc_curve

from vigilab.evaluation.metrics import positive_scores
from vigilab.reports.style import COLOURS, GREY, panels, styled

_DASHES = ("-", "--", ":")


@styled()
def roc_and_pr(runs: Mapping[str, pd.DataFrame]) -> Figure:
    """Plot the pooled curves of each run's predictions. A single run also shows its folds."""
    figure, (roc, pr) = panels(8.4, 4.1, columns=2)

    def draw(rows: pd.DataFrame, **line: object) -> list[object]:
        truth, scores = positive_scores(rows)
        if truth.all() or not truth.any():  # no curve, but a line for the legend
            return roc.plot([], [], **line)
        precision, recall, _ = precision_recall_curve(truth, scores)
        pr.plot(recall, precision, drawstyle="steps-post", **line)
        return roc.plot(*roc_curve(truth, scores)[:2], **line)

    lines = []
    for index, rows in enumerate(runs.values()):
        if len(runs) == 1 and rows["fold"].nunique() > 1:
            for _, fold in rows.groupby("fold"):
                draw(fold, color=GREY, linewidth=0.6, alpha=0.4)
        dash = _DASHES[index // 6 % len(_DASHES)]
        lines += draw(rows, color=COLOURS[index % 6], linestyle=dash, linewidth=1.6)
        pr.axhline(positive_scores(rows)[0].mean(), color="black", linestyle=":", linewidth=0.8)
    roc.plot([0, 1], [0, 1], color="black", linestyle=":", linewidth=0.8)
    roc.set(xlabel="1 - specificity", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1.01))
    pr.set(xlabel="Sensitivity", ylabel="Precision", xlim=(0, 1), ylim=(0, 1.01))
    roc.legend(lines, list(runs), loc="lower right", fontsize=8)
    return figure

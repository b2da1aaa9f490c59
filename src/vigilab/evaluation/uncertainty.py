"""95% intervals by bootstrap over subjects, since one person's windows are not independent."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.evaluation.metrics import (
    confusion_matrix,
    headline_names,
    overall_rates,
    positive_scores,
)
from vigilab.runs.predictions import classes_of

RESAMPLES = 2000


def subject_weights(n_subjects: int) -> NDArray[np.int64]:
    """How often each resample draws each subject. Seeded, so a report is the same each time."""
    return np.random.default_rng(0).multinomial(
        n_subjects, np.full(n_subjects, 1 / n_subjects), RESAMPLES
    )


def resampled_figures(
    predictions: pd.DataFrame, weights: NDArray[np.int64]
) -> dict[str, NDArray[np.float64]]:
    """The pooled figures under each row of weights, which follow the sorted subjects."""
    matrices = np.array([confusion_matrix(rows) for _, rows in predictions.groupby("subject")])
    figures = overall_rates(np.tensordot(weights, matrices, 1))
    if matrices.shape[-1] == 2:
        truth, scores = positive_scores(predictions)
        owners = pd.factorize(predictions["subject"], sort=True)[0]
        ranks = np.unique(-scores, return_inverse=True)[1]
        pairs = [_ranking(ranks, truth, row[owners]) for row in weights]
        figures["auroc"], figures["average_precision"] = np.transpose(pairs)
    return figures


def _ranking(
    ranks: NDArray[np.int64], truth: NDArray[np.bool_], weights: NDArray[np.int64]
) -> tuple[float, float]:
    """AUROC and average precision of weighted windows, without sorting them again."""
    hits, misses = np.bincount(ranks, weights * truth), np.bincount(ranks, weights * ~truth)
    if not hits.any() or not misses.any():
        return np.nan, np.nan
    auroc = misses @ (hits.cumsum() - hits / 2) / (hits.sum() * misses.sum())
    precision = hits.cumsum() / np.maximum((hits + misses).cumsum(), 1)
    return float(auroc), float(hits @ precision / hits.sum())


def percentile_interval(values: NDArray[np.float64]) -> list[float]:
    defined = values[np.isfinite(values)]
    return np.quantile(defined, [0.025, 0.975]).tolist() if len(defined) else [np.nan, np.nan]


def intervals_of(predictions: pd.DataFrame) -> dict[str, list[float]]:
    """Low and high ends for each headline figure. One subject gives none."""
    n_subjects = predictions["subject"].nunique()
    if n_subjects < 2:
        return {}
    figures = resampled_figures(predictions, subject_weights(n_subjects))
    return {
        name: percentile_interval(figures[name])
        for name in headline_names(len(classes_of(predictions)))
    }

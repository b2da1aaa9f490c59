"""95% intervals by bootstrap over subjects, since one person's windows are not independent."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.evaluation import metrics
from vigilab.runs.predictions import classes_of

RESAMPLES = 2000


def subject_weights(n_subjects: int) -> NDArray[np.int64]:
    """Return how often each resample draws each subject, as (resamples, subjects)."""
    generator = np.random.default_rng(0)  # seeded, so that a report is the same each time
    return generator.multinomial(n_subjects, np.full(n_subjects, 1 / n_subjects), RESAMPLES)


def resampled_figures(
    predictions: pd.DataFrame, weights: NDArray[np.int64]
) -> dict[str, NDArray[np.float64]]:
    """Return each pooled metric in every resample, as (resamples,).

    `weights` is (resamples, subjects), with the subjects in sorted order.
    """
    matrices = [metrics.confusion_matrix(rows) for _, rows in predictions.groupby("subject")]
    resampled = metrics.overall_rates(np.tensordot(weights, np.array(matrices), 1))
    if len(classes_of(predictions)) == 2:
        truth, scores = metrics.positive_scores(predictions)
        subjects = pd.factorize(predictions["subject"], sort=True)[0]
        ranks = np.unique(-scores, return_inverse=True)[1]
        pairs = [_ranking_metrics(ranks, truth, row[subjects]) for row in weights]
        resampled["auroc"], resampled["average_precision"] = np.transpose(pairs)
    return resampled


def _ranking_metrics(
    ranks: NDArray[np.int64], truth: NDArray[np.bool_], weights: NDArray[np.int64]
) -> tuple[float, float]:
    """Return AUROC and average precision of weighted windows, without sorting them again."""
    hits, misses = np.bincount(ranks, weights * truth), np.bincount(ranks, weights * ~truth)
    if not hits.any() or not misses.any():
        return np.nan, np.nan
    auroc = misses @ (hits.cumsum() - hits / 2) / (hits.sum() * misses.sum())
    precision = hits.cumsum() / np.maximum((hits + misses).cumsum(), 1)
    return float(auroc), float(hits @ precision / hits.sum())


def percentile_interval(values: NDArray[np.float64]) -> list[float]:
    """Return the ends of the middle 95% of the finite values."""
    defined = values[np.isfinite(values)]
    return np.quantile(defined, [0.025, 0.975]).tolist() if len(defined) else [np.nan, np.nan]


def intervals_of(predictions: pd.DataFrame) -> dict[str, list[float]]:
    """Return the low and high ends for each headline metric. One subject gives no intervals."""
    n_subjects = predictions["subject"].nunique()
    if n_subjects < 2:
        return {}
    resampled = resampled_figures(predictions, subject_weights(n_subjects))
    names = metrics.headline_names(len(classes_of(predictions)))
    return {name: percentile_interval(resampled[name]) for name in names}

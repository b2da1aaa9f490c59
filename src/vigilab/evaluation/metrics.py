"""Agreement between the expert and the model. Shares are 0 to 1; what is undefined is NaN.

Macro F1 averages over the classes that the expert or the model used, and balanced accuracy over
those that the expert used, as scikit-learn does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.runs.predictions import classes_of

Figures = dict[str, Any]
"""Metrics by name."""
Counts = NDArray[np.int64]

TITLES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "macro_f1": "Macro F1",
    "kappa": "Kappa",
    "auroc": "AUROC",
    "average_precision": "Average precision",
    "f1": "F1",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "majority_rate": "Majority-class rate",
    "mean_specificity": "Mean specificity",
    "macro_precision": "Macro precision",
    "weighted_precision": "Weighted precision",
    "weighted_f1": "Weighted F1",
    "one_vs_rest_accuracy": "One-against-rest accuracy",
    "loss": "Test loss",
}
_ANY_TASK = ("accuracy", "balanced_accuracy", "macro_f1", "kappa")
_TWO_CLASSES = ("auroc", "average_precision", "f1", "sensitivity", "specificity")
FURTHER_METRICS = (
    "mean_specificity",
    "macro_precision",
    "weighted_precision",
    "weighted_f1",
    "one_vs_rest_accuracy",
    "loss",
)
_LEAST_PROBABILITY = 1e-7  # predictions.csv has seven decimals


def headline_names(n_classes: int) -> tuple[str, ...]:
    """Return the names of the metrics that lead a report, in the order shown."""
    return _TWO_CLASSES + _ANY_TASK if n_classes == 2 else _ANY_TASK


def headline_and_baseline(n_classes: int) -> tuple[str, ...]:
    """Return the headline names, then that of the majority-class rate to judge them against."""
    return (*headline_names(n_classes), "majority_rate")


def confusion_matrix(predictions: pd.DataFrame) -> Counts:
    """Count the windows, with a row for each expert class and a column for each predicted one."""
    classes = pd.Index(classes_of(predictions))
    rows, columns = (classes.get_indexer(predictions[name]) for name in ("label", "predicted"))
    cells = np.bincount(rows * len(classes) + columns, minlength=len(classes) ** 2)
    return cells.reshape(len(classes), -1)


def _ratio(numerator: Any, denominator: Any) -> Any:
    """Divide, giving NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def class_rates(matrix: Counts) -> dict[str, Any]:
    """Return the rates of each class against the rest.

    `matrix` is (..., classes, classes), and each rate is (..., classes).
    """
    hits = np.diagonal(matrix, axis1=-2, axis2=-1)
    actual, predicted = matrix.sum(axis=-1), matrix.sum(axis=-2)
    negatives = actual.sum(axis=-1, keepdims=True) - actual
    return {
        "precision": _ratio(hits, predicted),
        "sensitivity": _ratio(hits, actual),
        "specificity": _ratio(negatives - (predicted - hits), negatives),
        "f1": _ratio(2 * hits, actual + predicted),
    }


def overall_rates(matrix: Counts) -> dict[str, Any]:
    """Return the metrics over all classes. With two classes, the second is the positive one.

    `matrix` is (..., classes, classes), and each metric is (...).
    """
    actual, predicted = matrix.sum(axis=-1), matrix.sum(axis=-2)
    total = actual.sum(axis=-1)
    accuracy = np.trace(matrix, axis1=-2, axis2=-1) / total
    by_chance = (actual * predicted).sum(axis=-1) / total**2
    rates = class_rates(matrix)
    overall = {
        "accuracy": accuracy,
        "balanced_accuracy": np.nanmean(rates["sensitivity"], axis=-1),
        "macro_f1": np.nanmean(rates["f1"], axis=-1),
        "kappa": _ratio(accuracy - by_chance, 1 - by_chance),
        "majority_rate": actual.max(axis=-1) / total,
    }
    if matrix.shape[-1] == 2:
        overall |= {name: rates[name][..., 1] for name in ("f1", "sensitivity", "specificity")}
    return overall


def _further_rates(matrix: Counts) -> dict[str, float]:
    """Average rates over the classes in use. A class that is never predicted has precision 0."""
    rates, actual = class_rates(matrix), matrix.sum(axis=1)
    used = actual + matrix.sum(axis=0) > 0
    precision, f1 = np.nan_to_num(rates["precision"]), np.nan_to_num(rates["f1"])
    errors = actual + matrix.sum(axis=0) - 2 * matrix.diagonal()
    return {
        "mean_specificity": float(pd.Series(rates["specificity"][used]).mean()),
        "macro_precision": float(precision[used].mean()),
        "weighted_precision": float(np.average(precision, weights=actual)),
        "weighted_f1": float(np.average(f1, weights=actual)),
        "one_vs_rest_accuracy": float(1 - errors[used].mean() / actual.sum()),
    }


def _cross_entropy(predictions: pd.DataFrame) -> float:
    classes = classes_of(predictions)
    probabilities = predictions[[f"p_{name}" for name in classes]].to_numpy(float)
    labels = pd.Index(classes).get_indexer(predictions["label"])
    label_probabilities = probabilities[np.arange(len(predictions)), labels]
    return float(-np.log(label_probabilities.clip(min=_LEAST_PROBABILITY)).mean())


def positive_scores(predictions: pd.DataFrame) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Return which windows are of the second of two classes, and that class's probabilities."""
    positive = classes_of(predictions)[1]
    return (predictions["label"] == positive).to_numpy(), predictions[f"p_{positive}"].to_numpy()


def ranking_figures(predictions: pd.DataFrame) -> dict[str, float]:
    """Return AUROC and average precision for two classes, or NaN if only one class occurs."""
    from sklearn.metrics import average_precision_score, roc_auc_score

    truth, scores = positive_scores(predictions)
    if truth.all() or not truth.any():
        return {"auroc": np.nan, "average_precision": np.nan}
    return {
        "auroc": float(roc_auc_score(truth, scores)),
        "average_precision": float(average_precision_score(truth, scores)),
    }


def figures_of(predictions: pd.DataFrame) -> Figures:
    """Return every metric of these windows, with those of each class and the confusion matrix."""
    classes = classes_of(predictions)
    figures = figures_of_matrix(confusion_matrix(predictions), classes)
    if len(classes) == 2:
        figures |= ranking_figures(predictions)
    return figures | {"loss": _cross_entropy(predictions)}


def figures_of_matrix(matrix: Counts, classes: Sequence[str]) -> Figures:
    """Return what `figures_of` does, with NaN for the metrics that need probabilities."""
    rates = class_rates(matrix)
    per_class = {}
    for index, name in enumerate(classes):
        per_class[name] = {rate: float(values[index]) for rate, values in rates.items()}
        per_class[name]["windows"] = int(matrix[index].sum())
    return {
        "windows": int(matrix.sum()),
        **{name: float(value) for name, value in overall_rates(matrix).items()},
        **({"auroc": np.nan, "average_precision": np.nan} if len(classes) == 2 else {}),
        **_further_rates(matrix),
        "loss": np.nan,
        "per_class": per_class,
        "confusion_matrix": matrix.tolist(),
    }


def spread_of(groups: Sequence[Figures], names: Sequence[str]) -> dict[str, dict[str, float]]:
    """Return each metric's mean and sample standard deviation, over the groups that define it."""
    table = pd.DataFrame([{name: group[name] for name in names} for group in groups], dtype=float)
    return {name: {"mean": table[name].mean(), "sd": table[name].std()} for name in names}


def summarise(predictions: pd.DataFrame) -> Figures:
    """Return the pooled metrics, those of each fold, subject and recording, and their spread."""
    classes = classes_of(predictions)
    names = (*headline_names(len(classes)), *FURTHER_METRICS)
    pooled = figures_of(predictions) if len(predictions) else {}
    summary: Figures = {"classes": classes, "pooled": pooled}
    for level in ("fold", "subject", "recording"):
        groups = {str(name): figures_of(rows) for name, rows in predictions.groupby(level)}
        summary[f"per_{level}"] = groups
        if groups:
            summary[f"over_{level}s"] = spread_of(list(groups.values()), names)
    return summary

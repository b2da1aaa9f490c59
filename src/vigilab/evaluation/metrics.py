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
    return _TWO_CLASSES + _ANY_TASK if n_classes == 2 else _ANY_TASK


def confusion_matrix(predictions: pd.DataFrame) -> Counts:
    """Rows are the expert's classes, columns the model's."""
    classes = pd.Index(classes_of(predictions))
    rows, columns = (classes.get_indexer(predictions[name]) for name in ("label", "predicted"))
    cells = np.bincount(rows * len(classes) + columns, minlength=len(classes) ** 2)
    return cells.reshape(len(classes), -1)


def _ratio(numerator: Any, denominator: Any) -> Any:
    return numerator / np.where(denominator == 0, np.nan, denominator)


def class_rates(matrix: Counts) -> dict[str, Any]:
    """Each class against the rest, for matrices of shape (..., classes, classes)."""
    hits = np.diagonal(matrix, axis1=-2, axis2=-1)
    actual, called = matrix.sum(axis=-1), matrix.sum(axis=-2)
    others = actual.sum(axis=-1, keepdims=True) - actual
    return {
        "precision": _ratio(hits, called),
        "sensitivity": _ratio(hits, actual),
        "specificity": _ratio(others - (called - hits), others),
        "f1": _ratio(2 * hits, actual + called),
    }


def overall_rates(matrix: Counts) -> dict[str, Any]:
    """For matrices of shape (..., classes, classes). With two classes the second is positive."""
    actual, called = matrix.sum(axis=-1), matrix.sum(axis=-2)
    total = actual.sum(axis=-1)
    accuracy = np.trace(matrix, axis1=-2, axis2=-1) / total
    by_chance = (actual * called).sum(axis=-1) / total**2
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
    """Averages over the classes in use. One that the model never names has a precision of 0."""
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
    own = probabilities[
        np.arange(len(predictions)), pd.Index(classes).get_indexer(predictions["label"])
    ]
    return float(-np.log(own.clip(min=_LEAST_PROBABILITY)).mean())


def positive_scores(predictions: pd.DataFrame) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """For two classes: which windows are of the second, and the probability given to it."""
    positive = classes_of(predictions)[1]
    return (predictions["label"] == positive).to_numpy(), predictions[f"p_{positive}"].to_numpy()


def ranking_figures(predictions: pd.DataFrame) -> dict[str, float]:
    from sklearn.metrics import average_precision_score, roc_auc_score

    truth, scores = positive_scores(predictions)
    if truth.all() or not truth.any():
        return {"auroc": np.nan, "average_precision": np.nan}
    return {
        "auroc": float(roc_auc_score(truth, scores)),
        "average_precision": float(average_precision_score(truth, scores)),
    }


def figures_of(predictions: pd.DataFrame) -> Figures:
    classes, matrix = classes_of(predictions), confusion_matrix(predictions)
    rates = class_rates(matrix)
    per_class = {
        name: {key: float(values[i]) for key, values in rates.items()}
        | {"windows": int(matrix[i].sum())}
        for i, name in enumerate(classes)
    }
    return {
        "windows": len(predictions),
        **{name: float(value) for name, value in overall_rates(matrix).items()},
        **(ranking_figures(predictions) if len(classes) == 2 else {}),
        **_further_rates(matrix),
        "loss": _cross_entropy(predictions),
        "per_class": per_class,
        "confusion_matrix": matrix.tolist(),
    }


def spread_of(groups: Sequence[Figures], names: Sequence[str]) -> dict[str, dict[str, float]]:
    """The mean and sample standard deviation of each figure, over the groups that define it."""
    table = pd.DataFrame([{name: group[name] for name in names} for group in groups], dtype=float)
    return {name: {"mean": table[name].mean(), "sd": table[name].std()} for name in names}


def summarise(predictions: pd.DataFrame) -> Figures:
    """Pooled figures, and those of each fold, subject and recording."""
    classes = classes_of(predictions)
    summary: Figures = {
        "classes": classes,
        "pooled": figures_of(predictions) if len(predictions) else {},
    }
    for level in ("fold", "subject", "recording"):
        groups = {str(name): figures_of(rows) for name, rows in predictions.groupby(level)}
        summary[f"per_{level}"] = groups
        if groups:
            summary[f"over_{level}s"] = spread_of(
                list(groups.values()), (*headline_names(len(classes)), *FURTHER_METRICS)
            )
    return summary

"""Our number for a cell of a paper's table, computed as the paper computed its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vigilab.errors import UserError, suggest
from vigilab.evaluation.metrics import TITLES, Figures
from vigilab.evaluation.results import Results

_OF_VALIDATION = ("val_loss", "val_accuracy", "val_macro_f1", "val_kappa", "val_auroc")
_RATES = ("precision", "sensitivity", "specificity", "f1")
_OF_A_CLASS = (*_RATES, "accuracy", "windows")
_AVERAGES = {
    "micro": {"precision": "accuracy", "sensitivity": "accuracy", "f1": "accuracy"},
    "macro": {
        "precision": "macro_precision",
        "sensitivity": "balanced_accuracy",
        "specificity": "mean_specificity",
        "f1": "macro_f1",
    },
    "weighted": {"precision": "weighted_precision", "sensitivity": "accuracy", "f1": "weighted_f1"},
}


@dataclass(frozen=True)
class Measure:
    """A metric of a run: of all classes, of one class, or one count of the confusion matrix.

    Without `mean_over` the metric is pooled. Otherwise each fold, subject or recording has its own.
    """

    metric: str
    of_class: str | None = None
    predicted: str | None = None
    mean_over: str | None = None

    @classmethod
    def of(cls, keys: Mapping[str, Any], place: str) -> "Measure":
        """Read a cell's keys. `place` names the cell in any error."""

        def checked(key: str, choices: tuple[str, ...]) -> str:
            if keys.get(key) not in choices:
                raise UserError(f"{place} needs a valid {key}. {suggest(keys.get(key), choices)}")
            return keys[key]

        level = checked("mean_over", ("null", "fold", "subject", "recording"))
        if "predicted" in keys and "class" not in keys:
            raise UserError(f"{place} has predicted, and so needs the expert's class too. Add it.")
        if "average" in keys:
            averaged = _AVERAGES[checked("average", tuple(_AVERAGES))]
            metric = averaged[checked("metric", tuple(averaged))]
        elif "class" in keys:
            metric = checked("metric", ("windows",) if "predicted" in keys else _OF_A_CLASS)
        else:
            overall = (name for name in TITLES if name != "precision")
            metric = checked("metric", (*overall, "windows", *_OF_VALIDATION))
        is_pooled = level == "null" or metric == "windows"  # counts add up over the folds
        of_class = None if "average" in keys else keys.get("class")
        return cls(metric, of_class, keys.get("predicted"), None if is_pooled else level)

    @property
    def is_plain_accuracy(self) -> bool:
        """Whether this is the share of test windows that are right, over all classes."""
        return self.metric == "accuracy" and self.of_class is None

    def values(self, results: Results) -> list[float]:
        """Return the value of each group that defines one. A pooled metric has one group."""
        if self.metric in _OF_VALIDATION:
            # A fold's last phase holds the validation metrics of the weights that were tested.
            phases = [summary["chosen"].values() for summary in results.fold_summaries.values()]
            values = [list(rows)[-1].get(self.metric) for rows in phases if rows]
        else:
            metrics = results.metrics
            groups = metrics[f"per_{self.mean_over}"].values() if self.mean_over else None
            pooled = [metrics["pooled"]] if metrics["pooled"] else []
            values = [self._in(group, metrics["classes"]) for group in groups or pooled]
        return [value for value in values if value is not None and not math.isnan(value)]

    def _in(self, group: Figures, classes: list[str]) -> float | None:
        if self.of_class is None:
            return group.get(self.metric)
        if self.of_class not in classes or self.predicted not in (None, *classes):
            return None
        matrix, index = np.array(group["confusion_matrix"]), classes.index(self.of_class)
        if self.predicted:
            return int(matrix[index, classes.index(self.predicted)])
        if self.metric == "accuracy":
            errors = matrix[index].sum() + matrix[:, index].sum() - 2 * matrix[index, index]
            return float(1 - errors / matrix.sum())
        return group["per_class"][self.of_class][self.metric]

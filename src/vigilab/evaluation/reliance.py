"""What a sleep model relies on: the folds' stored counts, pooled into losses of F1."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from vigilab.evaluation.metrics import Counts, Figures, class_rates, confusion_matrix
from vigilab.runs.folder import FoldFolder, RunFolder
from vigilab.runs.predictions import classes_of
from vigilab.system.files import read_json, write_json

FORMAT_VERSION = 1
CONTEXT = "context"


def write_counts(
    folder: FoldFolder, bands_hz: Mapping[str, Sequence[float]], counts: Mapping[str, Counts]
) -> None:
    """Write a fold's reliance.json: a confusion matrix for each thing that was taken away."""
    content = {"format_version": FORMAT_VERSION, "bands_hz": bands_hz, "confusion_matrices": counts}
    write_json(folder.reliance, content)


def pooled_reliance(run: RunFolder, predictions: pd.DataFrame) -> Figures | None:
    """Return `reliance` of metrics.json, over the folds that have measured it, or else None."""
    folds = [int(i) for i in predictions["fold"].unique() if run.fold(i).reliance.exists()]
    if not folds:
        return None
    stored = [read_json(run.fold(fold).reliance, FORMAT_VERSION) for fold in folds]
    classes = classes_of(predictions)
    intact = confusion_matrix(predictions[predictions["fold"].isin(folds)])
    intact_f1 = class_rates(intact)["f1"]
    # Macro F1 keeps to the same classes throughout, or one stray answer would move it.
    in_macro, is_present = ~np.isnan(intact_f1), intact.sum(axis=1) > 0

    def by_class(values: np.ndarray) -> dict[str, float]:
        return dict(zip(classes, values.tolist(), strict=True))

    without: dict[str, Figures | None] = {}
    for name in stored[0]["confusion_matrices"]:
        matrix = np.sum([fold["confusion_matrices"][name] for fold in stored], axis=0)
        loss = intact_f1 - np.nan_to_num(class_rates(matrix)["f1"])
        without[name] = {
            "f1_loss": by_class(np.where(is_present, loss, np.nan)),
            "macro_f1_loss": float(loss[in_macro].mean()),
            "confusion_matrix": matrix.tolist(),
        }
    without.setdefault(CONTEXT, None)
    return {
        "folds": folds,
        "bands_hz": stored[0]["bands_hz"],
        "intact": {"f1": by_class(intact_f1), "macro_f1": float(intact_f1[in_macro].mean())},
        "without": without,
    }

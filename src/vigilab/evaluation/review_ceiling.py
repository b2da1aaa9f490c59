"""The most that a review could gain: kappa if a share of the windows took the expert's labels."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vigilab.evaluation.doubt import doubt_of
from vigilab.evaluation.metrics import confusion_matrix, overall_rates
from vigilab.runs.predictions import classes_of


def review_ceiling(
    predictions: pd.DataFrame, window_s: float, shares: Sequence[float]
) -> pd.DataFrame:
    """Return what the review of each of `shares` of every recording's windows would give.

    The table has a row for each share. `errors_found`, a share of all errors, and the pooled
    `kappa` are for the most doubtful windows. `kappa_at_random` is for as many windows at random,
    and is from their expected confusion matrix, so it needs no seed.
    """
    rows = predictions.sort_values(["recording", "onset_s"], ignore_index=True)
    classes = pd.Index(classes_of(rows))
    is_same_recording = rows["recording"] == rows["recording"].shift()
    follows_on = is_same_recording & (rows["onset_s"].diff() < 1.5 * window_s)
    doubt = doubt_of(rows[[f"p_{name}" for name in classes]], follows_on=follows_on)
    by_recording = pd.Series(doubt).groupby(rows["recording"])

    is_wrong = rows["label"] != rows["predicted"]
    ranks = by_recording.rank(method="first", ascending=False)[is_wrong].to_numpy()
    lengths = by_recording.transform("size")[is_wrong].to_numpy()
    labels, predicted = (classes.get_indexer(rows[key][is_wrong]) for key in ("label", "predicted"))
    matrix, cells = confusion_matrix(rows), labels * len(classes) + predicted

    def kappa_after(corrected: NDArray[np.floating | np.bool_]) -> float:
        """Move each error to the diagonal, by its weight in `corrected`."""
        moved = np.bincount(cells, corrected, matrix.size).reshape(matrix.shape)
        return float(overall_rates(matrix - moved + np.diag(moved.sum(axis=1)))["kappa"])

    records = []
    for share in shares:
        n_reviewed = np.round(share * lengths)
        is_found = ranks <= n_reviewed
        errors_found = is_found.mean() if len(ranks) else np.nan
        records.append((errors_found, kappa_after(is_found), kappa_after(n_reviewed / lengths)))
    columns = ["errors_found", "kappa", "kappa_at_random"]
    return pd.DataFrame(records, pd.Index(shares, name="share"), columns)

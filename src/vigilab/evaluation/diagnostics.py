"""Calibration, errors at transitions, and the agreement of sleep statistics."""

from typing import Any

import numpy as np
import pandas as pd

from vigilab.labels.hypnogram import Hypnogram
from vigilab.labels.stages import NO_STAGE
from vigilab.runs.predictions import classes_of

_BINS = 10
_LEAST_COVERAGE = 0.8
_DISTANCES = ("Next to a change", "One window further", "In a steady stretch")
COMPARED_STATISTICS = (
    "total_sleep_min",
    "sleep_efficiency",
    "sleep_onset_latency_min",
    "waso_min",
    "rem_latency_min",
    "awakenings",
)


def calibration(predictions: pd.DataFrame) -> dict[str, Any]:
    """Accuracy in ten equal bins of confidence, their ECE, and Brier's score."""
    classes = classes_of(predictions)
    probabilities = predictions[[f"p_{name}" for name in classes]].to_numpy()
    right = (predictions["label"] == predictions["predicted"]).to_numpy()
    table = pd.DataFrame({"confidence": probabilities.max(axis=1), "accuracy": right})
    groups = table.groupby(np.searchsorted(np.linspace(0, 1, _BINS + 1)[1:-1], table["confidence"]))
    bins = groups.mean().assign(windows=groups.size())
    truth = predictions["label"].to_numpy()[:, None] == np.array(classes)
    return {
        "expected_calibration_error": float(
            np.average((bins["confidence"] - bins["accuracy"]).abs(), weights=bins["windows"])
        ),
        "brier": float(((probabilities - truth) ** 2).sum(axis=1).mean()),
        "bins": bins.to_dict("records"),
    }


def transition_errors(predictions: pd.DataFrame, window_s: float) -> dict[str, dict[str, float]]:
    """Errors by their distance from a change of the expert's stage. A gap is not a change."""
    rows = predictions.sort_values(["recording", "onset_s"])
    joined = (rows["recording"] == rows["recording"].shift()) & (
        rows["onset_s"].diff() < 1.5 * window_s
    )

    def beside(marked: pd.Series) -> pd.Series:
        return (marked.shift(fill_value=False) & joined) | (marked & joined).shift(
            -1, fill_value=False
        )

    changed = joined & (rows["label"] != rows["label"].shift())
    next_to = changed | changed.shift(-1, fill_value=False)
    further = beside(next_to) & ~next_to
    wrong = rows["label"] != rows["predicted"]
    return {
        name: {
            "windows": int(mask.sum()),
            "accuracy": 1 - float(wrong[mask].mean()),
            "share_of_errors": float(wrong[mask].sum() / wrong.sum()) if wrong.any() else np.nan,
        }
        for name, mask in zip(_DISTANCES, (next_to, further, ~next_to & ~further), strict=True)
    }


def night_statistics(predictions: pd.DataFrame, window_s: float) -> pd.DataFrame:
    """The expert's and the model's sleep statistics over each recording's test windows."""
    classes, found = tuple(classes_of(predictions)), []
    for recording, rows in predictions.groupby("recording"):
        places = ((rows["onset_s"] - rows["onset_s"].min()) / window_s).round().astype(int)
        if len(rows) < _LEAST_COVERAGE * (places.max() + 1):
            continue  # scattered windows make no night
        sides = []
        for column in ("label", "predicted"):
            stages = (
                rows[column].set_axis(places).reindex(range(places.max() + 1), fill_value=NO_STAGE)
            )
            sides.append(Hypnogram(tuple(stages), window_s, classes).statistics())
        found += [(recording, name, sides[0][name], sides[1][name]) for name in COMPARED_STATISTICS]
    table = pd.DataFrame(found, columns=["recording", "statistic", "expert", "model"])
    return table.astype({"expert": float, "model": float}).dropna()


def limits_of_agreement(nights: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Bland and Altman: the mean of model less expert, and 1.96 standard deviations either side."""
    found = {}
    for name, rows in nights.groupby("statistic", sort=False):
        differences = rows["model"] - rows["expert"]
        bias, reach = float(differences.mean()), 1.96 * float(differences.std())
        found[name] = {
            "recordings": len(rows),
            "expert_mean": float(rows["expert"].mean()),
            "bias": bias,
            "low": bias - reach,
            "high": bias + reach,
        }
    return found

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
    """Return the expected calibration error, Brier's score, and accuracy by confidence.

    Confidence is the predicted class's probability, and is cut into ten bins of equal width.
    """
    classes = classes_of(predictions)
    probabilities = predictions[[f"p_{name}" for name in classes]].to_numpy()
    is_right = (predictions["label"] == predictions["predicted"]).to_numpy()
    table = pd.DataFrame({"confidence": probabilities.max(axis=1), "accuracy": is_right})
    groups = table.groupby(np.searchsorted(np.linspace(0, 1, _BINS + 1)[1:-1], table["confidence"]))
    bins = groups.mean().assign(windows=groups.size())
    gaps = (bins["confidence"] - bins["accuracy"]).abs()
    truth = predictions["label"].to_numpy()[:, None] == np.array(classes)
    return {
        "expected_calibration_error": float(np.average(gaps, weights=bins["windows"])),
        "brier": float(((probabilities - truth) ** 2).sum(axis=1).mean()),
        "bins": bins.to_dict("records"),
    }


def transition_errors(predictions: pd.DataFrame, window_s: float) -> dict[str, dict[str, float]]:
    """Count the errors by their distance from a change of the expert's stage.

    A gap between windows is not a change.
    """
    rows = predictions.sort_values(["recording", "onset_s"])
    same_recording = rows["recording"] == rows["recording"].shift()
    follows_on = same_recording & (rows["onset_s"].diff() < 1.5 * window_s)
    changed = follows_on & (rows["label"] != rows["label"].shift())
    next_to = changed | changed.shift(-1, fill_value=False)
    one_after = next_to.shift(fill_value=False) & follows_on
    one_before = (next_to & follows_on).shift(-1, fill_value=False)
    further = (one_after | one_before) & ~next_to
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
    """Return the expert's and the model's sleep statistics over each recording's test windows."""
    classes = tuple(classes_of(predictions))
    records = []
    for recording, rows in predictions.groupby("recording"):
        places = ((rows["onset_s"] - rows["onset_s"].min()) / window_s).round().astype(int)
        if len(rows) < _LEAST_COVERAGE * (places.max() + 1):
            continue  # scattered windows make no night
        stages = rows[["label", "predicted"]].set_axis(places)
        stages = stages.reindex(range(places.max() + 1), fill_value=NO_STAGE)
        expert = Hypnogram(tuple(stages["label"]), window_s, classes).statistics()
        model = Hypnogram(tuple(stages["predicted"]), window_s, classes).statistics()
        records += [(recording, name, expert[name], model[name]) for name in COMPARED_STATISTICS]
    table = pd.DataFrame(records, columns=["recording", "statistic", "expert", "model"])
    return table.astype({"expert": float, "model": float}).dropna()


def limits_of_agreement(nights: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Return Bland and Altman's bias and limits for each statistic from `night_statistics`.

    The bias is the mean of model less expert. The limits lie 1.96 standard deviations either side.
    """
    limits = {}
    for name, rows in nights.groupby("statistic", sort=False):
        differences = rows["model"] - rows["expert"]
        bias, reach = float(differences.mean()), 1.96 * float(differences.std())
        limits[name] = {
            "recordings": len(rows),
            "expert_mean": float(rows["expert"].mean()),
            "bias": bias,
            "low": bias - reach,
            "high": bias + reach,
        }
    return limits

"""Calibration, errors at transitions, and the agreement of sleep statistics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from vigilab.evaluation import menghini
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


def night_statistics(
    predictions: pd.DataFrame, window_s: float, times_in_bed: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Return the expert's and the model's sleep statistics over each recording's time in bed.

    `times_in_bed` maps a recording to its `time_in_bed` in dataset.json. Without one, that time
    runs from the first test window to the last. Windows that were not tested count as unscored.
    """
    classes = tuple(classes_of(predictions))
    records = []
    for recording, rows in predictions.groupby("recording"):
        first_s = rows["onset_s"].min()
        n_windows = round((rows["onset_s"].max() - first_s) / window_s) + 1
        if len(rows) < _LEAST_COVERAGE * n_windows:
            continue  # scattered windows make no night
        if time_in_bed := (times_in_bed or {}).get(recording):
            first_s, n_windows = time_in_bed["first_onset_s"], time_in_bed["windows"]
        places = ((rows["onset_s"] - first_s) / window_s).round().astype(int)
        if not places.between(0, n_windows - 1).any():
            continue
        stages = rows[["label", "predicted"]].set_axis(places)
        stages = stages.reindex(range(n_windows), fill_value=NO_STAGE)
        expert = Hypnogram(tuple(stages["label"]), window_s, classes).statistics()
        model = Hypnogram(tuple(stages["predicted"]), window_s, classes).statistics()
        records += [(recording, name, expert[name], model[name]) for name in COMPARED_STATISTICS]
    table = pd.DataFrame(records, columns=["recording", "statistic", "expert", "model"])
    return table.astype({"expert": float, "model": float}).dropna()


def limits_of_agreement(
    nights: pd.DataFrame, subjects: Mapping[str, str] | None = None
) -> dict[str, dict[str, Any]]:
    """Return Bland and Altman's bias and limits for each statistic from `night_statistics`.

    The bias is the mean of model less expert. The limits lie 1.96 standard deviations either side.
    `menghini` holds the full analysis, for which `subjects` maps each recording to its person.
    """
    limits = {}
    for name, rows in nights.groupby("statistic", sort=False):
        expert, model = rows["expert"].to_numpy(), rows["model"].to_numpy()
        people = [(subjects or {}).get(recording, recording) for recording in rows["recording"]]
        limits[name] = {
            "recordings": len(rows),
            "expert_mean": float(expert.mean()),
            **menghini.flat_limits(model - expert),
            "menghini": menghini.analyse(expert, model, people),
        }
    return limits

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_results import CLASSES, random_predictions
from sklearn import metrics as reference

from vigilab.evaluation.metrics import figures_of, summarise
from vigilab.runs.predictions import read_predictions, write_predictions


@given(st.integers(0, 10_000), st.integers(1, 40))
def test_figures_equal_scikit_learns_also_with_absent_classes(seed, n):
    table = random_predictions(seed, n)
    pair, figures = (table["label"], table["predicted"]), figures_of(table)
    with warnings.catch_warnings(action="ignore"):
        expected = {
            "accuracy": reference.accuracy_score(*pair),
            "balanced_accuracy": reference.balanced_accuracy_score(*pair),
            "macro_f1": reference.f1_score(*pair, average="macro"),
            "kappa": reference.cohen_kappa_score(*pair),
            "macro_precision": reference.precision_score(*pair, average="macro"),
            "weighted_precision": reference.precision_score(*pair, average="weighted"),
            "weighted_f1": reference.f1_score(*pair, average="weighted"),
        }
        used = sorted({*pair[0], *pair[1]})
        expected["one_vs_rest_accuracy"] = np.mean(
            [reference.accuracy_score(pair[0] == name, pair[1] == name) for name in used]
        )
        expected["mean_specificity"] = np.nanmean(
            [reference.recall_score(pair[0] != c, pair[1] != c, zero_division=np.nan) for c in used]
        )
        probabilities = table[[f"p_{name}" for name in sorted(CLASSES)]]
        expected["loss"] = reference.log_loss(pair[0], probabilities, labels=CLASSES)
        rates = reference.precision_recall_fscore_support(
            *pair, labels=CLASSES, zero_division=np.nan
        )
        matrix = reference.confusion_matrix(*pair, labels=CLASSES)
        specificity = [
            reference.recall_score(pair[0] != name, pair[1] != name, zero_division=np.nan)
            for name in CLASSES
        ]
    assert {name: figures[name] for name in expected} == pytest.approx(expected, nan_ok=True)
    assert figures["confusion_matrix"] == matrix.tolist()
    names = ("precision", "sensitivity", "f1", "windows", "specificity")
    for key, values in zip(names, (*rates, specificity), strict=True):
        np.testing.assert_allclose([figures["per_class"][name][key] for name in CLASSES], values)


def test_two_classes_add_ranking_figures():
    table = random_predictions(0, 200, ["rest", "stress"])
    truth, figures = table["label"] == "stress", figures_of(table)
    assert figures["auroc"] == pytest.approx(reference.roc_auc_score(truth, table["p_stress"]))
    assert figures["f1"] == pytest.approx(reference.f1_score(truth, table["predicted"] == "stress"))


def test_groups_are_scored_on_their_own_rows():
    table = random_predictions(0, 200)
    kappas = [
        reference.cohen_kappa_score(rows["label"], rows["predicted"])
        for _, rows in table.groupby("subject")
    ]
    summary = summarise(table)
    assert [group["kappa"] for group in summary["per_subject"].values()] == pytest.approx(kappas)
    assert summary["over_subjects"]["kappa"] == pytest.approx(
        {"mean": np.mean(kappas), "sd": np.std(kappas, ddof=1)}
    )


def test_users_text_survives_the_file_and_is_no_formula(tmp_path):
    table = random_predictions(0, 60, subjects=("007", "NA", "=1+1", "'quoted", 'a,"b"', "Zoë"))
    write_predictions(tmp_path / "p.csv", table)
    assert ",=" not in (tmp_path / "p.csv").read_text()
    pd.testing.assert_frame_equal(read_predictions(tmp_path / "p.csv"), table)

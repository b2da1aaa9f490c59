import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ECG, train
from random_results import CLASSES, random_predictions
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss

from vigilab.cli import main
from vigilab.evaluation.diagnostics import (
    calibration,
    limits_of_agreement,
    night_statistics,
    transition_errors,
)

pytestmark = pytest.mark.draws_plots


def night(recording, labels, predicted, onsets=None):
    onsets = 30.0 * np.array(onsets or range(len(labels.split())))
    columns = {
        "recording": recording,
        "onset_s": onsets,
        "label": labels.split(),
        "predicted": predicted.split(),
    }
    return pd.DataFrame(columns | {f"p_{name}": 0.2 for name in CLASSES})


def test_calibration_equals_scikit_learns():
    table = random_predictions(0, 500)
    found, probabilities = calibration(table), table.filter(like="p_")
    probabilities = probabilities.div(probabilities.sum(axis=1), axis=0)  # they were rounded
    accuracy, confidence = calibration_curve(
        table["label"] == table["predicted"], probabilities.max(axis=1), n_bins=10
    )
    np.testing.assert_allclose(
        pd.DataFrame(found["bins"])[["accuracy", "confidence"]].T, [accuracy, confidence]
    )
    assert found["brier"] == pytest.approx(
        brier_score_loss(table["label"].map(CLASSES.index), probabilities)
    )


def test_transitions_cross_neither_recordings_nor_gaps():
    first = night("a", "W W W N2 N2 N2 N2", "W W N2 N2 N2 N2 W")
    second = night("b", "REM REM N3", "REM REM N3", onsets=[7, 8, 20])
    found = pd.DataFrame(transition_errors(pd.concat([first, second], ignore_index=True), 30)).T
    assert found["windows"].tolist() == [2, 2, 6]
    assert found["share_of_errors"].tolist() == [0.5, 0, 0.5]


def test_limits_of_agreement():
    nights = pd.concat(
        [night("a", "W N2 N2 W", "N2 N2 N2 N2"), night("b", "N2 N2 W W", "N2 N2 W W")],
        ignore_index=True,
    )
    limits = limits_of_agreement(night_statistics(nights, 30))
    assert limits["total_sleep_min"]["bias"] == 0.5
    assert limits["total_sleep_min"]["high"] == pytest.approx(0.5 + 1.96 * np.std([1, 0], ddof=1))
    assert "rem_latency_min" not in limits


def test_the_command_rebuilds_a_moved_run_with_pdf_figures(sleep_run, tmp_path):
    run = shutil.copytree(sleep_run.run.path, tmp_path / "moved")
    for name in ("report.html", "metrics.json", "predictions.csv"):
        (run / name).unlink()
    main(["report", str(run), "--format", "pdf"])
    for name in ("report.html", "metrics.json", "predictions.csv"):
        assert (run / name).read_bytes() == (sleep_run.run.path / name).read_bytes()
    figures = {path.stem for path in run.glob("figures/*.pdf")}
    assert {"bland_altman", "calibration", "accuracy_per_recording", "confusion_matrix"} <= figures
    assert (
        pd.read_csv(run / "tables/overall.csv")["Pooled"][3] == sleep_run.metrics["pooled"]["kappa"]
    )
    ceiling = pd.read_csv(run / "tables/review_ceiling.csv", index_col="Reviewed")
    assert ceiling["Kappa at most"]["0%"] == pytest.approx(sleep_run.metrics["pooled"]["kappa"])
    assert "review_ceiling" in figures
    assert "toprule" in (run / "tables/transitions.tex").read_text()
    assert "://" not in (run / "report.html").read_text()


def test_the_papers_figure_stands_beside_ours_only_for_its_model(tmp_path):
    settings = [
        "experiment=cho_type2",
        *ECG,
        "split.k=2",
        "split.folds=[0]",
        "trainer.max_epochs=1",
        "data.window_s=30",
    ]
    train(tmp_path / "cnn", *settings)
    table = pd.read_csv(tmp_path / "cnn/tables/paper.csv")
    assert table["The paper's"][0] == 0.766
    assert table.columns[2] == "Ours, on demo_ecg (simulated data)"
    train(tmp_path / "hrv", *settings, "model=hrv")
    assert not (tmp_path / "hrv/tables/paper.csv").exists()

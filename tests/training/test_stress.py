import numpy as np
import pytest
import scipy.special
import torch
from helpers import ECG, SHARED, dataset_of, needs_shared, train
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from vigilab.errors import UserError
from vigilab.networks.saved.weights import load_model


def test_calibration_helps_is_never_scored_and_is_declared(tmp_path):
    data = ["data=demo_ecg", "data.minutes=6", "model=hrv", "split=kfold", "split.k=3"]
    plain, calibrated = (
        train(tmp_path / "a", *data),
        train(tmp_path / "b", *data, "data.calibration_s=60"),
    )
    assert calibrated.metrics["pooled"]["auroc"] > max(plain.metrics["pooled"]["auroc"], 0.97)
    assert calibrated.predictions["onset_s"].min() == 60
    assert len(calibrated.predictions) == len(plain.predictions) - 12 * 6
    assert "Calibration was used" in (tmp_path / "b" / "report.html").read_text()
    assert load_model(calibrated.run.fold(0).model)[1].calibration_s == 60


def test_type_three_retrains_stage_eight_and_a_new_classifier(tmp_path):
    simulated = [
        "pretrain=demo_ecg",
        "pretrain.seed=1",
        "pretrain.n_subjects=1",
        "pretrain.minutes=2",
    ]
    quick = ["split.k=2", "split.folds=[0]", "trainer.max_epochs=1", "data.calibration_s=20"]
    results = train(tmp_path, "experiment=cho_type3", *ECG, *simulated, *quick)
    before, after = (
        load_model(path / "fold_00/model")[0].state_dict()
        for path in (tmp_path / "pretraining", tmp_path)
    )
    assert {
        name.split(".")[0] for name in before if not torch.equal(before[name], after[name])
    } == {"stage8", "head"}
    assert (before["head.weight"] - after["head.weight"]).abs().max() > 5e-4  # not one step away
    assert results.histories()["lr"].tolist() == pytest.approx([1e-4])
    assert results.metrics["window_ms"] > 0
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in ("t-SNE", "ROC and precision-recall", "Average precision"))


@pytest.mark.parametrize(
    ("model", "reference"),
    [
        ("raw_tree", DecisionTreeClassifier(random_state=0)),
        ("raw_knn", KNeighborsClassifier()),
        ("raw_logistic", LogisticRegression(max_iter=2000)),
        ("raw_forest", RandomForestClassifier(random_state=0, bootstrap=False)),
        ("raw_svm", SVC()),
    ],
)
def test_baselines_answer_as_scikit_learns_do_on_the_scaled_windows(tmp_path, model, reference):
    # Without these, the answers would depend on the seed and the order of the windows.
    fixed = {k: v for k, v in reference.get_params().items() if k in ("random_state", "bootstrap")}
    settings = [f"+model.phases.main.estimator.{k}={v}" for k, v in fixed.items() if v is not None]
    results = train(tmp_path, *ECG, f"model={model}", *settings)
    (split,), recordings = results.run.splits(), dataset_of(*ECG).recordings
    (x, y), (tested, _) = (
        (
            np.concatenate(
                [r.windows()[r.labels >= 0] for r in recordings if r.subject in subjects]
            ),
            np.concatenate([r.labels[r.labels >= 0] for r in recordings if r.subject in subjects]),
        )
        for subjects in (split["train"], split["test"])
    )
    reference.fit((x - x.mean()) / x.std(), y)
    tested = (tested - x.mean()) / x.std()
    if model == "raw_svm":
        expected = scipy.special.expit(reference.decision_function(tested))
    else:
        expected = reference.predict_proba(tested)[:, 1]
    np.testing.assert_allclose(results.predictions["p_stress"], expected, atol=0.011)
    loaded = load_model(results.run.fold(0).model)[0](torch.from_numpy(tested)[None])
    np.testing.assert_allclose(loaded.softmax(-1)[0, :, 1], expected, atol=0.011)


def test_an_estimator_that_cannot_be_stored_is_refused(tmp_path):
    with pytest.raises(UserError, match="cannot be stored"):
        train(tmp_path, *ECG, "model=raw_svm", "+model.phases.main.estimator.kernel=linear")


def test_a_model_of_the_other_task_is_refused(tmp_path):
    with pytest.raises(UserError, match="data=demo_ecg"):
        train(tmp_path, "model=hrv")
    with pytest.raises(UserError, match="gives its label away"):
        train(tmp_path, "data=eegmat", f"data.root={tmp_path}", "model=vigilnet")


@needs_shared
def test_heart_rate_tells_real_arithmetic_from_rest(tmp_path):
    data = ["data=eegmat", f"data.root={SHARED / 'data/eegmat'}", "data.calibration_s=60"]
    assert (
        train(tmp_path, *data, "model=hrv", "split=kfold", "split.k=2").metrics["pooled"]["auroc"]
        > 0.85
    )

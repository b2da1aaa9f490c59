import numpy as np
import pytest
import torch
from helpers import NIGHT, QUICK, train, write_night
from imblearn.ensemble import BalancedBaggingClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from vigilab.config.composing import compose
from vigilab.data.module import FoldDataModule
from vigilab.data.samplers import Tiles
from vigilab.networks.layers.estimators import ESTIMATORS
from vigilab.networks.saved.weights import load_model
from vigilab.runs.folder import FoldFolder
from vigilab.training.callbacks import derived_seed
from vigilab.training.checkpoint import load_state
from vigilab.training.fold import start_fold
from vigilab.training.job import Job
from vigilab.training.phase import result_path

TINY = [
    "data.n_subjects=4",
    "data.hours=0.2",
    "trainer.max_epochs=1",
    "trainer.limit_train_batches=2",
    "batch_size=5",
]


def test_the_bank_is_learnt_first_and_then_frozen(tmp_path):
    weights = []
    for lr in (0.001, 0.01):
        results = train(
            tmp_path / str(lr),
            *TINY,
            "model=onemax_cnn_learned",
            f"model.phases.main.optimizer.lr={lr}",
        )
        weights.append(load_model(results.run.fold(0).model)[0].state_dict())
    assert results.histories()["phase"].tolist() == ["bank", "main"]
    assert weights[0]["frames.bank.weight"].abs().max() > 0
    for name in weights[0]:
        assert torch.equal(weights[0][name], weights[1][name]) == name.startswith("frames."), name
    assert "filter bank that fold 0 learnt" in (results.run.path / "report.html").read_text()


def test_the_ensemble_reports_all_three_learners(tmp_path):
    results = train(tmp_path, *TINY, "model=spectrotemporalnet")
    assert results.histories()["phase"].tolist() == ["temporal", "spectral", "main"]
    assert list(results.metrics["parts"]) == ["temporal", "spectral"]
    assert results.metrics["parts"]["spectral"]["windows"] == len(results.predictions)
    assert 'id="parts"' in (tmp_path / "report.html").read_text()
    state = load_model(results.run.fold(0).model)[0].state_dict()
    assert {int(value) for name, value in state.items() if name.endswith("tracked")} == {2}


def test_no_true_label_reaches_the_decoder_at_test_time(tmp_path):
    answers = []
    for attempt, stages in enumerate((NIGHT * 2, NIGHT[::-1] + ["N3"] * 10)):
        for seed, name in enumerate("abc"):
            write_night(tmp_path / "data", name, stages if name == "c" else NIGHT, seed)
        data = ["data=folder", f"data.root={tmp_path / 'data'}", "split=fixed", "split.test=[c]"]
        results = train(tmp_path / str(attempt), *data, "model=sleepeegnet", "trainer.max_epochs=1")
        answers.append(results.predictions.filter(like="p_"))
    assert answers[0].equals(answers[1])
    assert "decoder looks" in (results.run.path / "report.html").read_text()


def test_deepsleepnets_second_phase_slows_its_cnn(tmp_path):
    small = ["model.network.hidden=4", "model.network.context=3", "data.window_s=5"]
    job = Job.from_config(
        compose([*TINY, "model=deepsleepnet", *small, "trainer.limit_train_batches=1"])
    )
    training = start_fold(job, job.folds[0], FoldFolder(tmp_path))
    training.run()
    first, second = (load_state(result_path(training.folder, i))["weights"] for i in (0, 1))
    # Adam's first step is as long as its rate.
    steps = {name: float((second[name] - first[name]).abs().max()) for name in first}
    assert steps["cnn.branches.fine.3.0.weight"] == pytest.approx(1e-6, rel=0.05)
    assert steps["head.weight"] == pytest.approx(1e-4, rel=0.05)
    assert steps["cnn.head.weight"] == 0


@pytest.mark.parametrize(
    ("form", "estimator", "classes"),
    [
        ("trees", DecisionTreeClassifier(max_depth=4), [0, 2, 3]),
        ("trees", RandomForestClassifier(9, random_state=0), [0, 2, 3]),
        (
            "trees",
            BalancedBaggingClassifier(n_estimators=9, max_features=4, random_state=0),
            [0, 2, 3],
        ),
        ("linear", LogisticRegression(), [0, 2, 3]),
        ("linear", LogisticRegression(), [0, 1]),
        ("neighbours", KNeighborsClassifier(), [0, 2, 3]),
        ("support_vectors", SVC(), [0, 1]),
    ],
)
def test_stored_estimators_equal_scikit_learns(form, estimator, classes):
    rng = np.random.default_rng(0)
    labels = rng.choice(classes, 300)
    features = (rng.normal(size=(300, 6)) + labels[:, None] / 2).astype(np.float32)
    fitted, loaded = (ESTIMATORS[form](6, classes[-1] + 1) for _ in range(2))
    fitted.adopt(estimator.fit(features[:200], labels[:200]), features[:200], labels[:200])
    loaded.load_state_dict(fitted.state_dict())
    if hasattr(estimator, "predict_proba"):
        expected = estimator.predict_proba(features[200:])
    else:
        expected = 1 / (1 + np.exp(np.outer(estimator.decision_function(features[200:]), [1, -1])))
    answers = loaded(torch.from_numpy(features[200:])).softmax(dim=-1)
    np.testing.assert_allclose(answers[:, classes], expected, atol=1e-4)


def test_trees_go_through_the_same_splits_and_reports(tmp_path):
    results = train(tmp_path, "data.n_subjects=5", "data.hours=0.6", "model=iir_mmd_trees")
    assert results.metrics["pooled"]["kappa"] > 0.3
    assert len(load_model(results.run.fold(0).model)[0].head.roots) == 71


@pytest.mark.parametrize("average", [0, 1])
@pytest.mark.parametrize("val_size", [0, 1])
def test_norms_are_measured_anew_without_dropout(tmp_path, val_size, average):
    settings = ["model=tinysleepnet", "model.network.context=4", "batch_size=3", "split=all"]
    settings += [f"split.val_size={val_size}", "model.phases.main.norm_batches=1"]
    settings += [f"model.phases.main.average={average}"]
    job = Job.from_config(compose([*QUICK, *settings]))
    training = start_fold(job, job.folds[0], FoldFolder(tmp_path))
    training.run()
    source, seed = Tiles(training.train, 4), derived_seed(training.seed, 0)
    data = FoldDataModule(source, training.val, batch_size=3, seed=seed)
    norm = [m for m in training.network.modules() if isinstance(m, torch.nn.BatchNorm1d)][1]
    seen = []
    norm.register_forward_pre_hook(lambda _, inputs: seen.append(inputs[0].var(dim=(0, 2))))
    with torch.no_grad():
        training.network.eval()(next(data.unsharded_batches())["windows"])
    torch.testing.assert_close(norm.running_var, seen[0], rtol=0.01, atol=0)
    assert norm.momentum is not None

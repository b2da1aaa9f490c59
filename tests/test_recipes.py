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
from torch.optim.optimizer import register_optimizer_step_post_hook

from vigilab.config import compose
from vigilab.data.module import FoldDataModule
from vigilab.data.samplers import Tiles
from vigilab.networks.base import Shape
from vigilab.networks.estimators import ESTIMATORS
from vigilab.networks.saved import build_network, load_model
from vigilab.runs import FoldFolder
from vigilab.training.callbacks import derived_seed
from vigilab.training.fold import start_fold
from vigilab.training.job import Job
from vigilab.training.losses import LOSSES
from vigilab.training.module import module_for
from vigilab.training.recipe import Recipe
from vigilab.training.transfer import Start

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


def test_deepsleepnets_second_phase_slows_its_cnn():
    recipe = Recipe.from_config(compose(["model=deepsleepnet"]))
    network = build_network(recipe.network, Shape(5, 100, 30))
    optimizer = module_for(network, recipe.phases[1], torch.ones(5), Start()).optimisation(1)[
        "optimizer"
    ]
    rates = {p: group["lr"] for group in optimizer.param_groups for p in group["params"]}
    assert [rates[p] for p in network.cnn.branches.parameters()] == pytest.approx([1e-6] * 24)
    assert rates[network.head.weight] == 1e-4


def test_false_errors_weigh_classes_not_windows():
    probabilities = torch.tensor([[0.9, 0.1], [0.7, 0.3], [0.6, 0.4]])
    values = {
        name: float(loss(probabilities.log(), torch.tensor([0, 0, 1]), torch.ones(2)))
        for name, loss in LOSSES.items()
    }
    common, rare = (0.02 + 0.18) / 2, 0.72
    expected = {
        "nll": -np.log([0.9, 0.7, 0.4]).mean(),
        "mse": 0.92 / 3,
        "mfe": common + rare,
        "msfe": common**2 + rare**2,
    }
    assert values == pytest.approx(expected, abs=1e-6)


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


@pytest.mark.parametrize("val_size", [0, 1])
def test_the_weights_that_are_kept_are_the_average(tmp_path, val_size):
    settings = ["split=all", f"split.val_size={val_size}", "model.network.context=8"]
    job = Job.from_config(compose([*QUICK, *settings, "model.phases.main.average=1"]))
    training = start_fold(job, job.folds[0], FoldFolder(tmp_path))
    weight, steps = training.network.head.weight, []
    with register_optimizer_step_post_hook(lambda *_: steps.append(weight.detach().clone())):
        kept = training.run()["main"]["epoch"]
    torch.testing.assert_close(weight.detach(), torch.stack(steps[: 2 * kept]).mean(dim=0))
    assert not torch.allclose(weight, steps[2 * kept - 1])


@pytest.mark.parametrize(("share", "expected"), [(0, 1), (0.5, 2), (1, 4)])
def test_no_epoch_is_picked_too_early(tmp_path, share, expected):
    # Climbing the loss makes each epoch worse than the one before.
    phase = ["+model.phases.main.optimizer.maximize=true", "model.phases.main.monitor=loss"]
    phase += [f"model.phases.main.pick_after={share}", "trainer.max_epochs=4"]
    job = Job.from_config(compose([*QUICK, "model.network.context=8", *phase]))
    assert start_fold(job, job.folds[0], FoldFolder(tmp_path)).run()["main"]["epoch"] == expected

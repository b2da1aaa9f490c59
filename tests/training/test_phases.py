"""Each key of a phase, by what it does to a real fit."""

import dataclasses
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import probes
import pytest
import torch
from helpers import ECG, SMALL, dataset_of, train
from probes import SGD
from sklearn import metrics
from sklearn.utils.class_weight import compute_class_weight
from torch.nn.functional import one_hot

from vigilab.errors import UserError
from vigilab.networks.saved.weights import load_model
from vigilab.training.module import Classifier
from vigilab.training.recipe import Phase


@pytest.fixture
def fit(tmp_path):
    return partial(probes.fit, tmp_path)


def history(done):
    return pd.read_csv(done.training.folder.history)


def nll(p, labels, _, weights=(1,) * 5):
    return -(torch.tensor(weights).float()[labels] * p[range(len(p)), labels].log()).mean()


def class_errors(p, labels):
    errors = (p - one_hot(labels, 5)).square().sum(dim=1)
    return torch.stack([errors[labels == label].mean() for label in labels.unique()])


def assert_one_step_down(done, loss_of, rates=None):
    for name, gradient in done.gradients(loss_of).items():
        rate = (rates or {}).get(name.split(".")[0], SGD["lr"])
        torch.testing.assert_close(done.moved(name), -rate * gradient, atol=1e-6, rtol=1e-3)


def test_every_key_has_a_test_here():
    source = Path(__file__).read_text()
    keys = {field.name for field in dataclasses.fields(Phase)} - {"name"}
    assert {key for key in keys if f"def test_{key}_" not in source} == set()


def test_epochs_are_run_and_capped_by_the_trainer(fit, tmp_path):
    assert len(fit(epochs=3).steps) == 3
    assert len(probes.fit(tmp_path / "capped", "trainer.max_epochs=2", epochs=3).steps) == 2


def test_batch_size_divides_the_epoch(fit):
    done = fit(batch_size=24)
    assert [len(batch) for batch in done.batches] == [24] * (len(done.everything()[1]) // 24)
    assert np.array_equal(np.sort(done.labels_seen()), done.everything()[1].sort().values)


@pytest.mark.parametrize(("chance", "masked"), [(0, 0), (0.5, 0.375)])
def test_input_dropout_masks_inputs_but_never_all(fit, chance, masked):
    network = {"_target_": "probes.InputsProbe"}
    done = fit("data.inputs=[eeg,eog]", network=network, input_dropout=chance, epochs=3)
    is_masked = torch.cat(done.batches)[..., 0].isnan()
    assert not is_masked.all(dim=2).any()
    assert float(is_masked.float().mean()) == pytest.approx(masked, abs=0.05)


def test_passes_repeat_every_window_within_the_epoch(fit):
    done = fit(passes=3, batch_size=72)
    counts = torch.cat(done.batches).flatten(1).unique(dim=0, return_counts=True)[1]
    assert counts.tolist() == [3] * len(done.everything()[1])
    assert len(history(done)) == 1


def test_optimizer_takes_its_class_and_arguments(fit):
    def with_decay(p, labels, w):
        return nll(p, labels, w) + 0.15 * sum(value.square().sum() for value in w.values())

    done = fit(optimizer=SGD | {"lr": 0.02, "weight_decay": 0.3})
    assert_one_step_down(done, with_decay, {"body": 0.02, "head": 0.02})


@pytest.mark.parametrize(
    ("scheduler", "expected"),
    [
        ("torch.optim.lr_scheduler.ExponentialLR", [1, 1, 0.5, 0.5]),
        ("vigilab.training.schedules.warmup", [1 / 3, 2 / 3, 1, 1]),
        ("vigilab.training.schedules.warmup_cosine", [0.5, 1, 1, 0.5]),
    ],
)
def test_scheduler_moves_by_epoch_or_by_step(fit, scheduler, expected):
    arguments = {"ExponentialLR": {"gamma": 0.5}, "warmup": {"steps": 3}}
    arguments = arguments.get(scheduler.rpartition(".")[2], {"warmup": 0.5})
    # With every gradient clipped to a norm of 0.01, a step's length shows the rate.
    done = fit(scheduler={"_target_": scheduler} | arguments, epochs=2, passes=2, clip=0.01)
    flat = torch.stack(
        [torch.cat([v.flatten() for v in w.values()]) for w in (done.before, *done.steps)]
    )
    assert (flat.diff(dim=0).norm(dim=1) / 0.001).tolist() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("loss", "by_hand"),
    [
        ("nll", nll),
        ("mse", lambda p, labels, _: (p - one_hot(labels, 5)).square().sum(dim=1).mean()),
        ("mfe", lambda p, labels, _: class_errors(p, labels).sum()),
        ("msfe", lambda p, labels, _: class_errors(p, labels).square().sum()),
    ],
)
def test_loss_is_what_is_descended(fit, loss, by_hand):
    assert_one_step_down(fit(loss=loss), by_hand)


def test_top_level_keys_reach_the_phase(fit):
    done = fit("loss=mfe", "balance=batches", "batch_size=10", "trainer.limit_train_batches=1")
    phase = done.training.job.recipe.phases[0]
    assert (phase.loss, np.bincount(done.labels_seen()).tolist()) == ("mfe", [2] * 5)


def test_class_weights_multiply_each_classs_loss(fit):
    done = fit(class_weights={"N1": 3, "REM": 0})
    assert_one_step_down(done, partial(nll, weights=[1, 3, 1, 1, 0]))


def test_balance_by_weights_is_scikit_learns(fit):
    done = fit(balance="weights")
    weights = compute_class_weight("balanced", classes=np.arange(5), y=done.everything()[1].numpy())
    assert_one_step_down(done, partial(nll, weights=weights))


@pytest.mark.parametrize("balance", ["batches", "oversample", "smote", "smote_tomek"])
def test_balance_by_sampling_changes_what_is_seen(fit, balance):
    # Short windows are near enough to be linked.
    done = fit("data.rate=1", "data.window_s=3", balance=balance)
    real, seen = np.bincount(done.everything()[1]), done.labels_seen()
    counts = np.bincount(seen[seen >= 0])
    if balance == "batches":
        assert np.ptp(counts) <= 1 < np.ptp(real)
    elif balance == "oversample":
        assert counts.tolist() == [real.max()] * 5
    else:
        assert (seen < 0).sum() == pytest.approx((real.max() - real).sum(), rel=0.3)
        assert (counts.sum() < real.sum()) == (balance == "smote_tomek")


class CountsLabels(Classifier):
    def training_logits(self, batch):
        self.network.told = batch["labels"]
        return super().training_logits(batch)


@pytest.mark.parametrize("packed", [True, False])
def test_pack_extra_makes_the_balance_of_sequences_exact(fit, packed):
    module = {"_target_": "test_phases.CountsLabels"}
    done = fit(balance="smote", pack_extra=packed, network={"context": 10}, module=module)
    labels = done.training.network.told.flatten()
    shares = np.bincount(labels[labels >= 0]) / (labels >= 0).sum().item()
    assert (np.abs(shares - 0.2).max() < 0.025) == packed
    if packed:
        real = done.labels_seen() >= 0
        assert set(real.reshape(-1, 10).sum(axis=1)) == {0, 10}


def test_module_replaces_the_training_step(fit):
    done = fit(module={"_target_": "test_phases.CountsLabels"})
    assert done.training.network.told.flatten().tolist() == done.labels_seen().tolist()


def test_augment_changes_training_windows_only(fit):
    done = fit(augment={"clamp": {"_target_": "torch.nn.ReLU"}, "off": None})
    assert done.batches[0].min() == 0
    windows, labels = done.everything("val")
    logits = done.training.network.eval()(windows[:, None])[:, 0]
    expected = nll(logits.softmax(-1), labels, None).item()
    assert done.row["val_loss"] == pytest.approx(expected, rel=1e-5)


def test_clip_bounds_the_gradients_norm(fit):
    done = fit(clip=0.05)
    norm = torch.cat([gradient.flatten() for gradient in done.gradients(nll).values()]).norm()
    assert norm > 0.1
    assert_one_step_down(done, lambda *given: nll(*given) * 0.05 / norm)


@pytest.mark.parametrize("layers", ["head", "*"])
def test_penalty_is_added_for_the_named_weights(fit, layers):
    def penalised(p, labels, w):
        matrices = [w["head.weight"], *([w["body.weight"]] if layers == "*" else [])]
        return nll(p, labels, w) + sum(
            0.2 * m.abs().sum() + 0.7 * m.square().sum() for m in matrices
        )

    assert_one_step_down(fit(penalty={"layers_named": layers, "l1": 0.2, "l2": 0.7}), penalised)


def test_lr_scales_apply_by_layer(fit):
    assert_one_step_down(fit(lr_scales={"body": 0.25}), nll, {"body": 0.025})


def test_freeze_holds_a_layer(fit):
    assert_one_step_down(fit(freeze="head"), nll, {"head": 0})


def test_part_trains_only_the_inner_network(fit):
    done = fit(part="inner", network={"inner": True})
    assert {name for name in done.before if done.moved(name).any()} == {
        name for name in done.before if name.startswith("inner.")
    }


def test_monitor_keeps_the_epoch_that_did_best_by_that_figure(tmp_path):
    scores = {
        "accuracy": lambda labels, p: metrics.accuracy_score(labels, p.argmax(1)),
        "kappa": lambda labels, p: metrics.cohen_kappa_score(labels, p.argmax(1)),
        "macro_f1": lambda labels, p: metrics.f1_score(labels, p.argmax(1), average="macro"),
        "loss": lambda labels, p: -nll(p, labels, None).item(),
    }
    kept = set()
    for monitor, score in scores.items():
        # So high a rate makes the figures jump about.
        done = probes.fit(tmp_path / monitor, monitor=monitor, epochs=14, optimizer=SGD | {"lr": 4})
        (windows, labels), network = done.everything("val"), done.training.network
        chosen = {name: value.clone() for name, value in done.after.items()}
        values = []
        for weights in done.steps:
            network.load_state_dict(weights)
            values.append(score(labels, network(windows[:, None])[:, 0].detach().softmax(-1)))
        assert values[done.row["epoch"] - 1] == pytest.approx(max(values)), monitor
        torch.testing.assert_close(chosen, done.steps[done.row["epoch"] - 1])
        kept.add(done.row["epoch"])
    assert len(kept) > 1


# Climbing the loss makes each epoch worse than the one before.
WORSENING = {"optimizer": SGD | {"maximize": True}, "epochs": 6, "monitor": "loss"}


def test_monitor_breaks_a_tie_by_the_loss(fit):
    done = fit(monitor="accuracy", epochs=3, optimizer=SGD | {"lr": 1e-4})
    rows = history(done)
    assert (rows["val_accuracy"].nunique(), rows["val_loss"].nunique()) == (1, 3)
    assert done.row["val_loss"] == pytest.approx(rows["val_loss"].min(), rel=1e-9)


def test_monitor_last_keeps_the_last_epoch(fit):
    done = fit(**WORSENING | {"monitor": "last"})
    torch.testing.assert_close(done.after, done.steps[5])


@pytest.mark.parametrize(("share", "expected"), [(0, 1), (0.5, 3), (1, 6)])
def test_pick_after_passes_over_the_early_epochs(fit, share, expected):
    done = fit(**WORSENING, pick_after=share)
    torch.testing.assert_close(done.after, done.steps[expected - 1])


def test_patience_stops_a_phase_that_gets_no_better(fit):
    assert len(fit(**WORSENING, patience=2).steps) == 3


@pytest.mark.parametrize("val_size", [0, 1])
def test_average_is_what_is_kept(fit, val_size):
    done = fit(f"split.val_size={val_size}", average=1, epochs=2, passes=2)
    mean = torch.stack([weights["head.weight"] for weights in done.steps]).mean(dim=0)
    torch.testing.assert_close(done.after["head.weight"], mean)


class Normed(probes.Probe):
    def __init__(self, shape):
        super().__init__(shape)
        self.body = torch.nn.Sequential(
            torch.nn.Dropout(0.5), torch.nn.BatchNorm1d(3), torch.nn.Linear(3, 4)
        )


@pytest.mark.parametrize("count", [0, 1])
def test_norm_batches_measure_the_statistics_without_dropout(fit, count):
    done = fit(norm_batches=count, network={"_target_": "test_phases.Normed"})
    true = done.everything()[0][:, :3].var(dim=0)
    assert torch.allclose(done.after["body.1.running_var"], true, rtol=1e-4) == bool(count)


@pytest.mark.parametrize("with_val", [True, False])
def test_with_val_trains_on_the_validation_subjects_too(fit, with_val):
    done = fit(with_val=with_val)
    assert (done.labels_seen("val") >= 0).sum() == with_val * len(done.everything("val")[1])
    assert (done.labels_seen() >= 0).sum() == len(done.everything()[1])
    assert ("val_loss" in done.row) != with_val


def test_with_val_cannot_pick_an_epoch_or_reach_a_test_subject(fit):
    with pytest.raises(UserError, match="monitor=last"):
        fit(with_val=True, monitor="kappa")
    with pytest.raises(UserError, match="would train on the test subjects"):
        fit("split.pick_on=test", with_val=True)


def test_estimator_takes_its_arguments(tmp_path):
    results = train(
        tmp_path, *SMALL, "model=iir_mmd_trees", "model.phases.main.estimator.n_estimators=4"
    )
    assert len(load_model(results.run.fold(0).model)[0].head.roots) == 4


@pytest.mark.parametrize(
    ("balance", "share"), [("none", 1 / 3), ("weights", 0.5), ("oversample", 0.5)]
)
def test_an_estimator_is_balanced_too(tmp_path, balance, share):
    rows = (f"{r.name},0,80,rest\n{r.name},80,120,stress\n" for r in dataset_of(*ECG).recordings)
    (tmp_path / "labels.csv").write_text("recording,start,end,label\n" + "".join(rows))
    data = [*ECG, f"data.intervals={tmp_path / 'labels.csv'}", f"balance={balance}"]
    # Held so tightly, it answers with each class's share of the training weight.
    results = train(tmp_path / "run", *data, "model=hrv", "model.phases.main.estimator.C=1e-4")
    assert results.predictions["p_stress"].mean() == pytest.approx(share, abs=0.02)

"""`import vigilab`, and its module and data under a user's own Trainer."""

import json
import logging
import pickle
import subprocess
import sys

import hydra
import numpy as np
import pandas as pd
import pytest
import torch
from helpers import ECG, SMALL, noise
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger

import vigilab
from vigilab.errors import UserError
from vigilab.training import Classifier

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(many workers|LeafSpec|logging interval|in eval mode|No (positive|negative))",
    "ignore:.*(is not empty|resuming|callbacks used to create|across ranks is zero)",
    "ignore:.*(have no .val_dataloader|batches=1)",
)
FOLDS = [*SMALL, "data.nights=2", "split=kfold", "split.k=2"]


def trainer(tmp_path, **settings):
    quiet = {"enable_progress_bar": False, "enable_model_summary": False, "logger": False}
    quiet |= {"enable_checkpointing": False, "max_epochs": 1, "default_root_dir": tmp_path}
    return Trainer(**quiet | settings)


def test_importing_it_imports_nothing_heavy():
    code = "import sys, vigilab; print(dir(vigilab), {'torch', 'numpy', 'hydra'} & {*sys.modules})"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert said.endswith("set()\n")
    assert all(f"'{name}'" in said for name in ("build", "save", "train", "evaluate", "score"))
    assert not hasattr(vigilab, "nothing")


@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed"])
def test_test_and_predict_agree_with_a_run(sleep_run, tmp_path, precision):
    module, data = vigilab.build(*FOLDS, f"init_from={sleep_run.run.path}", fold=1)
    own = trainer(tmp_path, precision=precision)
    rows = pd.concat(own.predict(module, datamodule=data), ignore_index=True)
    expected = sleep_run.predictions.query("fold == 1").reset_index(drop=True)
    pd.testing.assert_frame_equal(rows, expected, check_dtype=False)
    (figures,) = own.test(module, datamodule=data, verbose=False)
    for name in ("kappa", "accuracy", "macro_f1", "loss"):
        assert figures[f"test_{name}"] == pytest.approx(
            sleep_run.metrics["per_fold"]["1"][name], abs=1e-5
        )


def test_fit_sees_no_test_subject_and_the_saved_model_scores(tmp_path, monkeypatch):
    module, data = vigilab.build(*FOLDS)
    seen, kind = set(), type(data.train.windows.recordings[0])
    read = kind.windows
    monkeypatch.setattr(kind, "windows", lambda own, *a: seen.add(own.subject) or read(own, *a))
    own = trainer(tmp_path, max_epochs=2, logger=CSVLogger(tmp_path))
    own.fit(module, datamodule=data)
    assert seen == {*data.fold.train, *data.fold.val}
    rows = pd.concat(own.predict(module, datamodule=data), ignore_index=True)
    own.test(module, datamodule=data, verbose=False)
    logged = pd.read_csv(next(tmp_path.rglob("metrics.csv")))
    assert logged[["train_loss", "val_kappa", "test_kappa"]].count().tolist() == [2, 2, 1]

    for _ in range(2):
        path = vigilab.save(module, tmp_path / "mine")
    tested = vigilab.evaluate(path, "data=demo", *FOLDS[:3], f"run_dir={tmp_path / 'tested'}")
    pd.testing.assert_frame_equal(tested.predictions, rows, check_dtype=False, atol=1e-6)
    network, card = vigilab.load_model(path)
    assert card.training_subjects == data.fold.train
    answers = [vigilab.score(m, noise(90), rate=100).probabilities for m in (path, (network, card))]
    np.testing.assert_array_equal(*answers)
    with pytest.raises(UserError, match="would be lost"):
        vigilab.save(module, tmp_path)
    with pytest.raises(UserError, match="not a module from"):
        vigilab.save(module.network, tmp_path / "other")


def test_a_checkpoint_of_weights_only_holds_them_too(tmp_path):
    module, data = vigilab.build(*SMALL, "batch_size=2", "model.phases.main.average=2")
    best = ModelCheckpoint(tmp_path, monitor="val_loss", save_weights_only=True)
    own = trainer(tmp_path, max_epochs=3, callbacks=[best], enable_checkpointing=True)
    own.fit(module, datamodule=data)
    (again,) = own.validate(module, data, "best", verbose=False)
    assert again["val_loss"] == pytest.approx(float(best.best_model_score))


def test_bare_loaders_train_as_the_datamodule_does(tmp_path):
    weights = []
    for is_bare in (False, True):
        module, data = vigilab.build(
            *SMALL,
            "model=tinysleepnet",
            "batch_size=2",
            "model.network.context=2",
            "model.phases.main.norm_batches=1",
        )
        torch.manual_seed(0)
        given = (data.train_dataloader(), data.val_dataloader()) if is_bare else (data,)
        trainer(tmp_path, limit_train_batches=2, limit_val_batches=1).fit(module, *given)
        weights.append(module.state_dict())
    torch.testing.assert_close(*weights)
    assert next(v for k, v in weights[0].items() if "num_batches" in k) == 1


def test_it_leaves_the_callers_seed_logs_and_hydra_alone(monkeypatch):
    found, level = [], logging.getLogger("pytorch_lightning").level
    with hydra.initialize(version_base="1.3"):
        for seed in "12":
            monkeypatch.setenv("PL_GLOBAL_SEED", seed)
            state = torch.get_rng_state()
            found.append(vigilab.build(*SMALL))
            assert torch.equal(torch.get_rng_state(), state)
        assert hydra.compose(overrides=["+mine=1"]) == {"mine": 1}
    assert not torch.equal(*(module.network.head.weight for module, _ in found))
    assert found[0][1].fold == found[1][1].fold
    assert logging.getLogger("pytorch_lightning").level == level == logging.INFO


def test_lightnings_checkpoints_hold_the_weights_that_were_judged(tmp_path):
    """vigilnet validates an average of its weights."""
    settings = [*SMALL, "batch_size=2", "model.phases.main.average=2", "model.network.context=8"]
    module, data = vigilab.build(*settings)
    best = ModelCheckpoint(tmp_path, monitor="val_loss", save_last=True)
    stop = EarlyStopping("val_loss", min_delta=9, patience=2)
    own = trainer(tmp_path, max_epochs=9, callbacks=[best, stop], enable_checkpointing=True)
    own.fit(module, datamodule=data)
    assert own.current_epoch == 3
    last = own.callback_metrics["val_loss"]
    assert own.validate(module, datamodule=data, verbose=False)[0]["val_loss"] == pytest.approx(
        last
    )
    fresh, _ = vigilab.build(*settings)
    (again,) = trainer(tmp_path).validate(fresh, data, best.best_model_path, verbose=False)
    assert again["val_loss"] == pytest.approx(float(best.best_model_score))

    class Start(Callback):
        def on_train_batch_start(self, trainer, module, batch, index):
            self.head = getattr(self, "head", module.network.head.weight.detach().clone())

    # Training goes on from the weights themselves, not from their average.
    stored, start = torch.load(best.best_model_path, weights_only=True), Start()
    live = next(own for own in stored["callbacks"].values() if "head.weight" in own)["head.weight"]
    callbacks = [start, ModelCheckpoint(tmp_path, monitor="val_loss"), EarlyStopping("val_loss")]
    resumed = trainer(tmp_path, max_epochs=4, callbacks=callbacks, enable_checkpointing=True)
    resumed.fit(fresh, data, ckpt_path=best.best_model_path)
    assert torch.equal(start.head, live)
    assert not torch.equal(live, stored["state_dict"]["network.head.weight"])


def test_a_module_is_not_tested_on_people_whom_it_has_met(tmp_path):
    (module, first), (_, second) = (vigilab.build(*FOLDS, fold=fold) for fold in (0, 1))
    own = trainer(tmp_path, limit_train_batches=1)
    own.predict(module, datamodule=first)
    own.save_checkpoint(tmp_path / "untrained.ckpt", weights_only=True)
    for call, given in ((own.test, second), (own.predict, second.test_dataloader())):
        with pytest.raises(UserError, match="a leak"):
            call(module, given)
    trainer(tmp_path, limit_train_batches=1).fit(module, second.train_dataloader())
    with pytest.raises(UserError, match="a leak"):
        trainer(tmp_path).test(module, datamodule=first)
    trainer(tmp_path).test(module, first, tmp_path / "untrained.ckpt", verbose=False)


def test_a_later_phase_remembers_whom_the_earlier_one_met(tmp_path):
    (earlier, first), (_, second) = (vigilab.build(*FOLDS, fold=fold) for fold in (0, 1))
    with pytest.raises(UserError, match="whom fold 1 tests: a leak"):
        vigilab.build(*FOLDS, fold=1, after=earlier)
    later, data = vigilab.build(*SMALL, "data.seed=1", after=earlier)
    card = vigilab.load_model(vigilab.save(later, tmp_path / "model")).card
    assert card.training_subjects == sorted({*first.fold.train, *data.fold.train})
    assert card.validation_subjects == sorted({*first.fold.val, *data.fold.val})
    with pytest.raises(UserError, match="a leak"):
        trainer(tmp_path).test(later, datamodule=second)


@pytest.mark.parametrize("mode", ["train", "eval"])
def test_frozen_layers_stay_as_they_are_whatever_mode_the_user_left(tmp_path, mode):
    settings = [*SMALL, "model=tinysleepnet", "batch_size=2", "model.network.context=2"]
    frozen = ["model.phases.main.freeze=cnn.0", "model.phases.main.norm_batches=1"]
    module, data = vigilab.build(*settings, *frozen)
    before = {name: value.clone() for name, value in module.state_dict().items()}
    getattr(module, mode)()
    trainer(tmp_path, max_epochs=2, limit_train_batches=1, limit_val_batches=1).fit(module, data)
    means = [name for name in before if name.endswith("running_mean")]
    unmoved = [name for name in means if torch.equal(module.state_dict()[name], before[name])]
    assert len(means) > 1
    assert unmoved == ["network.cnn.0.1.running_mean"]


def test_the_module_is_of_its_recipes_class_and_logs_its_whole_loss(tmp_path):
    module, data = vigilab.build(*SMALL, "batch_size=2")
    assert type(module) is Classifier
    fitting = trainer(tmp_path, limit_train_batches=2, accumulate_grad_batches=2)
    fitting.fit(module, data)
    assert fitting.callback_metrics["train_loss"] == pytest.approx(module.train_loss.compute())


def test_data_that_are_prepared_otherwise_are_refused(tmp_path):
    (module, data), (_, other) = (
        vigilab.build(*SMALL, f"model.scaling={own}") for own in ("recording", "none")
    )
    for call in (trainer(tmp_path).fit, trainer(tmp_path).test):
        with pytest.raises(UserError, match=r"needs model\.scaling=recording"):
            call(module, datamodule=other)
    for settings, cure in (({"overfit_batches": 1}, "limit_train"), ({"precision": 64}, "-mixed")):
        with pytest.raises(UserError, match=cure):
            trainer(tmp_path, **settings).fit(module, datamodule=data)


def test_phases_follow_each_other(tmp_path, caplog):
    settings = [*SMALL, "model=onemax_cnn_learned", "model.network.n_filters=8", "batch_size=5"]
    brief = {"limit_train_batches": 2, "limit_val_batches": 1}
    bank, data = vigilab.build(*settings, phase="bank")
    start = bank.network.bank.weight.detach().clone()
    trainer(tmp_path, **brief).fit(bank, datamodule=data)
    main, data = vigilab.build(*settings, phase="main", after=bank)
    assert "without after=" not in caplog.text
    trainer(tmp_path, **brief).fit(main, datamodule=data)
    assert torch.equal(main.network.frames.bank.weight, bank.network.bank.weight)
    assert not torch.equal(bank.network.bank.weight, start)
    assert vigilab.load_model(vigilab.save(bank, tmp_path / "m")).card.name == "onemax_cnn_learned"

    whole, _ = vigilab.build(*settings)
    assert "trains all at once" in caplog.text
    assert all(parameter.requires_grad for parameter in whole.parameters())
    assert type(pickle.loads(pickle.dumps(bank))) is type(bank)


def test_the_recipes_clip_holds_unless_the_trainer_has_one(tmp_path):
    class Norm(Callback):
        def on_train_batch_end(self, trainer, module, *_):
            self.value = torch.nn.utils.get_total_norm([p.grad for p in module.parameters()])

    for own, expected in ((None, 0.01), (0.02, 0.02)):
        module, data = vigilab.build(*SMALL, "model.phases.main.clip=0.01", "split.val_size=0")
        settings = {"gradient_clip_val": own, "max_epochs": -1, "max_steps": 1}
        trainer(tmp_path, callbacks=[norm := Norm()], **settings).fit(module, datamodule=data)
        assert norm.value == pytest.approx(expected, rel=1e-3)


def test_a_users_own_ddp_deals_each_window_once(tmp_path):
    (tmp_path / "mine.py").write_text(f"""
import json, vigilab
from pytorch_lightning import Trainer
module, data = vigilab.build(*{SMALL}, "batch_size=2", "model.network.context=6")
trainer = Trainer(max_epochs=1, accelerator="cpu", devices=2, strategy="ddp", logger=False)
trainer.fit(module, datamodule=data)
(figures,) = trainer.test(module, datamodule=data)
vigilab.save(module, "model")
if trainer.is_global_zero:
    facts = [trainer.num_training_batches, data.train.size, figures["test_loss"]]
    json.dump(facts, open("facts.json", "w"))
""")
    done = subprocess.run([sys.executable, "mine.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    batches, sequences, loss = json.loads((tmp_path / "facts.json").read_text())
    assert (batches, sequences) == (6, 24)
    tested = vigilab.evaluate(
        tmp_path / "model", "data=demo", *SMALL, f"run_dir={tmp_path / 'run'}"
    )
    assert loss == pytest.approx(tested.metrics["pooled"]["loss"], abs=1e-5)


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        (SMALL, {"fold": 3}, "fold=3"),
        (SMALL, {"phase": "mian"}, "Did you mean 'main'"),
        ([*ECG, "model=hrv"], {}, r"vigilab\.train"),
        ([*SMALL, "pretrain=demo"], {}, "init_from"),
    ],
)
def test_mistakes(overrides, options, message):
    with pytest.raises(UserError, match=message):
        vigilab.build(*overrides, **options)


def test_train_and_load_model(sleep_run, tmp_path):
    results = vigilab.train(*ECG, "model=hrv", f"run_dir={tmp_path}")
    assert vigilab.load_model(results.run.path).card.name == "hrv"
    with pytest.raises(UserError, match="fold 0, 1"):
        vigilab.load_model(sleep_run.run.path)
    card = vigilab.load_model(sleep_run.run.path, fold=1).card
    assert card.training_subjects == sleep_run.run.splits()[1]["train"]

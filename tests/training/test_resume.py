import signal

import pandas as pd
import pytest
import torch
from helpers import QUICK, SMALL, train, write_night
from processes import Started, vigilab

from vigilab.errors import UserError
from vigilab.training.checkpoint import load_state, save_state

# Two phases, dropout, a balanced sampler, averaging, and a schedule that moves.
RECIPE = [
    *SMALL,
    "model=onemax_cnn_learned",
    "model.network.n_filters=40",
    "+model.phases.main.scheduler._target_=torch.optim.lr_scheduler.ExponentialLR",
    "+model.phases.main.scheduler.gamma=0.5",
    "model.phases.main.average=0.5",
    "split=kfold",
    "split.k=2",
    "batch_size=10",
    "trainer.max_epochs=6",
    "trainer.limit_train_batches=6",
]


def history(run_dir, fold):
    return pd.read_csv(run_dir / f"fold_0{fold}" / "history.csv").drop(columns="seconds")


def test_after_kills_the_predictions_are_those_of_an_unbroken_run(tmp_path):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    train(whole, *RECIPE)
    moments = [
        ("fold_00/checkpoints/phase_0_last.safetensors", signal.SIGKILL, -9),
        ("fold_00/checkpoints/phase_1_last.safetensors", signal.SIGKILL, -9),
        ("fold_01/checkpoints/phase_1_last.safetensors", signal.SIGINT, 130),
    ]
    said = ""
    for file, signal_number, code in moments:
        process = Started("train", *RECIPE, f"run_dir={broken}")
        done = process.stop_when((broken / file).exists, signal_number)
        said += done.stderr
        assert done.returncode == code, said
    assert said.count("resuming from its last checkpoint") == 2
    assert said.count("Fold 0, bank, epoch 1/") == 1
    assert "Traceback" not in said
    finished_at = (broken / "fold_00/fold.json").stat().st_mtime_ns
    train(broken, *RECIPE)
    assert (broken / "fold_00/fold.json").stat().st_mtime_ns == finished_at
    assert (broken / "predictions.csv").read_bytes() == (whole / "predictions.csv").read_bytes()
    for fold in (0, 1):
        pd.testing.assert_frame_equal(history(broken, fold), history(whole, fold))
    assert not list(broken.glob("*/checkpoints"))


def test_a_write_that_fails_loses_no_finished_fold(tmp_path):
    settings = [*QUICK, "split=kfold", "split.k=2"]
    first = train(tmp_path, *settings, "split.folds=[0]").predictions
    done = vigilab("train", *settings, f"run_dir={tmp_path}", largest_file=200_000)
    assert done.returncode == 1
    assert "free some space" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.rglob(".*.part*"))
    both = train(tmp_path, *settings).predictions
    pd.testing.assert_frame_equal(both[both["fold"] == 0], first)
    assert len(both) == 5 * 72


def test_another_config_or_other_data_is_refused(tmp_path):
    for seed, name in enumerate("abc"):
        write_night(tmp_path / "data", name, seed=seed)
    settings = ["data=folder", f"data.root={tmp_path / 'data'}", "trainer.max_epochs=1"]
    train(tmp_path / "run", *settings)
    with pytest.raises(
        UserError, match=r"(?s)batch_size: None there, 3 here.*network.hidden: \d+ there, 7"
    ):
        train(tmp_path / "run", *settings, "batch_size=3", "model.network.hidden=7")
    (tmp_path / "data" / "a.txt").write_text("N2\n" * 10)
    with pytest.raises(UserError, match="other recordings or labels"):
        train(tmp_path / "run", *settings)


def test_a_checkpoint_keeps_every_kind_of_value(tmp_path):
    plain = {0: {"betas": (0.9, 0.99), "tensor": [None, -float("inf"), "x"]}, "items": {}}
    save_state(tmp_path / "state", {"plain": plain, "step": torch.tensor(3.0)})
    assert load_state(tmp_path / "state") == {"plain": plain, "step": torch.tensor(3.0)}

import json
import socket

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SMALL, train
from processes import Started, vigilab

from vigilab.training.distributed import Node

PHASES = [*QUICK, "model=onemax_cnn_learned", "model.network.n_filters=40", "batch_size=10"]


def test_a_multirun_of_folds_with_two_phases_and_a_balanced_sampler(tmp_path):
    folds = ["split=kfold", "split.k=2", "split.folds=0,1"]
    done = vigilab("train", "-m", *PHASES, *folds, "trainer=ddp_cpu", f"run_dir={tmp_path}")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Fold 1, main, epoch 2/2") == 1
    table = pd.read_csv(tmp_path / "predictions.csv")
    assert len(table) == len(table.drop_duplicates(["recording", "onset_s"])) == 5 * 72
    assert json.loads((tmp_path / "metrics.json").read_text())["complete"]


def test_one_model_scores_the_same_on_one_device_on_two_and_on_two_nodes(sleep_run, tmp_path):
    """Nothing learns, and three sequences do not divide evenly between two devices."""
    fixed = [
        *QUICK,
        "data.seed=1",
        f"init_from={sleep_run.run.fold(0).model}",
        "freeze=body",
        "loaded_lr_scale=0",
    ]
    fixed.append("model.network.context=25")
    train(tmp_path / "one", *fixed)
    train(tmp_path / "two", *fixed, "trainer=ddp_cpu")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(probe.getsockname()[1])}
    spread = [
        "trainer=ddp_cpu",
        "trainer.devices=1",
        "trainer.num_nodes=2",
        f"run_dir={tmp_path / 'nodes'}",
    ]
    nodes = [Started("train", *fixed, *spread, NODE_RANK=rank, **meeting) for rank in "01"]
    ended = [node.finish() for node in nodes]
    assert [done.returncode for done in ended] == [0, 0], ended
    one, *others = (tmp_path / name for name in ("one", "two", "nodes"))
    for other in others:
        assert (other / "predictions.csv").read_bytes() == (one / "predictions.csv").read_bytes()
        histories = (
            pd.read_csv(run / "fold_00/history.csv").filter(like="val_") for run in (one, other)
        )
        np.testing.assert_allclose(*histories, atol=1e-5)


def test_killing_the_command_kills_its_workers(tmp_path):
    endless = ["trainer=ddp_cpu", "model.phases.main.epochs=100000"]
    process = Started("train", *SMALL, *endless, f"run_dir={tmp_path}")
    # The workers share its stderr, so this returns only once they are gone too.
    done = process.stop_when((tmp_path / "fold_00/checkpoints/phase_0_last.safetensors").exists)
    assert "Fold 0, epoch 1/" in done.stderr


@pytest.mark.parametrize("model", ["vigilnet", "onemax_cnn", "cnn_seq2seq"])
def test_mixed_precision(tmp_path, model):
    small = [
        "data.window_s=10",
        "batch_size=2",
        "trainer.max_epochs=1",
        "trainer.limit_val_batches=1",
    ]
    results = train(tmp_path, *QUICK, *small, f"model={model}", "trainer.precision=bf16-mixed")
    assert np.isfinite(results.histories()[["train_loss", "val_loss"]]).all(axis=None)


def test_slurm_names_the_first_node(monkeypatch):
    for name, value in {
        "SLURM_NODEID": "1",
        "SLURM_NODELIST": "gpu[07-08]",
        "SLURM_JOB_ID": "120034",
    }.items():
        monkeypatch.setenv(name, value)
    assert Node.find(2) == Node(1, "gpu07", 15_034)

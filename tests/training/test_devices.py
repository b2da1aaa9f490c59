import json
import socket

import numpy as np
import pandas as pd
import pytest
import torch
from helpers import QUICK, SMALL, composed, network_of, train
from processes import Started, vigilab
from pytorch_lightning import Trainer
from pytorch_lightning.strategies import DDPStrategy
from safetensors.torch import load_file

from vigilab.networks.base import Shape
from vigilab.training.distributed import Node
from vigilab.training.module import module_for
from vigilab.training.recipe import Recipe
from vigilab.training.transfer import Start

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


FITFUL = """
import torch
from torch import nn
from vigilab.networks import Network

class Fitful(Network):
    def __init__(self, shape):
        super().__init__(shape)
        self.head, self.steps = nn.Linear(8, shape.n_classes), 0
        self.never, self.sometimes = nn.Parameter(torch.ones(8)), nn.Parameter(torch.ones(8))

    def encode(self, windows):
        self.steps += self.training
        # The devices take turns.
        if self.training and (self.steps + torch.distributed.get_rank()) % 2:
            return windows[:, :8] * self.sometimes
        return windows[:, :8]
"""


def test_ddp_trains_a_network_that_uses_a_parameter_sometimes_or_never(tmp_path):
    (tmp_path / "fitful.py").write_text(FITFUL)
    model = ["model=cnn_only", "model.network._target_=fitful.Fitful"]
    model += [f"~model.network.{key}" for key in ("hidden", "dropout", "init")]
    model.append("+model.phases.main.optimizer.weight_decay=0.1")
    run = ["trainer=ddp_cpu", f"run_dir={tmp_path / 'run'}"]
    done = vigilab("train", *QUICK, *model, *run, PYTHONPATH=str(tmp_path))
    assert done.returncode == 0, done.stderr
    weights = load_file(tmp_path / "run/fold_00/model/weights.safetensors")
    assert (weights["never"] == 1).all()  # not even decayed, as on one device
    assert (weights["sometimes"] != 1).all()


@pytest.mark.parametrize(
    ("overrides", "options", "searches"),
    [
        (["model=vigilnet"], {}, False),
        (["model=deepsleepnet"], {}, False),
        (["model=deepsleepnet", "model.phases.main.freeze=null"], {}, True),
        (["model=attnsleep"], {"process_group_backend": "gloo"}, True),
        (["model=attnsleep"], {"find_unused_parameters": False}, False),
    ],
)
def test_any_trainer_searches_for_unused_parameters_only_if_need_be(overrides, options, searches):
    recipe = Recipe.from_config(composed(*overrides))
    network = network_of(recipe.name, Shape(5, 100, 10))
    module = module_for(network, recipe.phases[-1], torch.ones(5), Start())
    strategy = DDPStrategy(**options)
    module.trainer = Trainer(accelerator="cpu", devices=2, strategy=strategy, logger=False)

    def state():
        tensors = [torch.get_rng_state(), *network.buffers()]
        return [t.tolist() for t in tensors], [layer.training for layer in network.modules()]

    before = state()
    module.setup("fit")
    assert strategy._ddp_kwargs.get("find_unused_parameters", False) == searches
    assert state() == before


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

"""Other people's networks, and what a stranger's model card may name."""

import json
import shutil

import pytest
import torch
from helpers import QUICK, network_of, noise, train, write_night
from processes import vigilab

from vigilab.config.composing import compose
from vigilab.errors import UserError
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.networks.saved.card import STARTER_FOLDER
from vigilab.networks.saved.weights import load_model, read_weights
from vigilab.scoring import score

SHAPE = Shape(5, 100, 30)
ADAPTER = "vigilab.networks.adapter.Adapter"
LAYERS = """
name: layers
network:
  _target_: vigilab.networks.adapter.Adapter
  module:
    _target_: torch.nn.Sequential
    _args_:
      - {_target_: torch.nn.Conv1d, _args_: [$n_channels, 4, 50], stride: 25}
      - {_target_: torch.nn.Flatten}
      - {_target_: torch.nn.LazyLinear, out_features: $n_classes}
phases: {main: {}}
"""
USERS_MODULE = """
from torch import nn

class Mine(nn.Linear):
    def __init__(self, n_times, n_outputs, activation):
        super().__init__(n_times, n_outputs)
        self.activation = activation()

    def forward(self, x):
        return super().forward(self.activation(x[:, 0]))
"""


@pytest.mark.parametrize(
    ("name", "count"), [("usleep", 3_114_283), ("attnsleep", 522_805), ("seqsleepnet", 162_597)]
)
def test_the_published_sizes(name, count):
    assert sum(parameter.numel() for parameter in network_of(name).parameters()) == count


@pytest.mark.filterwarnings("ignore:Using padding")
@torch.no_grad()
def test_it_answers_as_the_module_itself():
    windows = 10 * torch.randn(2, 3, 3000)
    single, sequence = network_of("attnsleep").eval(), network_of("usleep").eval()
    torch.testing.assert_close(single(windows)[:, 1], single.module(windows[:, 1:2]))
    expected = sequence.module(windows.clamp(-20, 20)[:, :, None])
    torch.testing.assert_close(sequence(windows), expected.transpose(1, 2))


def test_seqsleepnets_filters_keep_to_their_triangles():
    network = network_of("seqsleepnet")
    assert network.spectrogram(torch.randn(1, 3000)).shape == (1, 29, 129)
    peaks = [int(257 * (50 * k / 33) / 100) for k in range(1, 33)]
    assert network.triangles.argmax(dim=0).tolist() == peaks
    network(torch.randn(1, 2, 3000)).square().sum().backward()
    assert torch.equal(network.bank.grad != 0, network.triangles > 0)


def test_yaml_alone_trains_scores_and_transfers(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/layers.yaml").write_text(LAYERS)
    from vigilab.workflows.train import train as run

    first = run(compose([*QUICK, "model=layers", f"run_dir={tmp_path / 'a'}"], str(tmp_path)))
    assert len(score(first.run.path, noise(90), rate=100).predicted) == 3
    more = [f"init_from={first.run.path}", "freeze=body", f"run_dir={tmp_path / 'b'}"]
    second = run(compose([*QUICK, "model=layers", *more], str(tmp_path)))
    before, after = (
        read_weights(r.run.fold(0).model / "weights.safetensors") for r in (first, second)
    )
    changed = {name for name in before if not torch.equal(before[name], after[name])}
    assert changed == {"module.2.weight", "module.2.bias"}


def test_a_module_of_the_users_own_scores_in_a_new_process(tmp_path, monkeypatch):
    (tmp_path / "own_module.py").write_text(USERS_MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    settings = ["model=braindecode", "model.network.module._target_=own_module.Mine"]
    settings += ["+model.network.module.activation={_target_:torch.nn.ELU,_partial_:true}"]
    train(tmp_path / "run", *QUICK, *settings)
    night = write_night(tmp_path, "a")
    done = vigilab("score", "run", night, "--no-report", cwd=tmp_path, PYTHONPATH=str(tmp_path))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("module", "message"),
    [
        ({"_target_": "collections.OrderedDict"}, r"not a torch\.nn\.Module"),
        ({"_target_": "torch.nn.Linear", "_args_": [7, 5]}, r"fails on \(batch, 1, 3000\)"),
        ({"_target_": "torch.nn.Linear", "_args_": ["$n_samples", 4]}, r"gives \(2, 1, 4\)"),
        ({"_target_": "braindecode.models.Deep4Net"}, "copies=2"),
        ({"_target_": "torch.nn.Linear", "_args_": ["$samples", 5]}, r"Did you mean '\$n_samples'"),
    ],
)
def test_mistakes(module, message):
    with pytest.raises(UserError, match=message):
        build_network({"_target_": ADAPTER, "module": module}, SHAPE)


def card_naming(architecture, folder):
    shutil.copytree(STARTER_FOLDER, folder)
    card = json.loads((folder / "model.json").read_text())
    (folder / "model.json").write_text(json.dumps(card | {"architecture": architecture}))
    (folder / "payload.py").write_text("open(__file__ + '.ran', 'w').close()\nNet = None\n")
    return folder


@pytest.mark.parametrize(
    "module",
    [
        {"_target_": "subprocess.Popen", "_args_": ["true"]},
        {"_target_": "torch.load", "_args_": ["weights.safetensors"]},
        {"_target_": "torch.fx.GraphModule"},
        {"_target_": "pytorch_lightning.LightningModule"},
        {"_target_": "torch.nn.Sequential", "_args_": [{"_target_": "os.getcwd"}]},
        {"_target_": "braindecode.models.USleep", "weights": "/some/pickle"},
        {"_target_": "stranger.payload.Net"},
    ],
)
def test_a_card_may_name_only_plain_layers(tmp_path, monkeypatch, module):
    monkeypatch.syspath_prepend(tmp_path)
    folder = card_naming({"_target_": ADAPTER, "module": module}, tmp_path / "stranger")
    with pytest.raises(UserError, match="would run that code"):
        load_model(folder)
    assert not list(folder.glob("*.ran"))


def test_code_beside_a_card_runs_only_if_it_is_trusted(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    folder = card_naming({"_target_": "friend.payload.Net"}, tmp_path / "friend")
    with pytest.raises(UserError, match=r"came with the model.*VIGILAB_TRUST=friend"):
        load_model(folder)
    assert not list(folder.glob("*.ran"))
    monkeypatch.setenv("VIGILAB_TRUST", "other, friend")
    with pytest.raises(UserError, match="is not a network"):
        load_model(folder)
    assert list(folder.glob("*.ran"))


def test_code_in_a_runs_folder_or_of_any_library_is_not_imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for index, (name, why) in enumerate(
        [("theirs.extra.Net", "came with"), ("xlwt.Net", "library")]
    ):
        folder = card_naming({"_target_": name}, tmp_path / f"theirs/fold_0{index}/model")
        (tmp_path / "theirs/run.json").touch()
        with pytest.raises(UserError, match=why):
            load_model(folder)


def test_classes_and_windows_are_not_mistaken_for_each_other():
    layers = [
        {"_target_": "torch.nn.Flatten"},
        {"_target_": "torch.nn.Unflatten", "_args_": [1, [-1, 3000]]},
        {"_target_": "torch.nn.Linear", "_args_": [3000, 5]},
    ]
    module = {"_target_": "torch.nn.Sequential", "_args_": layers}
    with pytest.raises(UserError, match=r"must give \(2, 5, 2\)"):
        build_network({"_target_": ADAPTER, "module": module, "context": 4}, SHAPE)


def test_a_module_that_fails_on_one_channel_takes_two_copies():
    module = {"_target_": "braindecode.models.ShallowFBCSPNet"}
    network = build_network({"_target_": ADAPTER, "module": module, "copies": 2}, SHAPE)
    assert network(torch.randn(2, 3, 3000)).shape == (2, 3, 5)

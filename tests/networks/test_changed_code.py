"""A saved model, and a run, notice that their network's code has been edited."""

import json
import random
import sys
from dataclasses import replace

import numpy as np
import pytest
import safetensors.torch
import torch
from helpers import MODELS, SMALL, network_of, train, write_night

import vigilab
from vigilab.errors import UserError
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.networks.cpu.basic import fast_paths_allowed
from vigilab.networks.saved.card import ModelCard
from vigilab.networks.saved.probe import Probe
from vigilab.networks.saved.weights import load_model, read_weights, save_model
from vigilab.scoring.onnx_export import export_onnx
from vigilab.training.checkpoint import SaveEachEpoch

SOURCE = """
import numpy as np
import torch
from torch import nn
from vigilab.networks.base import Network
from vigilab.networks.classical import ScipyFeatures

class Net(Network):
    context = 3
    overlaps_by_half = False

    def __init__(self, shape):
        super().__init__(shape)
        self.conv = nn.Conv1d(1, 4, 25, stride=25)
        self.head = nn.Linear(4, shape.n_classes)

    def encode(self, windows):
        return self.conv(1.0 * windows[:, None]).relu().mean(dim=-1)

    def baseline(self, features):
        return features.mean(dim=1, keepdim=True)

    def classify(self, features):
        return self.head(features + features.roll(1, 1))

class Bands(ScipyFeatures):
    def compute(self, windows):
        return np.abs(np.fft.rfft(windows))[:, 10:40].mean(axis=1, keepdims=True)
"""
SCALING = ("1.0 *", "1.05 *")
CHANGED = r"edited_net\.\w+ no longer answers.*VIGILAB_ACCEPT_CHANGED=edited_net\."


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Return a function that writes the user's module anew, with one text replaced."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(old="", new=""):
        assert old in SOURCE
        (tmp_path / "edited_net.py").write_text(SOURCE.replace(old, new))
        sys.modules.pop("edited_net", None)

    write()
    yield write
    sys.modules.pop("edited_net", None)


def saved(folder, sleep_run, architecture, head_gain=1.0, **facts):
    torch.manual_seed(0)
    network = build_network(architecture, Shape(5, 100, 30))
    network.head.load_state_dict(
        {k: v * head_gain if k == "weight" else v for k, v in network.head.state_dict().items()}
    )
    card = replace(ModelCard.read(sleep_run.run.fold(0).model), architecture=architecture, **facts)
    save_model(folder, network, card)
    return folder


@pytest.mark.parametrize("head_gain", [1, 0.02])  # the second has learnt next to nothing
@pytest.mark.parametrize(
    "change",
    [
        SCALING,
        ("relu()", "tanh()"),
        ("windows[:, None]", "(windows - 0.3 * windows.roll(1, 1))[:, None]"),
        ("features.roll(1, 1)", "features.roll(-1, 1)"),
        ("overlaps_by_half = False", "overlaps_by_half = True"),
    ],
)
def test_an_edit_is_refused(edit, sleep_run, tmp_path, change, head_gain):
    folder = saved(tmp_path / "m", sleep_run, {"_target_": "edited_net.Net"}, head_gain)
    edit("1.0 * windows[:, None]", "windows[:, None] / 3 * 3")  # this only rounds otherwise
    load_model(folder)
    edit(*change)
    with pytest.raises(UserError, match=CHANGED):
        load_model(folder)


def test_an_edit_to_calibration_or_under_a_tree_is_refused(edit, sleep_run, tmp_path):
    calibrated = saved(tmp_path / "m", sleep_run, {"_target_": "edited_net.Net"}, calibration_s=60)
    tree = saved(tmp_path / "t", sleep_run, {"_target_": "edited_net.Bands", "form": "trees"})
    for folder, change in (
        (calibrated, ("features.mean", "features.amax")),
        (tree, (":40", ":41")),
    ):
        load_model(folder)
        edit(*change)
        with pytest.raises(UserError, match=CHANGED):
            load_model(folder)


def test_a_model_without_a_probe_loads_and_the_folder_keeps_its_form(edit, sleep_run, tmp_path):
    folder = saved(tmp_path / "m", sleep_run, {"_target_": "edited_net.Net"})
    assert sorted(path.name for path in folder.iterdir()) == ["model.json", "weights.safetensors"]
    assert json.loads((folder / "model.json").read_text())["format_version"] == 1
    path = folder / "weights.safetensors"
    path.write_bytes(safetensors.torch.save(read_weights(path)))
    edit(*SCALING)
    load_model(folder)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "resnet34"])  # it is slow
def test_rounding_is_no_change(name):
    network = network_of(name, Shape(2, 100, 10))
    probe = Probe.from_text(Probe.of(network, 1.0, calibrated=False).as_text())
    generator = torch.Generator().manual_seed(0)
    for weight in network.parameters():  # a last bit or two, as another CPU's sums would give
        weight.data *= 1 + 2e-7 * torch.randn(weight.shape, generator=generator)
    token = fast_paths_allowed.set(False)
    try:
        with torch.autocast("cpu", torch.bfloat16):
            assert probe.fits(network)
    finally:
        fast_paths_allowed.reset(token)


def test_a_probe_leaves_the_network_and_the_generators_alone(edit):
    edit("1.0 *", "(1 + torch.rand(1) + np.random.rand()) *")
    network = build_network({"_target_": "edited_net.Net"}, Shape(5, 100, 30))
    network.head.eval()

    def states():
        numpy_state = np.random.get_state()[1:3]  # noqa: NPY002
        return torch.get_rng_state().tolist(), repr(numpy_state), random.getstate()

    before = states()
    probe = Probe.of(network, 1.0, calibrated=False)
    assert states() == before
    assert (network.conv.training, network.head.training) == (True, False)
    torch.manual_seed(1)
    assert probe.fits(network)


@pytest.fixture
def settings(tmp_path):
    (tmp_path / "conf/model").mkdir(parents=True)
    (tmp_path / "conf/model/mine.yaml").write_text(
        "name: mine\nnetwork: {_target_: edited_net.Net}\nphases: {main: {epochs: 2}}\n"
    )
    more = ["model=mine", "trainer.limit_train_batches=1", "split=kfold", "split.k=2"]
    return lambda name, *extra: vigilab.train(
        *SMALL, *more, f"run_dir={tmp_path / name}", *extra, config_dir=tmp_path / "conf"
    )


def test_every_use_of_a_run_notices(edit, settings, tmp_path, monkeypatch, caplog):
    run = settings("run", "split.folds=[0]").run.path
    night = write_night(tmp_path, "a")
    before = vigilab.score(run, night).probabilities
    edit(*SCALING)
    for use in (
        lambda: vigilab.score(run, night),
        lambda: vigilab.evaluate(run, "data=demo", *SMALL, f"run_dir={tmp_path / 'test'}"),
        lambda: export_onnx(run, tmp_path / "m.onnx"),
        lambda: settings("run", "split.folds=[0]"),
        lambda: settings("run", "split.folds=[1]"),
        lambda: settings("further", "split.folds=[0]", f"init_from={run}"),
    ):
        with pytest.raises(UserError, match=CHANGED):
            use()
    monkeypatch.setenv("VIGILAB_ACCEPT_CHANGED", "other.Net,edited_net.Net")
    assert not np.array_equal(vigilab.score(run, night).probabilities, before)
    assert "going on" in caplog.text


def test_a_begun_fold_notices_but_not_one_that_saved_nothing(edit, settings, monkeypatch):
    edit("return self.head(", "assert not self.training\n        return self.head(")
    with pytest.raises(AssertionError):
        settings("run")
    edit(*SCALING)
    save = SaveEachEpoch.on_train_epoch_end

    def save_and_stop(*arguments):
        save(*arguments)
        raise UserError("preempted")

    with monkeypatch.context() as patch:
        patch.setattr(SaveEachEpoch, "on_train_epoch_end", save_and_stop)
        with pytest.raises(UserError, match="preempted"):
            settings("run")
    edit()
    with pytest.raises(UserError, match=f"fold 0: {CHANGED}"):
        settings("run")
    edit(*SCALING)
    assert settings("run", "split.folds=[0]").run.finished_folds() == [0]


@pytest.mark.parametrize(("rates", "expected"), [((64, 100), 64), ((80, 256), None)])
def test_a_card_holds_a_low_source_rate(tmp_path, rates, expected):
    for seed, rate in enumerate(rates):
        write_night(tmp_path / "data", f"n{seed}", seed=seed, rate=rate)
    data = ["data=folder", f"data.root={tmp_path / 'data'}", "split=all", "split.val_size=0"]
    model = train(tmp_path / "run", *data, "trainer.max_epochs=1").run.fold(0).model
    assert load_model(model).card.source_rate == expected
    card = json.loads((model / "model.json").read_text())
    assert (card["format_version"], "source_rate" in card) == (
        (3, True) if expected else (1, False)
    )

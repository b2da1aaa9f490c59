from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import MODELS, composed, network_of

from vigilab.errors import UserError
from vigilab.networks.base import Shape
from vigilab.networks.classical import Classical, ScipyFeatures
from vigilab.networks.saved.card import ModelCard
from vigilab.networks.saved.weights import save_model
from vigilab.scoring import score
from vigilab.scoring.onnx_export import export_onnx
from vigilab.training.estimator import build_estimator
from vigilab.training.layers import class_layers, under
from vigilab.training.recipe import Recipe


@pytest.mark.parametrize("name", MODELS)
def test_onnx_equals_torch(sleep_run, tmp_path, name):
    recipe, rng = Recipe.from_config(composed(f"model={name}")), np.random.default_rng(0)
    network = network_of(name, Shape(2, 100, 10))
    if isinstance(network, Classical):
        examples = network.encode(torch.randn(30, 1000)).nan_to_num().numpy(), np.arange(30) % 2
        network.head.adopt(build_estimator(recipe.phases[0], 0).fit(*examples), *examples)
    else:  # so that no answer is a constant
        for weight in (
            network.state_dict()[n] for n in sorted(under(network, class_layers(network)))
        ):
            if weight.ndim > 1:
                torch.nn.init.normal_(weight, std=weight.shape[1] ** -0.5)
        with torch.no_grad():
            for _ in range(20 if name == "resnet34" else 1):
                network(torch.randn(2, 1, 1000))
    facts = {
        "architecture": recipe.network,
        "context": network.context,
        "hop": network.hop,
        "pads": network.pads,
        "window_s": 10,
    }
    scaling = {"method": "training", "centre": 3.0, "scale": 20.0}
    card = replace(
        ModelCard.read(sleep_run.run.fold(0).model), classes=["W", "N2"], scaling=scaling, **facts
    )
    save_model(tmp_path / "model", network, card)
    if isinstance(network, ScipyFeatures):
        with pytest.raises(UserError, match="SciPy"):
            export_onnx(tmp_path / "model", tmp_path / "m.onnx")
        return
    export_onnx(tmp_path / "model", tmp_path / "m.onnx")
    for n_windows in (1, 2 * min(network.context, 64) + 7):
        signal = rng.normal(0, 20, 1000 * n_windows)
        expected, exported = (
            score(tmp_path / m, signal, rate=100).probabilities for m in ("model", "m.onnx")
        )
        np.testing.assert_allclose(exported, expected, atol=1e-4)
    assert np.ptp(expected[:, 0]) > 2e-4


def test_it_exports_where_torch_has_dropped_its_legacy_exporter(sleep_run, tmp_path, monkeypatch):
    export = torch.onnx.export

    def only_new(*arguments, dynamo, **options):
        if not dynamo:
            raise TypeError("no such exporter")
        return export(*arguments, **options)

    monkeypatch.setattr(torch.onnx, "export", only_new)
    model, signal = sleep_run.run.fold(0).model, np.random.default_rng(0).normal(size=600_000)
    exported = export_onnx(model, tmp_path / "m.onnx")
    answers = [score(own, signal, rate=100).probabilities for own in (model, exported)]
    np.testing.assert_allclose(*answers, atol=1e-4)

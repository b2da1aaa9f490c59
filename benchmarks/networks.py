"""Networks on their own, on random windows."""

import copy
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.measure import Row, Setting, medians_s
from vigilab.commands.train import train
from vigilab.config import compose
from vigilab.groups import choices_of
from vigilab.networks import cpu
from vigilab.networks.base import Shape
from vigilab.networks.classical import Classical
from vigilab.networks.inference import predict
from vigilab.networks.layers import SameConv1d
from vigilab.networks.resnet34 import ResNet34
from vigilab.networks.saved import build_network, load_model
from vigilab.signals.conditioning import Level

_SLEEP, _STRESS = Shape(5, 100, 30), Shape(2, 256, 10)
_BATCH = 32


def in_plain_layers(layer: nn.Module) -> nn.Module:
    """The same network and weights, on torch's own layers."""
    if isinstance(layer, SameConv1d):
        layer.__class__ = SameConv1d
    elif isinstance(layer, cpu.BatchNorm1d):
        layer.__class__ = nn.BatchNorm1d  # type: ignore[assignment]
    elif isinstance(layer, cpu.ReluDropout):
        return nn.Sequential(nn.ReLU(), nn.Dropout(layer.p))
    elif isinstance(layer, cpu.HalvingMaxPool1d):
        return nn.MaxPool1d(2)
    for name, child in layer.named_children():
        setattr(layer, name, in_plain_layers(child))
    return layer


def _training_step(network: nn.Module, windows: Tensor) -> Callable[[], None]:
    optimizer = torch.optim.Adam(network.parameters())
    labels = torch.randint(_SLEEP.n_classes, (len(windows),))

    def step() -> None:
        optimizer.zero_grad()
        functional.cross_entropy(network(windows)[:, 0], labels).backward()
        optimizer.step()

    return step


def resnet(_: Setting) -> Iterator[Row]:
    fast = ResNet34(_SLEEP)
    both = fast, in_plain_layers(copy.deepcopy(fast))
    windows = torch.randn(_BATCH, 1, _SLEEP.n_samples)
    with torch.inference_mode():
        torch.testing.assert_close(*(n.eval()(windows[:8]) for n in both), rtol=1e-3, atol=1e-2)
        inference_s = medians_s(*(partial(network, windows) for network in both), repeats=9)
    training_s = medians_s(*(_training_step(network.train(), windows) for network in both))
    for name, (ours, plain) in {"training step": training_s, "inference": inference_s}.items():
        job = f"ResNet-34 {name}, batch {_BATCH}"
        yield Row(job, "windows/s", _BATCH / ours, _BATCH / plain, "plain layers")


def inference(setting: Setting) -> Iterator[Row]:
    """As in testing and scoring: a sequence model's overlap is included."""
    for name in choices_of("model"):
        model = compose([f"model={name}"])["model"]
        shape = _STRESS if model.get("task") == "stress" else _SLEEP
        network = build_network(model["network"], shape)
        if isinstance(network, Classical):  # its size depends on what it was fitted to
            data = "data=demo_ecg" if shape is _STRESS else "data=demo"
            run = [f"model={name}", data, "split=all", f"run_dir={setting.new_folder()}"]
            results = train(compose(run), show_summary=False)
            assert results
            network = load_model(results.run.fold(0).model)[0]
        windows = np.random.default_rng(0).standard_normal((100, shape.n_samples), np.float32)
        (seconds,) = medians_s(partial(predict, network, windows, Level()))
        yield Row(f"`{name}`, 100 windows", "ms", 1000 * seconds)

"""Networks on their own, on random windows."""

import copy
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.measure import Row, Setting, medians_s
from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.networks.base import Shape
from vigilab.networks.building import build_network
from vigilab.networks.classical import Classical
from vigilab.networks.cpu import basic as cpu
from vigilab.networks.cpu.fourier_conv import has_bfloat16
from vigilab.networks.inference import predict
from vigilab.networks.layers.basic import SameConv1d
from vigilab.networks.resnet34 import ResNet34
from vigilab.networks.saved.weights import load_model
from vigilab.signals.conditioning import Level
from vigilab.workflows.train import train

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


def _training_step(network: nn.Module, windows: Tensor, low: bool = False) -> Callable[[], None]:
    optimizer = torch.optim.Adam(network.parameters())
    labels = torch.randint(_SLEEP.n_classes, (len(windows),))

    def step() -> None:
        optimizer.zero_grad()
        with torch.autocast("cpu", torch.bfloat16, low):
            loss = functional.cross_entropy(network(windows)[:, 0], labels)
        loss.backward()
        optimizer.step()

    return step


@torch.inference_mode()
def _logits(network: nn.Module, windows: Tensor, low: bool = False) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16, low):
        return network.eval()(windows).float()


def _rates(job: str, batch: int, ours_s: float, references_s: dict[str, float]) -> Iterator[Row]:
    for name, seconds in references_s.items():
        yield Row(f"{job}, batch {batch}", "windows/s", batch / ours_s, batch / seconds, name)


def resnet(_: Setting) -> Iterator[Row]:
    fast = ResNet34(_SLEEP)
    both = fast, in_plain_layers(copy.deepcopy(fast))
    windows = torch.randn(_BATCH, 1, _SLEEP.n_samples)
    torch.testing.assert_close(*(_logits(n, windows[:8]) for n in both), rtol=1e-3, atol=1e-2)
    ours_s, plain_s = medians_s(*(partial(_logits, n, windows) for n in both), repeats=5)
    yield from _rates("ResNet-34 inference", _BATCH, ours_s, {"plain layers": plain_s})
    ours_s, plain_s = medians_s(*(_training_step(network.train(), windows) for network in both))
    yield from _rates("ResNet-34 training step", _BATCH, ours_s, {"plain layers": plain_s})


def low_precision(_: Setting) -> Iterator[Row]:
    fast, windows = ResNet34(_SLEEP), torch.randn(_BATCH, 1, _SLEEP.n_samples)
    plain, kind = in_plain_layers(copy.deepcopy(fast)), "native" if has_bfloat16() else "emulated"
    # Where bfloat16 is emulated, a whole batch on plain layers would take many minutes.
    few, repeats = (windows, 3) if has_bfloat16() else (windows[:1], 1)
    low, full = _logits(fast, windows, low=True), _logits(fast, windows)
    error = float((low - full).norm() / full.norm())
    yield Row(f"ResNet-34 logits, {kind} bfloat16, off float32's by", "%", 100 * error)
    jobs: dict[str, Callable[[nn.Module, Tensor, bool], Callable[[], object]]] = {
        "inference": lambda *given: partial(_logits, *given),
        "training step": lambda network, *given: _training_step(network.train(), *given),
    }
    for name, job in jobs.items():
        ours_s, full_s, low_s = medians_s(
            job(fast, windows, True),
            job(plain, windows, False),
            cpu.plain_layers()(job(plain, few, True)),
            repeats=repeats,
        )
        references_s = {
            "plain layers in float32": full_s,
            f"plain layers in bfloat16, batch {len(few)}": low_s * _BATCH / len(few),
        }
        yield from _rates(f"ResNet-34 {name}, {kind} bfloat16", _BATCH, ours_s, references_s)


def sanghavi_steps(_: Setting) -> Iterator[Row]:
    for name in ("temporalnet", "spectralnet"):
        config = compose([f"model={name}"])["model"]
        batch, network = (
            config["phases"]["main"]["batch_size"],
            build_network(config["network"], _SLEEP),
        )
        step = _training_step(network, torch.randn(batch, 1, _SLEEP.n_samples))
        ours_s, plain_s = medians_s(step, cpu.plain_layers()(step), repeats=15)
        yield from _rates(f"`{name}` training step", batch, ours_s, {"plain layers": plain_s})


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

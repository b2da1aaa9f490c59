"""Networks on their own, on random windows."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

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
from vigilab.networks.cpu.basic import plain_layers
from vigilab.networks.cpu.fourier_conv import has_bfloat16
from vigilab.networks.inference import predict
from vigilab.networks.resnet34 import ResNet34
from vigilab.networks.saved.weights import load_model
from vigilab.signals.conditioning import Level
from vigilab.workflows.train import train

_SLEEP, _STRESS = Shape(5, 100, 30), Shape(2, 256, 10)
_BATCH = 32

Result = TypeVar("Result")


def _on_plain_layers(job: Callable[[], Result]) -> Callable[[], Result]:
    """Return the same job with the fast paths switched off."""
    return plain_layers()(job)


def _training_step(network: nn.Module, windows: Tensor, low: bool = False) -> Callable[[], None]:
    """Return a function that takes one step of Adam, under bfloat16 autocast if `low`."""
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
    """Yield a row of windows per second for each reference, from the seconds for a batch."""
    for name, seconds in references_s.items():
        yield Row(f"{job}, batch {batch}", "windows/s", batch / ours_s, batch / seconds, name)


def resnet(_: Setting) -> Iterator[Row]:
    """Compare ResNet-34's inference and training step with those on plain layers."""
    network = ResNet34(_SLEEP)
    windows = torch.randn(_BATCH, 1, _SLEEP.n_samples)
    check = partial(_logits, network, windows[:8])
    torch.testing.assert_close(check(), _on_plain_layers(check)(), rtol=1e-3, atol=1e-2)
    infer = partial(_logits, network, windows)
    ours_s, plain_s = medians_s(infer, _on_plain_layers(infer), repeats=5)
    yield from _rates("ResNet-34 inference", _BATCH, ours_s, {"plain layers": plain_s})
    step = _training_step(network.train(), windows)
    ours_s, plain_s = medians_s(step, _on_plain_layers(step))
    yield from _rates("ResNet-34 training step", _BATCH, ours_s, {"plain layers": plain_s})


def low_precision(_: Setting) -> Iterator[Row]:
    """Compare ResNet-34 under bfloat16 with plain layers, in float32 and in bfloat16."""
    network = ResNet34(_SLEEP)
    windows = torch.randn(_BATCH, 1, _SLEEP.n_samples)
    support = "native" if has_bfloat16() else "emulated"
    # Where bfloat16 is emulated, a whole batch on plain layers would take many minutes.
    few, repeats = (windows, 3) if has_bfloat16() else (windows[:1], 1)
    low, full = _logits(network, windows, low=True), _logits(network, windows)
    error = float((low - full).norm() / full.norm())
    yield Row(f"ResNet-34 logits, {support} bfloat16, off float32's by", "%", 100 * error)
    jobs: dict[str, Callable[[Tensor, bool], Callable[[], object]]] = {
        "inference": lambda batch, low: partial(_logits, network, batch, low),
        "training step": lambda batch, low: _training_step(network.train(), batch, low),
    }
    for name, job in jobs.items():
        ours_s, full_s, low_s = medians_s(
            job(windows, True),
            _on_plain_layers(job(windows, False)),
            _on_plain_layers(job(few, True)),
            repeats=repeats,
        )
        references_s = {
            "plain layers in float32": full_s,
            f"plain layers in bfloat16, batch {len(few)}": low_s * _BATCH / len(few),
        }
        yield from _rates(f"ResNet-34 {name}, {support} bfloat16", _BATCH, ours_s, references_s)


def temporalnet_step(_: Setting) -> Iterator[Row]:
    """Compare TemporalNet's training step with that on plain layers."""
    config = compose(["model=temporalnet"])["model"]
    batch = config["phases"]["main"]["batch_size"]
    network = build_network(config["network"], _SLEEP)
    step = _training_step(network, torch.randn(batch, 1, _SLEEP.n_samples))
    ours_s, plain_s = medians_s(step, _on_plain_layers(step), repeats=15)
    yield from _rates("`temporalnet` training step", batch, ours_s, {"plain layers": plain_s})


def inference(setting: Setting) -> Iterator[Row]:
    """Time every model on 100 windows as testing and scoring do, with any overlap."""
    for name in sorted(set(choices_of("model")) - {"own"}):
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

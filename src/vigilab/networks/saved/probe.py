"""A network's answer to a fixed signal, by which a saved model notices that its code has changed.

The answer is always computed on the CPU in 32 bits. Each number is stored with how far rounding
may move it.
"""

import json
import math
import random
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass

import numpy as np
import torch
from numpy.typing import NDArray

from vigilab.networks.base import Network, Shape
from vigilab.networks.classical import Classical
from vigilab.networks.inference import device_of
from vigilab.networks.layers.estimators import Neighbours

Numbers = NDArray[np.float64]

_LEAST_WINDOWS = 8
_REST_WINDOWS = 2
_MOST_FEATURES = 32
# The signal is shaken by this share of its size, which is far more than rounding does to it.
_SHAKE = 1e-5
# A number may move by the sum of these multiples of three things.
_TIMES_SHAKEN, _TIMES_SPREAD, _TIMES_SIZE = 10, 1e-3, 2e-5


@dataclass(frozen=True)
class Probe:
    """What a network answered to the probe's signal.

    Attributes
    ----------
    size
        The signal's typical standard deviation.
    calibrated
        Whether windows of rest went with it.
    tiling
        The network's `context`, `hop` and `pads`, which shape a recording's answer too.
    answers, tolerances
        For "logits", and for a classical model's "features", an array (windows, numbers).
    """

    size: float
    calibrated: bool
    tiling: list[int]
    answers: dict[str, list[list[float]]]
    tolerances: dict[str, list[list[float]]]

    @classmethod
    def of(cls, network: Network, size: float, calibrated: bool) -> "Probe":
        """Probe a network, and leave it as it was."""
        with _as_for_scoring(network):
            answers, *shaken = (
                _answers(network, size, calibrated, shake) for shake in (0, _SHAKE, -_SHAKE)
            )
        tolerances = {
            name: _tolerance(answer, [other[name] for other in shaken], name == "features").tolist()
            for name, answer in answers.items()
        }
        listed = {name: answer.tolist() for name, answer in answers.items()}
        return cls(size, calibrated, _tiling(network), listed, tolerances)

    def fits(self, network: Network) -> bool:
        """Return whether a network answers as the probed one did, up to rounding."""
        if _tiling(network) != self.tiling:
            return False
        with _as_for_scoring(network):
            answers = _answers(network, self.size, self.calibrated, 0)
        for name, stored in self.answers.items():
            if name not in answers or answers[name].shape != np.shape(stored):
                return False
            if np.any(np.abs(answers[name] - stored) > self.tolerances[name]):
                return False
        return True

    def as_text(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_text(cls, text: str) -> "Probe":
        return cls(**json.loads(text))


@contextmanager
def random_state_kept() -> Iterator[None]:
    """Put the global generators of Python, numpy and torch's CPU back as they were."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


@contextmanager
def _as_for_scoring(network: Network) -> Iterator[None]:
    """Hold a network on the CPU, in eval mode and in full precision, whatever the caller set."""
    device = device_of(network)
    modes = [(layer, layer.training) for layer in network.modules()]
    # torch.set_float32_matmul_precision lets these round to 16 bits on some CPUs.
    operations = [getattr(torch.backends.mkldnn, name, None) for name in ("matmul", "conv", "rnn")]
    precisions = [
        (op, op.fp32_precision) for op in operations if op and op.fp32_precision != "none"
    ]
    try:
        network.cpu().eval()
        for operation, _ in precisions:
            operation.fp32_precision = "ieee"
        with (
            random_state_kept(),
            torch.no_grad(),
            torch.autocast("cpu", enabled=False),
            warnings.catch_warnings(action="ignore"),
        ):
            yield
    finally:
        network.to(device)
        for layer, is_training in modes:
            layer.training = is_training
        for operation, precision in precisions:
            operation.fp32_precision = precision


def _tiling(network: Network) -> list[int]:
    return [int(network.context), int(network.hop), int(network.pads)]


def _signal(shape: Shape, n_windows: int, shake: float) -> Numbers:
    """Return windows of about unit size, each with its own spectrum, rhythm, pulse and gain.

    Stored probes rest on these very numbers. Another signal needs another `PROBE_KEY`.
    """
    generator = np.random.RandomState(0)  # numpy promises that this stream never changes
    times_s = np.arange(shape.n_samples) / shape.rate
    hz = np.fft.rfftfreq(shape.n_samples, 1 / shape.rate)
    windows = []
    for index in range(n_windows):
        white, tremor = generator.standard_normal((2, shape.n_samples))
        slope, rhythm_hz, pulse_hz, gain = generator.uniform((0, 1, 0.9, 0.4), (1.2, 15, 1.8, 2))
        noise = np.fft.irfft(np.fft.rfft(white) / (1 + hz) ** slope, shape.n_samples)
        waves = noise / noise.std() + 0.7 * np.sin(2 * np.pi * rhythm_hz * times_s)
        if index % 2:  # like an ECG, so that a search for heartbeats finds some
            beats = pulse_hz * times_s + 0.05 * np.sin(1.5 * times_s)
            waves = 0.1 * waves + 6 * np.exp(-(((beats % 1 - 0.5) / 0.02) ** 2))
        windows.append(gain * (waves + shake * tremor))
    return np.array(windows)


def _answers(network: Network, size: float, calibrated: bool, shake: float) -> dict[str, Numbers]:
    """Return the network's answers to the signal, each as (windows, numbers)."""
    length = network.context if network.pads else min(network.context, _LEAST_WINDOWS)
    n_windows = length * math.ceil(_LEAST_WINDOWS / length)
    n_signals = _REST_WINDOWS + n_windows * network.shape.n_inputs
    signal = torch.from_numpy(size * _signal(network.shape, n_signals, shake))
    inputs = [signal[_REST_WINDOWS:].reshape(-1, length, *network.shape.window)]
    if calibrated:
        inputs.append(signal[None, :_REST_WINDOWS])
    answers = {}
    # A tree's answer moves in steps, and can hide a change in its features.
    if isinstance(network, Classical):
        features = network.features(*(tensor.float() for tensor in inputs))
        answers["features"] = features[..., :: math.ceil(features.shape[-1] / _MOST_FEATURES)]
    # Which of several equally near neighbours votes is up to torch.
    if not (isinstance(network, Classical) and isinstance(network.head, Neighbours)):
        answers["logits"] = network(*(tensor.float() for tensor in inputs))
    return {
        name: answer.nan_to_num(0, 0, 0).flatten(0, 1).double().numpy()
        for name, answer in answers.items()
    }


def _tolerance(answer: Numbers, shaken: list[Numbers], by_column: bool) -> Numbers:
    """Return how far rounding may move each number of an answer, (windows, numbers).

    The measure is how far the windows' answers lie apart, so it suits a network that has learnt
    little too. A number that jumped when the signal was shaken, as at a tree's threshold, may jump
    again. `by_column` is for numbers that each have their own unit.
    """
    moved = np.abs(np.array(shaken) - answer).max(axis=0)
    spread, size = answer.std(axis=0), np.abs(answer).max(axis=0)
    if not by_column:
        moved = np.broadcast_to(moved.max(axis=1, keepdims=True), answer.shape)
        spread, size = spread.max(), np.maximum(size, np.median(size))
    moved = np.maximum(moved, np.median(moved, axis=0))
    return _TIMES_SHAKEN * moved + _TIMES_SPREAD * spread + _TIMES_SIZE * size

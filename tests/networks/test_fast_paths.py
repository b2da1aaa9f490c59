"""Each fast path equals its plain form."""

import os
import platform
import subprocess
import sys
from contextlib import nullcontext

import pytest
import scipy.signal
import torch
from helpers import network_of
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.nn import functional

from vigilab.networks.bandnet import kth_largest
from vigilab.networks.base import Shape
from vigilab.networks.cpu import basic as cpu
from vigilab.networks.cpu import fourier_conv
from vigilab.networks.cpu.basic import BatchNorm1d, HalvingMaxPool1d, NarrowConv1d, ReluDropout
from vigilab.networks.cpu.fourier_conv import FourierConv1d
from vigilab.networks.cpu.shifted import CentredConv1d
from vigilab.networks.layers.basic import SameConv1d
from vigilab.networks.layers.spectrogram import PowerSpectrogram
from vigilab.networks.resnet34 import ResNet34
from vigilab.networks.spectralnet import ColourSpectrogram
from vigilab.networks.temporalnet import CausalConv1d, GatedBlock, TemporalNet


def relative_error(value, reference):
    return float((value - reference).detach().norm() / reference.detach().norm())


@pytest.fixture
def _small_groups(monkeypatch):
    """Cut the blocks into several groups, as otherwise only far longer signals are."""
    monkeypatch.setattr(fourier_conv, "ROWS_PER_GROUP", 64)


@pytest.mark.usefixtures("_small_groups")
@given(st.integers(11, 700), st.integers(8, 40), st.booleans(), st.sampled_from([1000, 5000]))
def test_fourier_convolution_equals_the_direct_one(length, width, bias, n_samples):
    torch.manual_seed(length)
    layer = FourierConv1d(32, 40, width, bias=bias)
    x = torch.randn(n_samples // length, 32, length, requires_grad=True)
    padded = functional.pad(x, ((width - 1) // 2, width // 2))
    direct = functional.conv1d(padded, layer.weight, layer.bias)
    fast = layer(x)
    assert not torch.equal(fast, direct), "the fast path was not taken"
    assert relative_error(fast, direct) < 1e-5
    grad, inputs = torch.randn_like(direct), [x, *layer.parameters()]
    for pair in zip(
        *(torch.autograd.grad(out, inputs, grad) for out in (fast, direct)), strict=True
    ):
        assert relative_error(*pair) < 1e-5


@pytest.mark.parametrize("width", [8, 16, 40, 64])
def test_no_blocks_tail_outruns_the_next_block(width):
    """Overlapping tails would be added by several threads at once, and go wrong only at times."""
    for length in range(1, 300):
        blocks = fourier_conv.Blocks(length, 1, width, 25)
        assert blocks.count == 1 or blocks.step >= width - 1


@pytest.mark.parametrize("avx512", [False, True])
@given(st.integers(11, 700), st.integers(8, 17), st.sampled_from([1000, 6000, 20000]))
def test_fourier_inference_equals_the_direct_one(avx512, length, width, n_samples):
    torch.manual_seed(length)
    layer, x = FourierConv1d(32, 40, width), torch.randn(n_samples // length, 32, length)
    with torch.inference_mode(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(fourier_conv, "has_avx512", lambda: avx512)
        fast, direct = layer(x), SameConv1d.forward(layer, x)
    assert not torch.equal(fast, direct), "the fast path was not taken"
    assert relative_error(fast, direct) < 1e-5


@pytest.mark.parametrize("p", [0.2, 0.5])
def test_relu_dropout_is_relu_then_dropout(p):
    torch.manual_seed(0)
    x = torch.randn(51, 63, 101, requires_grad=True)
    out = ReluDropout(p)(x)
    kept = out != 0
    assert float(kept.sum() / (x > 0).sum()) == pytest.approx(1 - p, abs=0.005)
    expected, grad = x.relu() * kept / (1 - p), torch.randn_like(x)
    torch.testing.assert_close(out, expected)
    torch.testing.assert_close(*(torch.autograd.grad(y, x, grad) for y in (out, expected)))
    assert torch.equal(ReluDropout(p).eval()(x), x.relu())


def test_spectrogram_equals_scipys():
    torch.manual_seed(0)
    x, taper = torch.randn(2, 3000), torch.hamming_window(200)
    options = {
        "noverlap": 100,
        "nfft": 256,
        "detrend": False,
        "mode": "magnitude",
        "scaling": "spectrum",
    }
    expected = (
        scipy.signal.spectrogram(x.numpy(), window=taper.numpy(), **options)[2] * float(taper.sum())
    ) ** 2
    assert relative_error(PowerSpectrogram(taper, 100, 256)(x), torch.tensor(expected).mT) < 1e-5


@pytest.mark.parametrize("length", [46, 93])
@pytest.mark.parametrize(
    ("fast", "plain"),
    [
        (lambda: BatchNorm1d(6), lambda: nn.BatchNorm1d(6)),
        (lambda: NarrowConv1d(6, 9, 1), lambda: nn.Conv1d(6, 9, 1)),
        (lambda: NarrowConv1d(6, 9, 16, 2), lambda: SameConv1d(6, 9, 16, 2)),
        (HalvingMaxPool1d, lambda: nn.MaxPool1d(2)),
    ],
)
def test_time_major_layers_equal_torchs(fast, plain, length):
    outcomes = []
    for build in (fast, plain):
        torch.manual_seed(0)
        layer, x = build(), torch.randn(5, 6, length).round().requires_grad_()  # with ties
        out = layer(x)
        grads = torch.autograd.grad(out, [x, *layer.parameters()], torch.randn(out.shape))
        outcomes.append((out, grads, layer.state_dict()))
    torch.testing.assert_close(*outcomes, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "window_s"),
    [("temporalnet", 4), ("temporalnet", 30), ("resnet34", 8)],
)
def test_a_whole_network_equals_its_plain_layers(name, window_s):
    """Double precision takes none of the fast paths."""
    shape = Shape(5, 100, window_s)
    network = network_of(name, shape).eval()
    windows, outcomes = torch.randn(3, 1, shape.n_samples), []
    for dtype in (torch.float32, torch.float64):
        logits = network.to(dtype)(windows.to(dtype))
        grads = torch.autograd.grad(logits.square().sum(), list(network.parameters()))
        outcomes.append((logits, torch.cat([grad.flatten() for grad in grads])))
    assert relative_error(outcomes[0][0], outcomes[1][0]) < 1e-4
    assert (
        relative_error(outcomes[0][1], outcomes[1][1]) < 1e-2
    )  # a ReLU at zero may fall either way


def assert_equals_plain(job, x, parameters=(), tolerance=1e-5):
    """The output and every gradient, with and without the fast paths."""
    outcomes = []
    for setting in (nullcontext, cpu.plain_layers):
        with setting():
            out = job(x)
        grad = torch.randn(out.shape, generator=torch.Generator().manual_seed(0))
        outcomes.append((out, *torch.autograd.grad(out, [x, *parameters], grad)))
    assert outcomes[0][0].grad_fn.name() != outcomes[1][0].grad_fn.name(), "no fast path"
    for fast, plain in zip(*outcomes, strict=True):
        assert float((fast - plain).detach().norm()) <= tolerance * float(plain.detach().norm())


@given(st.integers(1, 80), st.sampled_from([1, 2, 16, 64]), st.integers(1, 3))
def test_shifted_products_equal_torchs_convolutions(length, dilation, width):
    torch.manual_seed(length)
    x = torch.randn(3, 6, length, requires_grad=True)
    causal = CausalConv1d(6, 4, width, dilation=dilation)
    for layer in (causal, CentredConv1d(6, 4), GatedBlock(6, dilation, opened=width == 1)):
        assert_equals_plain(layer, x, list(layer.parameters()))


@pytest.mark.parametrize("rate", [100, 125])
def test_the_colour_spectrogram_equals_its_plain_form(rate):
    torch.manual_seed(0)
    image, windows = ColourSpectrogram(Shape(5, rate, 6)), torch.randn(9, 6 * rate).cumsum(dim=1)
    fast = image(windows)
    with cpu.plain_layers():
        plain = image(windows)
    assert not torch.equal(fast, plain), "the fast path was not taken"
    torch.testing.assert_close(fast, plain, atol=1e-3, rtol=0)


def test_a_gradient_can_be_differentiated_again():
    """As a gradient penalty and meta-learning do."""
    torch.manual_seed(0)
    network, windows, outcomes = TemporalNet(Shape(5, 100, 4)).eval(), torch.randn(2, 1, 400), []
    weights = list(network.parameters())
    for setting in (nullcontext, cpu.plain_layers):
        with setting():
            first = torch.autograd.grad(network(windows).square().sum(), weights, create_graph=True)
        second = torch.autograd.grad(sum(grad.square().sum() for grad in first), weights)
        outcomes.append(torch.cat([grad.flatten() for grad in second]))
    assert relative_error(*outcomes) < 1e-2


@pytest.mark.filterwarnings("ignore:There is a performance drop")
def test_torchs_other_ways_to_a_jacobian_agree():
    torch.manual_seed(0)
    network, windows = TemporalNet(Shape(5, 100, 4)).eval(), torch.randn(1, 1, 400)
    expected = torch.autograd.functional.jacobian(network, windows)
    for jacobian in (
        torch.autograd.functional.jacobian(network, windows, vectorize=True),
        torch.func.jacrev(network)(windows),
    ):
        assert relative_error(jacobian, expected) < 1e-2


def test_a_causal_convolution_keeps_its_padding_and_takes_one_signal():
    assert CausalConv1d(2, 3, 2, padding=1)(torch.ones(1, 2, 10)).shape == (1, 3, 12)
    assert CausalConv1d(2, 3, 2)(torch.ones(2, 10)).shape == (3, 10)


@pytest.mark.parametrize("count", [3, 4, 14, 16, 29])
def test_the_starters_median_is_that_of_a_sort(count):
    values, rank = torch.randn(20, count, 7).round(decimals=1), count // 2 + 1
    assert torch.equal(kth_largest(values, rank), values.sort(dim=1).values[:, -rank])


def test_dropout_follows_torchs_seed_and_never_repeats_itself():
    x, drop = torch.ones(2, 2, cpu.CACHED_VALUES), ReluDropout(0.5)
    torch.manual_seed(3)
    first, second = drop(x), drop(x)
    torch.manual_seed(3)
    assert torch.equal(drop(x), first)
    assert not torch.equal(first, second)
    assert not torch.equal(*first.chunk(2, dim=2))


@pytest.mark.parametrize("native", [False, True])
def test_the_resnet_keeps_its_fast_path_under_bfloat16(native, monkeypatch):
    """Only a CPU that has bfloat16 rounds to it."""
    monkeypatch.setattr(fourier_conv, "has_bfloat16", lambda: native)
    torch.manual_seed(0)
    layer, x = FourierConv1d(32, 40, 16), torch.randn(24, 32, 1200, requires_grad=True)
    network, windows = ResNet34(Shape(5, 100, 3)).eval(), torch.randn(2, 1, 300)
    outcomes = []
    for is_low in (True, False):
        with torch.autocast("cpu", torch.bfloat16, is_low):
            with torch.no_grad():
                features = network.features(windows)
            with fourier_conv.in_place_of_autocast(x):
                out = layer(x)
        outcomes.append(
            (features, out, *torch.autograd.grad(out.square().sum(), [x, layer.weight]))
        )
    for low, full in zip(*outcomes, strict=True):
        assert 1e-4 < relative_error(low, full) < 0.03 if native else torch.equal(low, full)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="a setting of glibc's")
def test_a_command_reuses_freed_memory_unless_told_otherwise():
    script = """
import resource
from vigilab.system.memory import keep_freed_memory
keep_freed_memory()
for _ in range(2):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    len(b"x" * 2**26)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""
    faults = [
        int(subprocess.check_output([sys.executable, "-c", script], env=env))
        for env in (os.environ, os.environ | {"MALLOC_MMAP_MAX_": "65536"})
    ]
    assert faults[0] < 8 < faults[1]

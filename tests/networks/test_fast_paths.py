import pytest
import scipy.signal
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch import nn
from torch.nn import functional

from vigilab.config import compose
from vigilab.networks.base import Shape
from vigilab.networks.cpu import BatchNorm1d, HalvingMaxPool1d, NarrowConv1d, ReluDropout
from vigilab.networks.fourier_conv import FourierConv1d
from vigilab.networks.layers import SameConv1d
from vigilab.networks.saved import build_network
from vigilab.networks.spectrogram import PowerSpectrogram


def relative_error(value, reference):
    return float((value - reference).detach().norm() / reference.detach().norm())


@given(st.integers(11, 700), st.integers(8, 17), st.booleans())
def test_fourier_convolution_equals_the_direct_one(length, width, bias):
    torch.manual_seed(length)
    layer = FourierConv1d(32, 40, width, bias=bias)
    x = torch.randn(4000 // length, 32, length, requires_grad=True)
    padded = functional.pad(x, ((width - 1) // 2, width // 2))
    fast, direct = layer(x), functional.conv1d(padded, layer.weight, layer.bias)
    assert not torch.equal(fast, direct), "the fast path was not taken"
    assert relative_error(fast, direct) < 1e-5
    grad, inputs = torch.randn_like(direct), [x, *layer.parameters()]
    for pair in zip(
        *(torch.autograd.grad(out, inputs, grad) for out in (fast, direct)), strict=True
    ):
        assert relative_error(*pair) < 1e-5


@given(st.integers(11, 700), st.integers(8, 17), st.sampled_from([1000, 6000, 20000]))
def test_fourier_inference_equals_the_direct_one(length, width, n_samples):
    torch.manual_seed(length)
    layer, x = FourierConv1d(32, 40, width), torch.randn(n_samples // length, 32, length)
    with torch.inference_mode():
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
    ("name", "window_s"), [("temporalnet", 4), ("temporalnet", 30), ("resnet34", 8)]
)
def test_a_whole_network_equals_its_plain_layers(name, window_s):
    """Double precision takes none of the fast paths."""
    torch.manual_seed(0)
    shape = Shape(5, 100, window_s)
    network = build_network(compose([f"model={name}"])["model"]["network"], shape).eval()
    windows, outcomes = torch.randn(3, 1, shape.n_samples), []
    for dtype in (torch.float32, torch.float64):
        logits = network.to(dtype)(windows.to(dtype))
        grads = torch.autograd.grad(logits.square().sum(), list(network.parameters()))
        outcomes.append((logits, torch.cat([grad.flatten() for grad in grads])))
    assert relative_error(outcomes[0][0], outcomes[1][0]) < 1e-4
    assert (
        relative_error(outcomes[0][1], outcomes[1][1]) < 1e-2
    )  # a ReLU at zero may fall either way

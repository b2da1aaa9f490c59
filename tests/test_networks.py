import pytest
import torch
from torch import nn

from vigilab.config import compose
from vigilab.groups import choices_of
from vigilab.networks.base import Shape
from vigilab.networks.saved import build_network

SLEEP = Shape(5, 100, 30)
MODELS = choices_of("model")


def network_of(name, shape=SLEEP):
    torch.manual_seed(0)
    return build_network(compose([f"model={name}"])["model"]["network"], shape)


@pytest.mark.parametrize("shape", [SLEEP, Shape(6, 128, 20)], ids=["100Hz", "128Hz"])
@pytest.mark.parametrize("name", MODELS)
@torch.no_grad()
def test_contract(name, shape):
    network = network_of(name, shape).eval()
    windows = torch.randn(2, 3, shape.n_samples)
    windows[0, 0] = 0
    before = windows.clone()
    logits = network(windows)
    assert logits.shape == (2, 3, shape.n_classes)
    assert torch.isfinite(logits).all()
    assert torch.equal(windows, before)
    close = {"atol": 1e-4 * float(logits.abs().max()), "rtol": 1e-3}
    torch.testing.assert_close(network(windows[1:]), logits[1:], **close)
    alone = network(windows[1:, 1:2])
    assert alone.shape == (1, 1, shape.n_classes)
    assert torch.allclose(alone, logits[1:, 1:2], **close) == (network.context == 1)


def test_resnet34_is_the_papers():
    network = network_of("resnet34")
    convolutions = [layer for layer in network.modules() if isinstance(layer, nn.Conv1d)]
    assert sorted(layer.kernel_size[0] for layer in convolutions) == [1] * 8 + [16] * 33
    assert (
        sum(p.numel() for layer in (*convolutions, network.head) for p in layer.parameters())
        == 17_535_557
    )
    assert network.head.in_features == 11 * 512

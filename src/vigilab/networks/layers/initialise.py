"""Starting weights: ours, and the plain ones that papers use.

From ours, a CNN on raw EEG learns within hundreds of steps.
"""

import math
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor, nn

from vigilab.errors import check_choice
from vigilab.networks.base import Shape
from vigilab.networks.layers.basic import z_score

_TOP_HZ = 30
_PROBE_WINDOWS = 16
_DRAWS: dict[str, Callable[[Tensor], object]] = {
    "glorot": nn.init.xavier_uniform_,
    "he": partial(nn.init.kaiming_normal_, nonlinearity="relu"),
}
_WEIGHTED = nn.Conv1d | nn.Conv2d | nn.Linear | nn.RNNBase | nn.RNNCellBase


def initialise_as(network: nn.Module, init: str) -> None:
    """Draw every weight anew as `init` says.

    "own" leaves the weights as the network drew them, and "torch" takes each layer's default.
    "glorot" (uniform) and "he" (normal) also set the biases to zero.
    """
    check_choice("model.network.init", init, ("own", "torch", *_DRAWS))
    for layer in network.modules():
        if init == "own" or not isinstance(layer, _WEIGHTED):
            continue
        if init == "torch":
            layer.reset_parameters()
        else:
            for parameter in layer.parameters():
                draw = _DRAWS[init] if parameter.ndim > 1 else nn.init.zeros_
                draw(parameter)


def he_initialise(network: nn.Module) -> None:
    """Give every convolution He's normal weights, and a bias of zero."""
    for layer in network.modules():
        if isinstance(layer, nn.Conv1d | nn.Conv2d):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)


@torch.no_grad()
def band_pass_initialise(layer: nn.Conv1d, rate: float) -> None:
    """Set a convolution of one input channel to Gabor filters over the EEG's range.

    Random filters would all pass the same slow waves.
    """
    n_filters, _, width = layer.weight.shape
    lowest, highest = 1.5 * rate / width, min(_TOP_HZ, 0.4 * rate)
    hz = torch.logspace(math.log10(lowest), math.log10(highest), n_filters)[:, None]
    cycles = hz * (torch.arange(width) - width / 2) / rate
    envelope = torch.exp(-0.5 * cycles**2) * torch.hamming_window(width).sqrt()
    filters = envelope * torch.cos(2 * math.pi * (cycles + torch.rand(n_filters, 1)))
    filters -= filters.mean(dim=1, keepdim=True)
    layer.weight.copy_(nn.functional.normalize(filters, dim=1)[:, None])


@torch.no_grad()
def standardise_convolutions(network: nn.Module, shape: Shape) -> None:
    """Shift and scale each convolution so that its output starts at mean 0 and variance 1.

    Without BatchNorm, features otherwise differ little between windows and drown in dropout. The
    probe is z-scored noise whose spectrum falls like an EEG's, so no data are needed.
    """

    def adjust(layer: nn.Conv1d, _: object, out: Tensor) -> Tensor:
        assert layer.bias is not None
        mean, spread = out.mean(dim=(0, 2)), out.std(dim=(0, 2)) + 1e-6
        layer.weight /= spread[:, None, None]
        layer.bias.sub_(mean).div_(spread)
        return (out - mean[:, None]) / spread[:, None]

    hz = torch.fft.rfftfreq(shape.n_samples, 1 / shape.rate)
    slopes = torch.linspace(0.7, 1.5, _PROBE_WINDOWS)[:, None]
    spectra = torch.fft.rfft(torch.randn(_PROBE_WINDOWS, shape.n_samples)) / (hz + 1) ** slopes
    layers = [layer for layer in network.modules() if isinstance(layer, nn.Conv1d)]
    hooks = [layer.register_forward_hook(adjust) for layer in layers]
    network(z_score(torch.fft.irfft(spectra, shape.n_samples)))
    for hook in hooks:
        hook.remove()

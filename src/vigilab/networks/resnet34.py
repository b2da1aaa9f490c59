"""The 34-layer residual network of Humayun et al. (2019), after the paper's layer tables."""

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network, Shape
from vigilab.networks.cpu.basic import BatchNorm1d, HalvingMaxPool1d, NarrowConv1d, ReluDropout
from vigilab.networks.cpu.fourier_conv import FourierConv1d, in_place_of_autocast
from vigilab.networks.layers.basic import z_score
from vigilab.networks.layers.initialise import he_initialise

_KERNEL = 16
_STEM = 64
# Each width is reached by a pooling block; a plain block follows all but the last.
_WIDTHS = (64, 128, 128, 192, 192, 256, 256, 512)
_SHRINKAGE = 2 ** len(_WIDTHS)


def _activated_conv(n_in: int, n_out: int, dropout: float) -> list[nn.Module]:
    """Return BatchNorm, ReLU with dropout, and then a convolution."""
    conv = FourierConv1d(n_in, n_out, _KERNEL, bias=False)
    return [BatchNorm1d(n_in), ReluDropout(dropout, inplace=True), conv]


class _Block(nn.Module):
    """A residual block. An empty `shortcut` passes the input on as it is."""

    def __init__(self, body: list[nn.Module], shortcut: list[nn.Module]) -> None:
        super().__init__()
        self.body, self.shortcut = nn.Sequential(*body), nn.Sequential(*shortcut)

    def forward(self, x: Tensor) -> Tensor:
        body, shortcut = self.body(x), self.shortcut(x)
        return body + shortcut if torch.is_grad_enabled() else body.add_(shortcut)


def _pooling_block(n_in: int, n_out: int, dropout: float) -> _Block:
    """Return a block that halves the length, and takes the channels from `n_in` to `n_out`."""
    first, second = _activated_conv(n_in, n_in, dropout), _activated_conv(n_in, n_out, dropout)
    shortcut = [NarrowConv1d(n_in, n_out, 1, bias=False), HalvingMaxPool1d()]
    return _Block([*first, HalvingMaxPool1d(), *second], shortcut)


def _plain_block(width: int, dropout: float) -> _Block:
    """Return a block that keeps the length and the channels."""
    first, second = _activated_conv(width, width, dropout), _activated_conv(width, width, dropout)
    return _Block([*first, *second], shortcut=[])


class ResNet34(Network):
    """Sixteen residual blocks of wide convolutions, on each z-scored window alone.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    dropout
        The dropout probability ahead of the convolutions in the blocks.
    """

    def __init__(self, shape: Shape, dropout: float = 0.5) -> None:
        super().__init__(shape)
        shape.require(_SHRINKAGE, "resnet34")
        self.stem = nn.Sequential(NarrowConv1d(1, _STEM, _KERNEL), BatchNorm1d(_STEM), nn.ReLU())
        # The stem has already activated the first block's input.
        opening = FourierConv1d(_STEM, _STEM, _KERNEL, bias=False)
        blocks = [_Block([opening, *_activated_conv(_STEM, _STEM, dropout)], shortcut=[])]
        for n_in, n_out in zip((_STEM, *_WIDTHS), _WIDTHS, strict=False):
            blocks.append(_pooling_block(n_in, n_out, dropout))
            if n_out != _WIDTHS[-1]:
                blocks.append(_plain_block(n_out, dropout))
        self.blocks = nn.Sequential(*blocks)
        self.top = nn.Sequential(BatchNorm1d(_WIDTHS[-1]), nn.ReLU(), nn.Flatten())
        self.head = nn.Linear(_WIDTHS[-1] * (shape.n_samples // _SHRINKAGE), shape.n_classes)
        he_initialise(self)

    def encode(self, windows: Tensor) -> Tensor:
        with in_place_of_autocast(windows):
            return self.top(self.blocks(self.stem(z_score(windows)[:, None])))

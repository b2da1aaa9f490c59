"""The convolutional branches that DeepSleepNet, TinySleepNet and SleepEEGNet share."""

import math

import torch
from torch import Tensor, nn

from vigilab.networks.base import Shape
from vigilab.networks.layers import initialise
from vigilab.networks.layers.basic import SameConv1d, SameMaxPool1d


class Branch(nn.Sequential):
    """A wide strided convolution, pooling, dropout, three convolutions of 128, and pooling.

    It maps (n, 1, samples) to (n, `n_features`). The first convolution has `filters` band-pass
    filters of `width_s` seconds, `stride_s` apart. The other three are `inner_width` steps wide.
    """

    def __init__(
        self,
        shape: Shape,
        *,
        filters: int,
        width_s: float,
        stride_s: float,
        inner_width: int,
        pools: tuple[int, int],
        batch_norm: bool,
        dropout: float,
    ) -> None:
        def conv(n_in: int, n_out: int, width: int, stride: int = 1) -> nn.Sequential:
            norm = [nn.BatchNorm1d(n_out)] if batch_norm else []
            layer = SameConv1d(n_in, n_out, width, stride, bias=not batch_norm)
            return nn.Sequential(layer, *norm, nn.ReLU(inplace=True))

        stride = shape.samples_in(stride_s)
        super().__init__(
            conv(1, filters, shape.samples_in(width_s), stride),
            SameMaxPool1d(pools[0]),
            nn.Dropout(dropout),
            *(conv(n_in, 128, inner_width) for n_in in (filters, 128, 128)),
            SameMaxPool1d(pools[1]),
            nn.Flatten(),
        )
        self.n_features = 128 * math.ceil(shape.n_samples / (stride * math.prod(pools)))
        initialise.he_initialise(self)
        first_conv = next(layer for layer in self.modules() if isinstance(layer, nn.Conv1d))
        initialise.band_pass_initialise(first_conv, shape.rate)


def fine_branch(shape: Shape, filters: int, batch_norm: bool, dropout: float) -> Branch:
    """Return the branch with half-second filters, which tell when things happen."""
    return Branch(
        shape,
        filters=filters,
        width_s=0.5,
        stride_s=0.06,
        inner_width=8,
        pools=(8, 4),
        batch_norm=batch_norm,
        dropout=dropout,
    )


class TwoBranches(nn.Module):
    """A fine and a coarse branch: (n, samples) to (n, features), 3,072 for 30 s at 100 Hz."""

    def __init__(self, shape: Shape, batch_norm: bool, dropout: float) -> None:
        super().__init__()
        self.fine = fine_branch(shape, 64, batch_norm, dropout)
        self.coarse = Branch(
            shape,
            filters=64,
            width_s=4,
            stride_s=0.5,
            inner_width=6,
            pools=(4, 2),
            batch_norm=batch_norm,
            dropout=dropout,
        )
        self.dropout = nn.Dropout(dropout)
        self.n_features = self.fine.n_features + self.coarse.n_features
        if not batch_norm:
            initialise.standardise_convolutions(self, shape)

    def forward(self, windows: Tensor) -> Tensor:
        x = windows[:, None]
        return self.dropout(torch.cat([self.fine(x), self.coarse(x)], dim=1))

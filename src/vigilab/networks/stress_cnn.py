"""The eight-stage CNN of Cho et al. (2019), for stress from raw ECG."""

import math

import torch
from torch import Tensor, nn

from vigilab.errors import check_number
from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.basic import SameConv1d, SameMaxPool1d
from vigilab.networks.layers.initialise import he_initialise, initialise_as


class _Stage(nn.Module):
    """A convolution, then a strided one beside a max pool: half as long, twice as wide."""

    def __init__(self, n_in: int, filters: int, kernel: int, dropout: float) -> None:
        super().__init__()
        self.conv = SameConv1d(n_in, filters, kernel, bias=False)
        self.strided = SameConv1d(filters, filters, kernel, stride=2, bias=False)
        self.pool = SameMaxPool1d(kernel, stride=2)
        self.norm = nn.BatchNorm1d(2 * filters)
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        x = self.conv(x)
        halved = torch.cat([self.strided(x), self.pool(x)], dim=1)
        return self.dropout(self.norm(halved).relu())


class StressCnn(Network):
    """Convolutional stages that each halve the length, under a linear classifier.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    dropout
        The dropout probability after each stage.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    stages
        The number of stages.
    kernel
        The width of each convolution and pool, in samples.
    filters
        The filters of a convolution in the first two stages. They double every second stage.
    """

    def __init__(
        self,
        shape: Shape,
        dropout: float = 0.3,
        init: str = "own",
        stages: int = 8,
        kernel: int = 16,
        filters: int = 8,
    ) -> None:
        super().__init__(shape)
        check_number("model.network.stages", stages, 1, whole=True)
        check_number("model.network.kernel", kernel, 2, whole=True)
        check_number("model.network.filters", filters, 1, whole=True)
        self.n_stages = stages
        n_in = 1
        for index in range(stages):
            stage_filters = filters * 2 ** (index // 2)
            self.add_module(f"stage{index + 1}", _Stage(n_in, stage_filters, kernel, dropout))
            n_in = 2 * stage_filters
        length = math.ceil(shape.n_samples / 2**stages)
        self.head = nn.Linear(n_in * length, shape.n_classes)
        he_initialise(self)
        initialise_as(self, init)

    def maps(self, windows: Tensor) -> list[Tensor]:
        """Return the input and each stage's output, as (n, channels, length), for (n, samples)."""
        maps = [windows[:, None]]
        for number in range(1, self.n_stages + 1):
            maps.append(self.get_submodule(f"stage{number}")(maps[-1]))
        return maps

    def encode(self, windows: Tensor) -> Tensor:
        return self.maps(windows)[-1].flatten(1)

    def insights(self, windows: Tensor) -> dict[str, Tensor]:
        names = ["input", *(f"stage {number}" for number in range(1, self.n_stages + 1))]
        maps = zip(names, self.maps(windows.flatten(0, 1)), strict=True)
        # Distances are all that t-SNE needs, and they hold no raw signal.
        return {f"distances/{name}": torch.cdist(x.flatten(1), x.flatten(1)) for name, x in maps}

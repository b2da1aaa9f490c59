"""SpectroTemporalNet of Sanghavi et al.: a meta-learner over two base learners' features."""

from typing import Any

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.initialise import initialise_as
from vigilab.networks.spectralnet import SpectralNet
from vigilab.networks.temporalnet import TemporalNet


class SpectroTemporalNet(Network):
    tested_parts = ("temporal", "spectral")

    def __init__(
        self,
        shape: Shape,
        temporal: dict[str, Any] | None = None,
        spectral: dict[str, Any] | None = None,
        hidden: int = 128,
        dropout: float = 0.5,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        self.temporal = TemporalNet(shape, **(temporal or {}))
        self.spectral = SpectralNet(shape, **(spectral or {}))
        n_features = sum(
            base.get_parameter("head.weight").shape[1] for base in (self.temporal, self.spectral)
        )
        self.meta = nn.Sequential(
            nn.Dropout(dropout),
            nn.Linear(n_features, hidden),
            nn.LeakyReLU(0.2),
            nn.BatchNorm1d(hidden),
            nn.Dropout(dropout),
        )
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.meta(
            torch.cat([self.temporal.encode(windows), self.spectral.encode(windows)], dim=1)
        )

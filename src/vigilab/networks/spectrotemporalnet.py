"""SpectroTemporalNet of Sanghavi et al.: a meta-learner over two base learners' features."""

from typing import Any

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.initialise import initialise_as
from vigilab.networks.spectralnet import SpectralNet
from vigilab.networks.temporalnet import TemporalNet


class SpectroTemporalNet(Network):
    """A dense layer over the joined features of a `TemporalNet` and a `SpectralNet`.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    temporal
        The settings of the `TemporalNet`.
    spectral
        The settings of the `SpectralNet`.
    hidden
        The width of the dense layer.
    dropout
        The dropout probability before and after the dense layer.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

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
        learners = (self.temporal, self.spectral)
        n_features = sum(learner.get_parameter("head.weight").shape[1] for learner in learners)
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
        features = [self.temporal.encode(windows), self.spectral.encode(windows)]
        return self.meta(torch.cat(features, dim=1))

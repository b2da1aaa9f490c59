"""The two-branch CNN under dense layers: the first model of Lekah et al.'s course project."""

from torch import Tensor, nn

from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.basic import z_score
from vigilab.networks.layers.branches import TwoBranches
from vigilab.networks.layers.initialise import initialise_as


class CnnOnly(Network):
    """The two-branch CNN under one hidden layer. Each window is staged on its own.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    hidden
        The width of the hidden dense layer.
    dropout
        The dropout probability inside and after the branches.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

    def __init__(
        self, shape: Shape, hidden: int = 128, dropout: float = 0.5, init: str = "own"
    ) -> None:
        super().__init__(shape)
        self.cnn = TwoBranches(shape, batch_norm=False, dropout=dropout)
        self.dense = nn.Sequential(nn.Linear(self.cnn.n_features, hidden), nn.ReLU())
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.dense(self.cnn(z_score(windows)))

"""TinySleepNet (Supratak and Guo 2020)."""

from torch import Tensor, nn

from vigilab.errors import check_number
from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.branches import fine_branch
from vigilab.networks.layers.initialise import initialise_as


class TinySleepNet(Network):
    def __init__(
        self,
        shape: Shape,
        context: int = 20,
        hidden: int = 128,
        dropout: float = 0.5,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        check_number("model.network.context", context, 1, whole=True)
        self.context = context
        self.cnn = fine_branch(shape, 128, batch_norm=True, dropout=dropout)
        self.dropout = nn.Dropout(dropout)
        self.sequence = nn.LSTM(self.cnn.n_features, hidden, batch_first=True)
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.dropout(self.cnn(windows[:, None]))

    def classify(self, features: Tensor) -> Tensor:
        return self.head(self.dropout(self.sequence(features)[0]))

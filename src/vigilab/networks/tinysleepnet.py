"""TinySleepNet (Supratak and Guo 2020)."""

from torch import Tensor, nn

from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.branches import fine_branch
from vigilab.networks.layers.initialise import initialise_as


class TinySleepNet(Network):
    """One convolutional branch under an LSTM that reads forwards only.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    hidden
        The LSTM's units.
    dropout
        The dropout probability in the CNN, and before and after the LSTM.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

    def __init__(
        self,
        shape: Shape,
        context: int = 20,
        hidden: int = 128,
        dropout: float = 0.5,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        self.cnn = fine_branch(shape, 128, batch_norm=True, dropout=dropout)
        self.dropout = nn.Dropout(dropout)
        self.sequence = nn.LSTM(self.cnn.n_features, hidden, batch_first=True)
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.dropout(self.cnn(windows[:, None]))

    def classify(self, features: Tensor) -> Tensor:
        return self.head(self.dropout(self.sequence(features)[0]))

"""DeepSleepNet (Supratak et al. 2017)."""

from torch import Tensor, nn

from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.branches import TwoBranches
from vigilab.networks.layers.initialise import initialise_as
from vigilab.networks.layers.lstm import StackedLSTM


class _Representation(Network):
    """The CNN, with the head that trains it alone in the first phase."""

    def __init__(self, shape: Shape, dropout: float) -> None:
        super().__init__(shape)
        self.branches = TwoBranches(shape, batch_norm=True, dropout=dropout)
        self.head = nn.Linear(self.branches.n_features, shape.n_classes)

    def encode(self, windows: Tensor) -> Tensor:
        return self.branches(windows)


class DeepSleepNet(Network):
    """The two-branch CNN under a two-layer BiLSTM, with a shortcut around the BiLSTM.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    hidden
        The LSTM's units in each direction.
    dropout
        The dropout probability in the CNN, between the LSTM's layers and before the head.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

    def __init__(
        self,
        shape: Shape,
        context: int = 25,
        hidden: int = 512,
        dropout: float = 0.5,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        self.cnn = _Representation(shape, dropout)
        n_features = self.cnn.branches.n_features
        self.sequence = StackedLSTM(
            n_features, hidden, 2, batch_first=True, dropout=dropout, bidirectional=True
        )
        self.shortcut = nn.Sequential(
            nn.Linear(n_features, 2 * hidden, bias=False), nn.BatchNorm1d(2 * hidden), nn.ReLU()
        )
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(2 * hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.cnn.encode(windows)

    def classify(self, features: Tensor) -> Tensor:
        in_context = self.sequence(features)[0]
        shortcut = self.shortcut(features.flatten(0, 1)).view_as(in_context)
        return self.head(self.dropout(in_context + shortcut))

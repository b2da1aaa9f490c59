"""The CNN under a sequence auto-encoder: the second model of Lekah et al.'s course project."""

from torch import Tensor, nn

from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.basic import z_score
from vigilab.networks.layers.branches import TwoBranches
from vigilab.networks.layers.initialise import initialise_as
from vigilab.networks.layers.lstm import CELLS


class CnnAutoencoder(Network):
    """The two-branch CNN under two GRUs, the second of which decodes a whole sequence at once.

    The decoder is given all of the encoder's outputs in one call, and never its own answers.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    hidden
        The units of the encoder, the decoder and the dense layer.
    dropout
        The dropout probability in the CNN.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

    def __init__(
        self,
        shape: Shape,
        context: int = 10,
        hidden: int = 128,
        dropout: float = 0.5,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        self.cnn = TwoBranches(shape, batch_norm=False, dropout=dropout)
        self.encoder = CELLS["gru"](self.cnn.n_features, hidden, batch_first=True)
        self.decoder = CELLS["gru"](hidden, hidden, batch_first=True)
        self.dense = nn.Sequential(nn.Linear(hidden, hidden), nn.ReLU())
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.cnn(z_score(windows))

    def classify(self, features: Tensor) -> Tensor:
        decoded = self.decoder(self.encoder(features)[0])[0]
        return self.head(self.dense(decoded))

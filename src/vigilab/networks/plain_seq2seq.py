"""The sequence models of Lekah et al.'s course project: an encoder and a decoder, no attention."""

import torch
from torch import Tensor, nn

from vigilab.errors import check_choice, check_number
from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.basic import z_score
from vigilab.networks.layers.branches import TwoBranches
from vigilab.networks.layers.initialise import initialise_as

_CELLS = {"lstm": nn.LSTM, "gru": nn.GRU}


class PlainSeq2Seq(Network):
    """Each step of the decoder gets its window's encoding, its own last state and its last answer.

    The first answer that it is given is all zeros. It is never told a label.
    """

    def __init__(
        self,
        shape: Shape,
        context: int = 10,
        hidden: int = 128,
        layers: int = 10,
        cell: str = "lstm",
        embedding: int | None = None,
        dropout: float = 0.5,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        check_number("model.network.context", context, 1, whole=True)
        check_choice("model.network.cell", cell, _CELLS)
        self.context = context
        self.cnn = TwoBranches(shape, batch_norm=False, dropout=dropout)
        self.embed = nn.Linear(self.cnn.n_features, embedding) if embedding else nn.Identity()
        both_ways = {"batch_first": True, "bidirectional": True}
        self.encoder = _CELLS[cell](embedding or self.cnn.n_features, hidden, layers, **both_ways)
        self.decoder = _CELLS[cell](2 * hidden + shape.n_classes, hidden, **both_ways)
        self.dense = nn.Sequential(nn.Linear(2 * hidden, hidden), nn.ReLU())
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.embed(self.cnn(z_score(windows)))

    def classify(self, features: Tensor) -> Tensor:
        memory = self.encoder(features)[0]
        answers, state = [memory.new_zeros(memory.shape[0], 1, self.shape.n_classes)], None
        for step in range(features.shape[1]):
            given = torch.cat([memory[:, step : step + 1], answers[-1]], dim=-1)
            decoded, state = self.decoder(given, state)
            answers.append(self.head(self.dense(decoded)))
        return torch.cat(answers[1:], dim=1)

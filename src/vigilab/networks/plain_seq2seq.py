"""The sequence models of Lekah et al.'s course project: an encoder and a decoder, no attention."""

import torch
from torch import Tensor, nn

from vigilab.errors import check_choice
from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.basic import z_score
from vigilab.networks.layers.branches import TwoBranches
from vigilab.networks.layers.initialise import initialise_as
from vigilab.networks.layers.lstm import CELLS


class PlainSeq2Seq(Network):
    """The two-branch CNN under a recurrent encoder and decoder, without attention.

    Each step of the decoder gets its window's encoding, its own last state and its last answer.
    The first answer that it is given is all zeros. The decoder is never told a label.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    hidden
        The units of the encoder and the decoder in each direction, and of the dense layer.
    layers
        The encoder's layers. The decoder has one.
    cell
        The recurrent cell: "lstm" or "gru".
    embedding
        If given, a linear layer takes the CNN's features to this many, ahead of the encoder.
    dropout
        The dropout probability in the CNN.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    bidirectional
        Whether the encoder and the decoder run in both directions.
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
        bidirectional: bool = True,
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        check_choice("model.network.cell", cell, CELLS)
        self.cnn = TwoBranches(shape, batch_norm=False, dropout=dropout)
        self.embed = nn.Linear(self.cnn.n_features, embedding) if embedding else nn.Identity()
        options = {"batch_first": True, "bidirectional": bidirectional}
        width = 2 * hidden if bidirectional else hidden
        self.encoder = CELLS[cell](embedding or self.cnn.n_features, hidden, layers, **options)
        self.decoder = CELLS[cell](width + shape.n_classes, hidden, **options)
        self.dense = nn.Sequential(nn.Linear(width, hidden), nn.ReLU())
        self.head = nn.Linear(hidden, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.embed(self.cnn(z_score(windows)))

    def classify(self, features: Tensor) -> Tensor:
        memory = self.encoder(features)[0]
        answers = [memory.new_zeros(memory.shape[0], 1, self.shape.n_classes)]
        state = None
        for step in range(features.shape[1]):
            step_input = torch.cat([memory[:, step : step + 1], answers[-1]], dim=-1)
            decoded, state = self.decoder(step_input, state)
            answers.append(self.head(self.dense(decoded)))
        return torch.cat(answers[1:], dim=1)

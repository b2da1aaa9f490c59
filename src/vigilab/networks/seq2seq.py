"""A CNN, a BiLSTM encoder and an attentive decoder: SleepEEGNet (Mousavi et al. 2019)."""

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.basic import z_score
from vigilab.networks.layers.branches import TwoBranches
from vigilab.networks.layers.initialise import initialise_as


class Seq2Seq(Network):
    """The two-branch CNN under a BiLSTM encoder and an LSTM decoder with attention.

    `forward` takes no labels and decodes greedily. Only training calls `decode` with labels.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    hidden
        The units of the decoder, and of the encoder in each direction.
    layers
        The layers of the encoder, and of the decoder.
    attention
        The size of the attention layer's output, which the head reads.
    embedding
        The size of the previous label's embedding.
    dropout
        The dropout probability in the CNN.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    near_attention
        Whether attention starts out near the window that is being decoded.
    """

    def __init__(
        self,
        shape: Shape,
        context: int = 10,
        hidden: int = 128,
        layers: int = 2,
        attention: int = 64,
        embedding: int = 10,
        dropout: float = 0.5,
        init: str = "own",
        near_attention: bool = True,
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        self.cnn = TwoBranches(shape, batch_norm=False, dropout=dropout)
        n_features = self.cnn.n_features
        self.encoder = nn.LSTM(n_features, hidden, layers, batch_first=True, bidirectional=True)
        # The last label is the start token.
        self.label_embedding = nn.Embedding(shape.n_classes + 1, embedding)
        input_sizes = [hidden if layer else embedding + attention for layer in range(layers)]
        self.decoder = nn.ModuleList(nn.LSTMCell(size, hidden) for size in input_sizes)
        self.keys = nn.Linear(2 * hidden, hidden, bias=False)
        # Attention starts out near its own window. Else the decoder learns to repeat the last
        # label long before it learns where to look.
        self.nearness = nn.Parameter(torch.tensor(2.0)) if near_attention else 0.0
        self.attend = nn.Linear(3 * hidden, attention)
        self.head = nn.Linear(attention, shape.n_classes)
        initialise_as(self, init)

    def encode(self, windows: Tensor) -> Tensor:
        return self.cnn(z_score(windows))

    def classify(self, features: Tensor) -> Tensor:
        return self.decode(features)[0]

    def decode(self, features: Tensor, teacher: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Return logits, and attention of shape (batch, decoded window, attended window).

        `features` is (batch, windows, features), and `teacher` holds labels, (batch, windows).
        Each step is told the previous window's class: the teacher's, or where that is absent or
        negative, the decoder's own best guess.
        """
        memory = self.encoder(features)[0]
        keys = self.keys(memory) * self.keys.out_features**-0.5
        places = torch.arange(memory.shape[1], device=memory.device)
        blank = torch.zeros_like(keys[:, 0])
        states = [(blank, blank)] * len(self.decoder)
        attended = memory.new_zeros(memory.shape[0], self.attend.out_features)
        previous = torch.full_like(blank[:, 0], self.shape.n_classes, dtype=torch.long)
        logits, attention = [], []
        for step in range(features.shape[1]):
            x = torch.cat([self.label_embedding(previous), attended], dim=1)
            for layer, cell in enumerate(self.decoder):
                states[layer] = cell(x, states[layer])
                x = states[layer][0]
            scores = (keys * x[:, None]).sum(dim=-1) - self.nearness * (places - step).abs()
            attention.append(scores.softmax(dim=-1))
            summary = (attention[-1][..., None] * memory).sum(dim=1)
            attended = torch.tanh(self.attend(torch.cat([x, summary], dim=1)))
            logits.append(self.head(attended))
            previous = logits[-1].argmax(dim=-1)
            if teacher is not None:
                previous = torch.where(teacher[:, step] >= 0, teacher[:, step], previous)
        return torch.stack(logits, dim=1), torch.stack(attention, dim=1)

    def insights(self, windows: Tensor) -> dict[str, Tensor]:
        return {"attention": self.decode(self.features(windows))[1]}

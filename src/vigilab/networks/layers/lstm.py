"""A stacked LSTM with dropout that is right on Apple's GPUs too.

There, torch's backward pass ignores the dropout between layers (pytorch/pytorch#190056).
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

_FAULTY_DEVICES = ("mps",)


class StackedLSTM(nn.LSTM):
    """The weights, and on every other device the code, are `nn.LSTM`'s."""

    def forward(self, x: Any, hx: Any = None) -> Any:
        if not (isinstance(x, Tensor) and x.ndim == 3 and x.device.type in _FAULTY_DEVICES):
            return super().forward(x, hx)
        ways = 1 + self.bidirectional
        if hx is None:
            size = (ways * self.num_layers, x.shape[0 if self.batch_first else 1])
            hx = (
                x.new_zeros(*size, self.proj_size or self.hidden_size),
                x.new_zeros(*size, self.hidden_size),
            )
        weights, states = self.all_weights, []
        for layer in range(self.num_layers):
            own = slice(ways * layer, ways * (layer + 1))
            flat = tuple(weight for way in weights[own] for weight in way)
            x = functional.dropout(x, self.dropout, self.training and layer > 0)
            options = (self.bias, 1, 0.0, self.training, self.bidirectional, self.batch_first)
            x, *state = torch.lstm(x, (hx[0][own], hx[1][own]), flat, *options)
            states.append(state)
        return x, tuple(map(torch.cat, zip(*states, strict=True)))


def mend_stacked_lstms(network: nn.Module) -> None:
    """Also in a user's network, or another library's."""
    for layer in network.modules():
        if type(layer) is nn.LSTM and layer.num_layers > 1 and layer.dropout:
            layer.__class__ = StackedLSTM

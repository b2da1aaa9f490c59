"""Recurrent layers, and a stacked LSTM whose dropout is right on Apple's GPUs too.

On those GPUs, torch's backward pass ignores the dropout between layers (pytorch/pytorch#190056).
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

CELLS = {"lstm": nn.LSTM, "gru": nn.GRU}
_FAULTY_DEVICES = ("mps",)


class StackedLSTM(nn.LSTM):
    """`nn.LSTM` with the same weights, which runs one layer at a time on a faulty device."""

    def forward(self, x: Any, hx: Any = None) -> Any:
        if not (isinstance(x, Tensor) and x.ndim == 3 and x.device.type in _FAULTY_DEVICES):
            return super().forward(x, hx)
        directions = 2 if self.bidirectional else 1
        if hx is None:
            size = (directions * self.num_layers, x.shape[0 if self.batch_first else 1])
            hidden = x.new_zeros(*size, self.proj_size or self.hidden_size)
            hx = (hidden, x.new_zeros(*size, self.hidden_size))
        one_layer = (self.bias, 1, 0.0, self.training, self.bidirectional, self.batch_first)
        states = []
        for layer in range(self.num_layers):
            rows = slice(directions * layer, directions * (layer + 1))
            weights = tuple(weight for direction in self.all_weights[rows] for weight in direction)
            x = functional.dropout(x, self.dropout, self.training and layer > 0)
            x, *state = torch.lstm(x, (hx[0][rows], hx[1][rows]), weights, *one_layer)
            states.append(state)
        return x, tuple(map(torch.cat, zip(*states, strict=True)))


def mend_stacked_lstms(network: nn.Module) -> None:
    """Turn each stacked `nn.LSTM` with dropout into a `StackedLSTM`, in anyone's network."""
    for layer in network.modules():
        if type(layer) is nn.LSTM and layer.num_layers > 1 and layer.dropout:
            layer.__class__ = StackedLSTM

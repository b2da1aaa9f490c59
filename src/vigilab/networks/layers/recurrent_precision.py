"""Keeping recurrent layers out of fp16 when bf16 is asked for.

torch's autocast hands cuDNN every LSTM, GRU and RNN in fp16, whichever type it was given (see
aten/src/ATen/cudnn/AutocastRNN.cpp). Training in bf16 does not scale its loss, so small gradients
would become 0 there, and large inputs infinite. Single cells, such as `LSTMCell`, do get bf16.
"""

from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils._pytree import tree_map_only

from vigilab.networks.layers.devices import full_precision

_CUDNN_DEVICES = ("cuda",)


def keep_recurrent_layers_from_fp16(module: nn.Module) -> None:
    """Make each recurrent layer in anyone's module run in float32 under a GPU's bf16 autocast."""
    for layer in module.modules():
        # On the instance, so that a user's subclass keeps its class.
        if isinstance(layer, nn.RNNBase) and "forward" not in vars(layer):
            layer.forward = partial(_guarded_forward, layer)


def _guarded_forward(layer: nn.RNNBase, *args: Any, **kwargs: Any) -> Any:
    """Call the layer's own `forward`, in float32 if cuDNN would take fp16 for bf16."""
    forward, device = type(layer).forward, next(layer.parameters()).device
    is_cast = device.type in _CUDNN_DEVICES and torch.is_autocast_enabled(device.type)
    if not (is_cast and torch.get_autocast_dtype(device.type) == torch.bfloat16):
        return forward(layer, *args, **kwargs)
    args, kwargs = tree_map_only(Tensor, _widened, (args, kwargs))
    with full_precision(device):
        return forward(layer, *args, **kwargs)


def _widened(values: Tensor) -> Tensor:
    return values.float() if values.is_floating_point() else values

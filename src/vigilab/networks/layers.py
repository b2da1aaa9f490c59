"""Small layers that several networks use."""

import torch
from torch import Tensor, nn
from torch.nn import functional


def z_score(windows: Tensor) -> Tensor:
    """Each window to mean 0 and standard deviation 1. A flat one becomes zeros."""
    centred = windows - windows.mean(dim=-1, keepdim=True)
    return centred * torch.rsqrt(centred.square().mean(dim=-1, keepdim=True) + 1e-8)


def pad_same(x: Tensor, width: int, stride: int = 1, value: float = 0.0) -> Tensor:
    """TensorFlow's "same" padding, which the papers used: ceil(length / stride) outputs."""
    total = max(width - (x.shape[-1] % stride or stride), 0)
    return functional.pad(x, (total // 2, total - total // 2), value=value) if total else x


class SameConv1d(nn.Conv1d):
    def forward(self, x: Tensor) -> Tensor:
        return super().forward(pad_same(x, self.kernel_size[0], self.stride[0]))


def he_initialise(network: nn.Module) -> None:
    for layer in network.modules():
        if isinstance(layer, nn.Conv1d | nn.Conv2d):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)

"""Small layers that several networks use."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional


def z_score(windows: Tensor) -> Tensor:
    """Scale each window (the last axis) to mean 0 and variance 1. A flat one becomes zeros."""
    centred = windows - windows.mean(dim=-1, keepdim=True)
    return centred * torch.rsqrt(centred.square().mean(dim=-1, keepdim=True) + 1e-8)


def min_max(windows: Tensor, least_range: float = 1e-8) -> Tensor:
    """Scale each window (the last axis) to the range 0 to 1. A flat one becomes zeros."""
    raised = windows - windows.amin(dim=-1, keepdim=True)
    return raised / raised.amax(dim=-1, keepdim=True).clamp(min=least_range)


def pad_same(x: Tensor, width: int, stride: int = 1, value: float = 0.0) -> Tensor:
    """Pad the last axis so that a kernel of `width` gives ceil(length / stride) outputs.

    This is TensorFlow's "same" padding, which the papers used.
    """
    total = max(width - (x.shape[-1] % stride or stride), 0)
    return functional.pad(x, (total // 2, total - total // 2), value=value) if total else x


class SameConv1d(nn.Conv1d):
    """A convolution that gives ceil(length / stride) outputs."""

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(pad_same(x, self.kernel_size[0], self.stride[0]))


class SameMaxPool1d(nn.Module):
    """Max pooling that gives ceil(length / stride) outputs. The stride is `width` by default."""

    def __init__(self, width: int, stride: int | None = None) -> None:
        super().__init__()
        self.width, self.stride = width, stride or width

    def forward(self, x: Tensor) -> Tensor:
        padded = pad_same(x, self.width, self.stride, value=-math.inf)
        return functional.max_pool1d(padded, self.width, self.stride)


class CumulativeNorm(nn.BatchNorm1d):
    """Standardises (n, features). Its running statistics are the mean over all training batches.

    This is `nn.BatchNorm1d` with `momentum=None`, except that torch's reads its count of batches
    from the device in every step, which makes the CPU wait for a GPU.
    """

    running_mean: Tensor
    running_var: Tensor
    num_batches_tracked: Tensor

    def __init__(self, n_features: int) -> None:
        super().__init__(n_features, momentum=None, affine=False)

    def forward(self, x: Tensor) -> Tensor:
        return self.train_on_device(x) if self.training and not x.is_cpu else super().forward(x)

    def train_on_device(self, x: Tensor) -> Tensor:
        """Standardise a batch by its own statistics, and add those to the running ones."""
        mean, variance = torch.zeros_like(self.running_mean), torch.ones_like(self.running_var)
        scaled = functional.batch_norm(x, mean, variance, training=True, momentum=1, eps=self.eps)
        share = 1 / self.num_batches_tracked.add_(1).to(mean.dtype)
        self.running_mean.lerp_(mean, share)
        self.running_var.lerp_(variance, share)
        return scaled

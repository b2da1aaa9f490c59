"""Quicker CPU forms of common layers. Other devices and exports take torch's own.

Shapes are torch's (batch, channels, length), but in memory time comes first and channels last.
Pointwise layers, BatchNorm and pooling then work on long rows, and nothing is ever transposed.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.networks.layers.basic import SameConv1d, pad_same

# Values that stay in the cache from one pointwise step to the next.
_CACHED = 2**18
fast_paths_allowed = ContextVar("fast_paths_are_allowed", default=True)
_zero_unless_above = torch.ops.aten.threshold_backward.grad_input


def is_eager_cpu_float(x: Tensor) -> bool:
    """Whether hand-written CPU paths apply: not on a GPU, in mixed precision, in an export or
    under torch.func."""
    traced = torch.jit.is_tracing() or torch.compiler.is_compiling()
    traced = traced or torch._C._are_functorch_transforms_active()
    plain = x.device.type == "cpu" and x.dtype == torch.float32
    return (
        plain and not traced and not torch.is_autocast_enabled("cpu") and fast_paths_allowed.get()
    )


@contextmanager
def plain_layers() -> Iterator[None]:
    """No fast path is taken, to measure or to test one against."""
    token = fast_paths_allowed.set(False)
    try:
        yield
    finally:
        fast_paths_allowed.reset(token)


def time_major(x: Tensor) -> Tensor:
    """(batch, channels, length) as a contiguous (length, batch, channels)."""
    return x.permute(2, 0, 1).contiguous()


def from_time_major(x: Tensor) -> Tensor:
    return x.permute(1, 2, 0)


class BatchNorm1d(nn.BatchNorm1d):
    def forward(self, x: Tensor) -> Tensor:
        if not is_eager_cpu_float(x):
            return super().forward(x)
        rows = time_major(x)
        return from_time_major(super().forward(rows.flatten(0, 1)).view_as(rows))


class NarrowConv1d(SameConv1d):
    """A convolution over few values, width 1 or one channel, as a matrix product."""

    def forward(self, x: Tensor) -> Tensor:
        if not is_eager_cpu_float(x):
            return super().forward(x)
        (width,), (stride,) = self.kernel_size, self.stride
        patches = time_major(pad_same(x, width, stride)).unfold(0, width, stride).flatten(2)
        return from_time_major(functional.linear(patches, self.weight.flatten(1), self.bias))


class _PairMaximum(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor) -> Tensor:
        first, second = x[0 : len(x) // 2 * 2 : 2], x[1::2]
        ctx.length = len(x)
        if ctx.needs_input_grad[0]:
            ctx.save_for_backward(torch.ge(first, second, out=torch.empty_like(second)))
        return torch.maximum(first, second)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        (first_won,), paired = ctx.saved_tensors, 2 * len(grad)
        spread = grad.new_empty(ctx.length, *grad.shape[1:])
        torch.mul(grad, first_won, out=spread[0:paired:2])
        torch.sub(grad, spread[0:paired:2], out=spread[1::2])
        spread[paired:] = 0
        return spread


class HalvingMaxPool1d(nn.Module):
    """`nn.MaxPool1d(2)`."""

    def forward(self, x: Tensor) -> Tensor:
        if not is_eager_cpu_float(x):
            return functional.max_pool1d(x, 2)
        return from_time_major(_PairMaximum.apply(time_major(x)))


def _drop(values: Tensor, p: float, out: Tensor) -> None:
    """Each value, or 0 with probability p to within 2^-17. Both tensors are flat.

    torch's seed decides, but NumPy's generator is several times quicker.
    """
    generator = np.random.SFC64(int(torch.randint(2**62, ())))
    for part, target in zip(values.split(_CACHED), out.split(_CACHED), strict=True):
        words = generator.random_raw(-(-len(part) // 4))
        draws = torch.from_numpy(words.view(np.int16)[: len(part)]).float()
        _zero_unless_above(part, draws, round(p * 2**16) - 2**15 - 0.5, grad_input=target)
        target.relu_().mul_(1 / (1 - p))


class _ReluDropout(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, p: float) -> Tensor:
        out = torch.empty_like(x)
        _drop(x.view(-1), p, out.view(-1))
        # The output's sign tells what was kept, so no mask is stored.
        ctx.save_for_backward(out)
        ctx.scale = 1 / (1 - p)
        return out

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        return torch.ops.aten.threshold_backward(grad, *ctx.saved_tensors, 0).mul_(ctx.scale), None


class ReluDropout(nn.Dropout):
    """ReLU, then dropout. `inplace` lets inference overwrite the input."""

    def forward(self, x: Tensor) -> Tensor:
        if self.training and 0 < self.p < 1 and is_eager_cpu_float(x):
            return from_time_major(_ReluDropout.apply(time_major(x), self.p))
        overwrite = self.inplace and not torch.is_grad_enabled()
        return functional.dropout(functional.relu(x, overwrite), self.p, self.training)

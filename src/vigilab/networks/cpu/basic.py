"""Quicker CPU forms of common layers. Other devices and exports take torch's own.

Every layer takes and returns torch's usual shape, (batch, channels, length). In memory, though,
time comes first and channels last: `time_major` and `from_time_major` switch between the two views.
Pointwise layers, BatchNorm and pooling then work on long rows, and in a chain of these layers
nothing is ever transposed.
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

# How many values stay in the cache from one pointwise step to the next.
CACHED_VALUES = 2**18
fast_paths_allowed = ContextVar("fast_paths_are_allowed", default=True)
_zero_unless_above = torch.ops.aten.threshold_backward.grad_input


def is_eager_cpu_float(x: Tensor) -> bool:
    """Return whether the hand-written CPU paths apply to `x`.

    They do not on a GPU, in mixed precision, in an export, under torch.func or in `plain_layers`.
    """
    is_traced = torch.jit.is_tracing() or torch.compiler.is_compiling()
    if is_traced or torch._C._are_functorch_transforms_active() or torch.is_autocast_enabled("cpu"):
        return False
    return x.device.type == "cpu" and x.dtype == torch.float32 and fast_paths_allowed.get()


@contextmanager
def plain_layers() -> Iterator[None]:
    """Switch every fast path off, to measure or test it against torch's own layers."""
    token = fast_paths_allowed.set(False)
    try:
        yield
    finally:
        fast_paths_allowed.reset(token)


def time_major(x: Tensor) -> Tensor:
    """Return (batch, channels, length) as a contiguous (length, batch, channels)."""
    return x.permute(2, 0, 1).contiguous()


def from_time_major(x: Tensor) -> Tensor:
    """View (length, batch, channels) as (batch, channels, length), without a copy."""
    return x.permute(1, 2, 0)


class BatchNorm1d(nn.BatchNorm1d):
    """`nn.BatchNorm1d`, computed on (length * batch, channels)."""

    def forward(self, x: Tensor) -> Tensor:
        if not is_eager_cpu_float(x):
            return super().forward(x)
        rows = time_major(x)
        return from_time_major(super().forward(rows.flatten(0, 1)).view_as(rows))


class NarrowConv1d(SameConv1d):
    """A convolution over few values (width 1, or one channel), computed as a matrix product."""

    def forward(self, x: Tensor) -> Tensor:
        if not is_eager_cpu_float(x):
            return super().forward(x)
        width, stride = self.kernel_size[0], self.stride[0]
        # (output length, batch, channels * width)
        patches = time_major(pad_same(x, width, stride)).unfold(0, width, stride).flatten(2)
        return from_time_major(functional.linear(patches, self.weight.flatten(1), self.bias))


class _PairMaximum(torch.autograd.Function):
    """The larger of each two rows: (length, batch, channels) to (length // 2, batch, channels)."""

    @staticmethod
    def forward(ctx: Any, x: Tensor) -> Tensor:
        first, second = x[0 : len(x) // 2 * 2 : 2], x[1::2]
        ctx.length = len(x)
        if ctx.needs_input_grad[0]:
            ctx.save_for_backward(torch.ge(first, second, out=torch.empty_like(second)))
        return torch.maximum(first, second)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> Tensor:
        (first_won,) = ctx.saved_tensors
        paired = 2 * len(grad)
        grad_x = grad.new_empty(ctx.length, *grad.shape[1:])
        torch.mul(grad, first_won, out=grad_x[0:paired:2])
        torch.sub(grad, grad_x[0:paired:2], out=grad_x[1::2])
        grad_x[paired:] = 0
        return grad_x


class HalvingMaxPool1d(nn.Module):
    """`nn.MaxPool1d(2)`, computed on whole rows of (batch, channels)."""

    def forward(self, x: Tensor) -> Tensor:
        if not is_eager_cpu_float(x):
            return functional.max_pool1d(x, 2)
        return from_time_major(_PairMaximum.apply(time_major(x)))


class _ReluDropout(torch.autograd.Function):
    """ReLU of a contiguous tensor, with each value dropped with probability `p`, to within 2^-17.

    torch's seed decides which, but NumPy's generator draws them, as it is several times quicker.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, p: float) -> Tensor:
        out = torch.empty_like(x)
        generator = np.random.SFC64(int(torch.randint(2**62, ())))
        threshold = round(p * 2**16) - 2**15 - 0.5  # a share p of all int16 values lies below
        parts = x.view(-1).split(CACHED_VALUES)
        for part, target in zip(parts, out.view(-1).split(CACHED_VALUES), strict=True):
            words = generator.random_raw((len(part) + 3) // 4)  # 64 bits give four draws
            draws = torch.from_numpy(words.view(np.int16)[: len(part)]).float()
            _zero_unless_above(part, draws, threshold, grad_input=target)
            target.relu_().mul_(1 / (1 - p))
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

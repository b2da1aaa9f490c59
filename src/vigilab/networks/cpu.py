"""Quicker CPU forms of common layers. Other devices and exports take torch's own."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional


def is_eager_cpu_float(x: Tensor) -> bool:
    """Whether hand-written CPU paths apply: not on a GPU, in mixed precision or in an export."""
    traced = torch.jit.is_tracing() or torch.compiler.is_compiling()
    plain = x.device.type == "cpu" and x.dtype == torch.float32
    return plain and not traced and not torch.is_autocast_enabled("cpu")


def _random_mask(like: Tensor, p: float) -> Tensor:
    """1 / (1 - p), or 0 with probability p to within 2^-17. One draw serves four values."""
    words = torch.empty(-(-like.numel() // 4), dtype=torch.int64).random_(-(2**63), None)
    draws = words.view(torch.int16)[: like.numel()].view(like.shape).float()
    return draws.ge_(round(p * 2**16) - 2**15).mul_(1 / (1 - p))


class _ReluDropout(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, p: float) -> Tensor:
        out = _random_mask(x, p).mul_(x).relu_()
        # The output's sign tells what was kept, so no mask is stored.
        ctx.save_for_backward(out)
        ctx.scale = 1 / (1 - p)
        return out

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        return torch.ops.aten.threshold_backward(grad, *ctx.saved_tensors, 0).mul_(ctx.scale), None


class ReluDropout(nn.Dropout):
    """ReLU, then dropout."""

    def forward(self, x: Tensor) -> Tensor:
        if self.training and 0 < self.p < 1 and is_eager_cpu_float(x):
            return _ReluDropout.apply(x, self.p)
        return functional.dropout(x.relu(), self.p, self.training)

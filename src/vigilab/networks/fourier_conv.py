"""A wide convolution that runs in the frequency domain where that is quicker.

The signal is cut into overlapping blocks (overlap-save). Each block's DFT is one matrix product,
the channels are mixed by one batched product over the frequencies, and a third product returns
to time. A complex multiplication is done with three real ones, so every step is a real GEMM.
"""

import math
from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from vigilab.networks.cpu import is_eager_cpu_float
from vigilab.networks.layers import SameConv1d

# Blocks of this many values stay in the CPU's cache between the three products.
_CHUNK_VALUES = 100_000


@cache
def _transforms(width: int, step: int) -> tuple[Tensor, Tensor, Tensor]:
    """Matrices such that `to_time.T @ ((of_kernel @ w) * (of_block @ x))` correlates x with w."""
    size = step + width - 1
    with torch.inference_mode(False):
        bins = torch.arange(size // 2 + 1, dtype=torch.float64)
        angles = 2 * math.pi * torch.outer(bins, torch.arange(size).double()) / size
        cos, sin = torch.cos(angles), torch.sin(angles)
        is_real = 2 * bins % size == 0
        real, c, s = cos[is_real], cos[~is_real], sin[~is_real]
        of_block = torch.cat([real, c + s, s, c])
        of_kernel = torch.cat([real, c, c - s, c + s])[:, :width]
        to_time = torch.cat([real, 2 * (c + s), -2 * c, -2 * s])[:, :step] / size
        return of_block.float(), of_kernel.float().contiguous(), to_time.float().contiguous()


class _Blocks:
    """The geometry of one convolution, and its three products."""

    def __init__(self, x: Tensor, weight: Tensor, longest_step: int) -> None:
        self.length, self.width = x.shape[-1], weight.shape[-1]
        self.count = math.ceil(self.length / longest_step)
        self.step = math.ceil(self.length / self.count)
        self.size = self.step + self.width - 1
        self.of_block, self.of_kernel, self.to_time = _transforms(self.width, self.step)
        self.planes = len(self.of_block)
        # Too few columns would leave the batched product waiting for the kernel's memory.
        self.chunk = max(_CHUNK_VALUES // x[0].numel(), math.ceil(128 / self.count))

    def kernel(self, weight: Tensor) -> Tensor:
        """(out, in, width) to (planes, out, in)."""
        return (self.of_kernel @ weight.flatten(0, 1).T).view(self.planes, *weight.shape[:2])

    def spectra(self, x: Tensor, left: int) -> Tensor:
        """(batch, channels, length) to (planes, channels, batch * blocks)."""
        right = self.count * self.step + self.width - 1 - self.length - left
        blocks = functional.pad(x, (left, right)).unfold(-1, self.size, self.step)
        flat = blocks.transpose(0, 1).reshape(-1, self.size)
        return (self.of_block @ flat.T).view(self.planes, x.shape[1], -1)

    def correlate(self, x: Tensor, kernel: Tensor, left: int) -> Tensor:
        out = x.new_empty(len(x), kernel.shape[1], self.length)
        for part, target in zip(x.split(self.chunk), out.split(self.chunk), strict=True):
            mixed = torch.bmm(kernel, self.spectra(part, left)).view(self.planes, -1)
            in_time = (mixed.T @ self.to_time).view(kernel.shape[1], len(part), -1)
            target.copy_(in_time[..., : self.length].transpose(0, 1))
        return out

    def weight_gradient(self, x: Tensor, grad: Tensor, left: int) -> Tensor:
        total = x.new_zeros(self.planes, grad.shape[1], x.shape[1])
        for part, grad_part in zip(x.split(self.chunk), grad.split(self.chunk), strict=True):
            padded = functional.pad(
                grad_part.transpose(0, 1), (0, self.count * self.step - self.length)
            )
            mixed = (self.to_time @ padded.reshape(-1, self.step).T).view(
                self.planes, len(padded), -1
            )
            total.baddbmm_(mixed, self.spectra(part, left).transpose(1, 2))
        return (total.flatten(1).T @ self.of_kernel).view(*total.shape[1:], self.width)


class _Correlation(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, longest_step: int) -> Tensor:
        ctx.save_for_backward(x, weight)
        ctx.blocks = blocks = _Blocks(x, weight, longest_step)
        return blocks.correlate(x, blocks.kernel(weight), (blocks.width - 1) // 2)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, Tensor | None, None]:
        x, weight = ctx.saved_tensors
        blocks = ctx.blocks
        grad_x = grad_weight = None
        if ctx.needs_input_grad[0]:
            mirrored = blocks.kernel(weight.flip(-1)).transpose(1, 2)
            grad_x = blocks.correlate(grad, mirrored, blocks.width // 2)
        if ctx.needs_input_grad[1]:
            grad_weight = blocks.weight_gradient(x, grad, (blocks.width - 1) // 2)
        return grad_x, grad_weight, None


class FourierConv1d(SameConv1d):
    """`SameConv1d` with the same parameters and results, choosing the quicker way each call."""

    def forward(self, x: Tensor) -> Tensor:
        if not (is_eager_cpu_float(x) and self._pays_off(x)):
            return super().forward(x)
        longest_step = 49 if x.shape[-1] > 100 else 25
        out = _Correlation.apply(x, self.weight, longest_step)
        return out if self.bias is None else out + self.bias[:, None]

    def _pays_off(self, x: Tensor) -> bool:
        ordinary = self.stride == self.dilation == (1,) and self.groups == 1
        wide = self.kernel_size[0] >= 8 and min(self.in_channels, self.out_channels) >= 32
        # The kernel's transform is paid once a call, however little signal there is.
        return ordinary and wide and x.shape[0] * x.shape[-1] >= 300

"""A wide convolution that runs in the frequency domain where that is quicker.

A convolution in time is a product at each frequency. So the signal is cut into overlapping blocks
(overlap-save), and each block takes three matrix products: its DFT, the mixing of its channels at
every frequency, and the way back to time. A complex multiplication is done with three real ones,
so every step is a real matrix product. Each of those real components is called a *plane*: a complex
frequency has three planes, and a real one (zero, or half the rate) has one.

    signal   (length, batch, input channels)
    spectra  (planes, blocks * batch, input channels)
    kernel   (planes, output channels, input channels)
    mixed    (planes, blocks * batch, output channels)
    output   (length, batch, output channels)

With time as the outermost axis in memory, no step needs a copy or a transpose; only the oneDNN way
copies its output. Many small products in one batch beat a single wide one, because each thread then
keeps to its own data.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from vigilab.networks.cpu import basic as cpu
from vigilab.networks.layers.basic import SameConv1d

# Rows for each batched product: enough to reuse the kernel, few enough to stay in the cache.
ROWS_PER_GROUP = 512
# A batch of this many samples repays a larger transform of the kernel, or its repacking.
_LONG = 4000
_mixing_dtype = ContextVar("mixing_dtype", default=torch.float32)


def has_avx512() -> bool:
    """Return whether oneDNN can use AVX-512.

    oneDNN then outruns BLAS, which leaves AVX-512 unused on AMD. With AVX2, oneDNN is the slower.
    """
    return torch.backends.mkldnn.is_available() and "512" in torch.backends.cpu.get_cpu_capability()


def has_bfloat16() -> bool:
    """Return whether the CPU has bfloat16. Any other emulates it, far slower than float32."""
    return bool(torch.cpu._is_avx512_bf16_supported())


@contextmanager
def in_place_of_autocast(x: Tensor) -> Iterator[None]:
    """Keep the CPU's fast paths under bfloat16 autocast, which then lowers only the mixing."""
    is_low = torch.is_autocast_enabled("cpu") and torch.get_autocast_dtype("cpu") == torch.bfloat16
    if not (is_low and x.is_cpu and x.dtype == torch.float32 and cpu.fast_paths_allowed.get()):
        yield
        return
    token = _mixing_dtype.set(torch.bfloat16 if has_bfloat16() else torch.float32)
    try:
        with torch.autocast("cpu", enabled=False):
            yield
    finally:
        _mixing_dtype.reset(token)


def _cast(planes: Tensor, dtype: torch.dtype) -> Tensor:
    """Return `planes` as `dtype`. A cast also packs them, as products in bfloat16 want."""
    is_same = planes.dtype == dtype
    return planes if is_same else planes.to(dtype, memory_format=torch.contiguous_format)


@cache
def _transforms(width: int, step: int) -> tuple[Tensor, Tensor, Tensor]:
    """Return the matrices `of_block`, `of_kernel` and `to_time`, for blocks of `step` outputs.

    `to_time @ ((of_kernel @ w) * (of_block @ x))` correlates x with w. Their shapes are
    (planes, step + width - 1), (planes, width) and (step, planes).
    """
    size = step + width - 1
    with torch.inference_mode(False):
        bins = torch.arange(size // 2 + 1, dtype=torch.float64)
        angles = 2 * math.pi * torch.outer(bins, torch.arange(size).double()) / size
        cos, sin = torch.cos(angles), torch.sin(angles)
        is_real = 2 * bins % size == 0
        real, c, s = cos[is_real], cos[~is_real], sin[~is_real]
        of_block = torch.cat([real, c + s, s, c])
        of_kernel = torch.cat([real, c, c - s, c + s])[:, :width]
        to_time = torch.cat([real, 2 * (c + s), -2 * c, -2 * s])[:, :step].T / size
        return of_block.float(), of_kernel.float().contiguous(), to_time.float().contiguous()


class Blocks:
    """The cutting of a signal (length, batch, channels) into `count` blocks of `step` outputs.

    A block reads `width - 1` more samples than it gives: its tail, which overlaps the next block.
    """

    def __init__(self, length: int, batch: int, width: int, longest_step: int) -> None:
        self.length, self.batch, self.width = length, batch, width
        self.left_padding = (width - 1) // 2
        self.count = math.ceil(length / max(longest_step, 2 * width))  # no tail outruns a block
        self.step = math.ceil(length / self.count)
        self.of_block, self.of_kernel, self.to_time = _transforms(width, self.step)
        self.planes = len(self.of_block)

    def kernel(self, weight: Tensor) -> Tensor:
        """Transform a convolution's weight to (planes, output channels, input channels)."""
        return torch.bmm(self.of_kernel.expand(len(weight), -1, -1), weight.mT).transpose(0, 1)

    def groups(self) -> list[range]:
        """Return the blocks' numbers, in groups that are small enough to stay in the cache."""
        size = max(ROWS_PER_GROUP // self.batch, 1)
        return [range(i, min(i + size, self.count)) for i in range(0, self.count, size)]

    def to_planes(self, signal: Tensor, group: range, is_input: bool) -> Tensor:
        """Transform the input, or the output's gradient, to (planes, blocks * batch, channels)."""
        matrix, padding = (self.of_block, self.left_padding) if is_input else (self.to_time.T, 0)
        planes = signal.new_empty(len(group), self.batch, self.planes, signal.shape[-1])
        for block, target in zip(group, planes, strict=True):
            first = block * self.step - padding
            # Padding is zeros, so the matrix's columns for it are dropped.
            low, high = max(first, 0), min(first + matrix.shape[1], self.length)
            columns = matrix[:, low - first : high - first].expand(self.batch, -1, -1)
            torch.bmm(columns, signal[low:high].transpose(0, 1), out=target)
        return planes.flatten(0, 1).transpose(0, 1)

    def write_output(self, planes: Tensor, out: Tensor, group: range) -> None:
        """Transform mixed planes back to time, into the group's rows of `out`."""
        by_block = planes.view(self.planes, len(group), -1).transpose(0, 1)
        rows = out[group.start * self.step : group.stop * self.step].flatten(1)
        n_whole, n_left_over = divmod(len(rows), self.step)
        target = rows[: n_whole * self.step].unflatten(0, (n_whole, self.step))
        torch.bmm(self.to_time.expand(n_whole, -1, -1), by_block[:n_whole], out=target)
        if n_left_over:
            torch.mm(self.to_time[:n_left_over], by_block[-1], out=rows[-n_left_over:])

    def write_gradient(self, planes: Tensor, padded: Tensor, group: range) -> None:
        """Apply the adjoint of `to_planes`, into the group's rows of the padded input's gradient.

        A block's tail is added to the next block, so later groups must be written first.
        """
        by_block = planes.view(self.planes, len(group), -1).transpose(0, 1)
        back = self.of_block.T.expand(len(group), -1, -1)
        rows = padded[group.start * self.step :].flatten(1)
        heads = rows[: len(group) * self.step].unflatten(0, (len(group), -1))
        torch.bmm(back[:, : self.step], by_block, out=heads)
        tails = torch.bmm(back[:, self.step :], by_block)
        under_tails = rows[self.step :].unfold(0, tails.shape[1], self.step)[: len(group)]
        under_tails.mT.add_(tails)


class _Correlation(torch.autograd.Function):
    """(length, batch, input channels) to (length, batch, output channels), without a bias."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, blocks: Blocks, training: bool) -> Tensor:
        kernel = _cast(blocks.kernel(weight), _mixing_dtype.get())
        out = x.new_empty(*x.shape[:2], len(weight))
        kept_spectra = []
        for group in blocks.groups():
            spectra = _cast(blocks.to_planes(x, group, is_input=True), kernel.dtype)
            blocks.write_output(torch.bmm(spectra, kernel.mT).float(), out, group)
            if training:
                kept_spectra.append(spectra)
        ctx.blocks = blocks
        ctx.save_for_backward(kernel, *kept_spectra)
        return out

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor, None, None]:
        kernel, *kept_spectra = ctx.saved_tensors
        blocks = ctx.blocks
        grad = grad.contiguous()
        covered = blocks.count * blocks.step
        padded = grad.new_empty(covered + blocks.width - 1, blocks.batch, kernel.shape[2])
        padded[covered:] = 0
        grad_kernel = kernel.new_empty(kernel.shape)
        for group, spectra in reversed(list(zip(blocks.groups(), kept_spectra, strict=True))):
            mixed = _cast(blocks.to_planes(grad, group, is_input=False), kernel.dtype)
            blocks.write_gradient(torch.bmm(mixed, kernel).float(), padded, group)
            # The last group comes first, and with beta=0 it overwrites the empty tensor.
            grad_kernel.baddbmm_(mixed.mT, spectra, beta=int(group.stop < blocks.count))
        # One product for each output channel: as a single one, its rows collide in the cache.
        back = blocks.of_kernel.expand(kernel.shape[1], -1, -1)
        grad_weight = torch.bmm(grad_kernel.float().permute(1, 2, 0), back)
        return padded.narrow(0, blocks.left_padding, blocks.length), grad_weight, None, None


def _correlate_in_onednn(x: Tensor, weight: Tensor, blocks: Blocks) -> Tensor:
    """Return what `_Correlation` does, for inference only, mixing by a grouped convolution."""
    kernel = blocks.kernel(weight).flatten(0, 1)[..., None, None]
    out = x.new_empty(blocks.count, blocks.step, blocks.batch, len(weight))
    for group in blocks.groups():
        rows = blocks.to_planes(x, group, is_input=True).transpose(0, 1)
        image = rows.view(1, len(rows), 1, -1).permute(0, 3, 1, 2)  # channels last
        mixed = functional.conv2d(image, kernel, groups=blocks.planes).permute(0, 2, 3, 1)
        mixed = mixed.reshape(len(rows), blocks.planes, -1)
        in_time = torch.bmm(blocks.to_time.expand(len(rows), -1, -1), mixed)
        out[group.start : group.stop] = in_time.unflatten(0, (len(group), -1)).transpose(1, 2)
    return out.flatten(0, 1)[: blocks.length]


class FourierConv1d(SameConv1d):
    """`SameConv1d` with the same parameters and results, choosing the quicker way each call."""

    def forward(self, x: Tensor) -> Tensor:
        if not (cpu.is_eager_cpu_float(x) and self._pays_off(x)):
            return super().forward(x)
        batch, _, length = x.shape
        width = self.kernel_size[0]
        training = torch.is_grad_enabled()
        is_long = batch * length >= _LONG
        if is_long and not training and _mixing_dtype.get() == torch.float32 and has_avx512():
            blocks = Blocks(length, batch, width, longest_step=33)
            out = _correlate_in_onednn(cpu.time_major(x), self.weight, blocks)
        else:
            # Longer blocks cost more to transform and less to mix.
            blocks = Blocks(length, batch, width, longest_step=49 if is_long else 25)
            out = _Correlation.apply(cpu.time_major(x), self.weight, blocks, training)
        return cpu.from_time_major(out if self.bias is None else out + self.bias)

    def _pays_off(self, x: Tensor) -> bool:
        ordinary = self.stride == self.dilation == (1,) and self.groups == 1
        wide = self.kernel_size[0] >= 8 and min(self.in_channels, self.out_channels) >= 32
        # The kernel's transform is paid once a call, however little signal there is.
        return ordinary and wide and x.shape[0] * x.shape[-1] >= 160

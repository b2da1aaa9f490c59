"""TemporalNet's narrow convolutions, as matrix products on shifted copies of their input.

On a CPU, torch's own take twice as long for the weights' gradient as for the output. Here the input
is copied once for each tap of the kernel, delayed as that tap reads it. The copies are stacked
above a row of ones, which meets the bias. The convolution is then one matrix product, and so is
each of its gradients:

    x        (n, input channels, samples)
    rows     (n, taps * input channels + 1, samples)
    matrix   (output channels, taps * input channels + 1)
    output   (n, output channels, samples), which is matrix @ rows
"""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from vigilab.networks.cpu.basic import is_eager_cpu_float


def _spans(delay: int, length: int) -> tuple[slice, slice]:
    """Return the slice where a delayed signal has values, and the slice that they come from."""
    kept = max(length - abs(delay), 0)
    early, late = slice(kept), slice(length - kept, None)
    return (late, early) if delay >= 0 else (early, late)


def _stacked(x: Tensor, delays: Sequence[int]) -> Tensor:
    """Return `x` at each delay, one copy under another, and then a row of ones."""
    n, channels, length = x.shape
    rows = x.new_empty(n, len(delays) * channels + 1, length)
    rows[:, -1] = 1
    for place, delay in enumerate(delays):
        copy = rows.narrow(1, place * channels, channels)
        copy[..., slice(delay) if delay >= 0 else slice(delay, None)] = 0
        target, source = _spans(delay, length)
        copy[..., target] = x[..., source]
    return rows


def _input_gradient(grad: Tensor, matrix: Tensor, delays: Sequence[int]) -> Tensor:
    """Return the gradient of `matrix @ _stacked(x, delays)` by x. One of the delays must be 0."""
    parts = torch.bmm(matrix.T[:-1].expand(len(grad), -1, -1), grad).chunk(len(delays), dim=1)
    total = parts[delays.index(0)]
    for delay, part in zip(delays, parts, strict=True):
        if delay:
            target, source = _spans(delay, grad.shape[2])
            total[..., source].add_(part[..., target])
    return total


def _as_matrix(conv: nn.Conv1d, scale: float = 1) -> Tensor:
    """Return the weights times `scale`, a column for each tap and input channel, then the bias."""
    assert conv.bias is not None
    return torch.cat([scale * conv.weight.mT.flatten(1), conv.bias[:, None]], dim=1)


def _needs_autograd(grad: Tensor) -> bool:
    """Return whether this backward pass is under `create_graph`, or in a vectorised Jacobian."""
    return torch.is_grad_enabled() or torch._C._functorch.is_legacy_batchedtensor(grad)


@torch.enable_grad()
def _by_autograd(plain: Callable[..., Tensor], inputs: Sequence[Tensor], grad: Tensor) -> Any:
    """Return the gradients of `plain(*inputs)` by torch's rules, and None for a last argument."""
    wanted = [x for x in inputs if x.requires_grad]
    grads = iter(torch.autograd.grad(plain(*inputs), wanted, grad, create_graph=True))
    return *(next(grads) if x.requires_grad else None for x in inputs), None


class _Taps(torch.autograd.Function):
    """`matrix @ _stacked(x, delays)`, with its gradients as matrix products too."""

    @staticmethod
    def forward(ctx: Any, x: Tensor, matrix: Tensor, delays: Sequence[int]) -> Tensor:
        ctx.delays = delays
        rows = _stacked(x, delays)
        ctx.save_for_backward(x, matrix, rows)
        return torch.bmm(matrix.expand(len(x), -1, -1), rows)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor | None, Tensor, None]:
        x, matrix, rows = ctx.saved_tensors
        if _needs_autograd(grad):
            return _by_autograd(lambda x, m: m @ _stacked(x, ctx.delays), (x, matrix), grad)
        grad_x = _input_gradient(grad, matrix, ctx.delays) if ctx.needs_input_grad[0] else None
        return grad_x, torch.bmm(grad, rows.mT).sum(0), None


def convolved(x: Tensor, conv: nn.Conv1d, ahead: int) -> Tensor:
    """Apply `conv` and keep the length. Its last tap reads `ahead` samples into the future."""
    width, dilation = conv.kernel_size[0], conv.dilation[0]
    delays = [dilation * tap - ahead for tap in reversed(range(width))]
    return _Taps.apply(x, _as_matrix(conv), delays)


class CentredConv1d(nn.Conv1d):
    """A convolution of width 3 that keeps the length."""

    def __init__(self, n_in: int, n_out: int) -> None:
        super().__init__(n_in, n_out, 3, padding=1)

    def forward(self, x: Tensor) -> Tensor:
        return convolved(x, self, 1) if is_eager_cpu_float(x) else super().forward(x)


class _GatedMix(torch.autograd.Function):
    """The whole of `gated_mix`, from (n, width, samples) to the same shape.

    `gates` is the filter's matrix above the gate's, (2 * width, 2 * width + 1), and `mix` is
    (width, width + 1). tanh(z) is 2 (sigmoid(2 z) - 1/2), which is quicker, so one sigmoid serves
    the filter and the gate. The matrices hold both twos.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, gates: Tensor, mix: Tensor, delay: int) -> Tensor:
        n, width, length = x.shape
        ctx.delays = (delay, 0)
        rows = _stacked(x, ctx.delays)
        gated = x.new_empty(n, width + 1, length)
        filtered, gate = torch.bmm(gates.expand(n, -1, -1), rows).sigmoid_().chunk(2, dim=1)
        torch.mul(filtered.sub_(0.5), gate, out=gated[:, :-1])
        gated[:, -1] = 1
        ctx.save_for_backward(x, gates, mix, rows, filtered, gate, gated)
        return torch.bmm(mix.expand(n, -1, -1), gated)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor, Tensor, None]:
        x, gates, mix, rows, filtered, gate, gated = ctx.saved_tensors

        def plain(x: Tensor, gates: Tensor, mix: Tensor) -> Tensor:
            filtered, gate = (gates @ _stacked(x, ctx.delays)).sigmoid().chunk(2, dim=1)
            return mix @ _stacked((filtered - 0.5) * gate, [0])

        if _needs_autograd(grad):
            return _by_autograd(plain, (x, gates, mix), grad)
        n, width, length = grad.shape
        # The sigmoid's slope is 1/4 - filtered^2 for the filter, and gate (1 - gate) for the gate.
        grad_inner = grad.new_empty(n, 2 * width, length)
        of_filter, of_gate = grad_inner.chunk(2, dim=1)
        scaled = torch.bmm(mix.T[:-1].expand(n, -1, -1), grad).mul_(gate)
        torch.mul(scaled, filtered, out=of_gate)
        torch.addcmul(scaled.mul_(0.25), of_gate, filtered, value=-1, out=of_filter)
        of_gate.addcmul_(of_gate, gate, value=-1)
        grad_x = _input_gradient(grad_inner, gates, ctx.delays)
        grad_gates = torch.bmm(grad_inner, rows.mT).sum(0)
        return grad_x, grad_gates, torch.bmm(grad, gated.mT).sum(0), None


def gated_mix(x: Tensor, filtering: nn.Conv1d, gate: nn.Conv1d, mix: nn.Conv1d) -> Tensor:
    """Return `mix(tanh(filtering(x)) * sigmoid(gate(x)))`, for causal convolutions of width 2."""
    gates = torch.cat([2 * _as_matrix(filtering), _as_matrix(gate)])
    return _GatedMix.apply(x, gates, _as_matrix(mix, 2), filtering.dilation[0])

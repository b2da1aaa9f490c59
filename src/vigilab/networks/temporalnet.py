"""TemporalNet of Sanghavi et al.: WaveNet's gated, dilated causal blocks as a classifier."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.errors import check_choice
from vigilab.networks.base import Shape
from vigilab.networks.cpu.basic import is_eager_cpu_float
from vigilab.networks.cpu.shifted import CentredConv1d, convolved, gated_mix
from vigilab.networks.layers.basic import min_max as window_min_max
from vigilab.networks.layers.initialise import he_initialise, initialise_as
from vigilab.networks.layers.ranges import RangeScaled, RangeScaling

N_FEATURES = 128
_POOL = 100


class CausalConv1d(nn.Conv1d):
    """A convolution that is padded on the left, so that no output depends on a later input."""

    def forward(self, x: Tensor) -> Tensor:
        ordinary = (self.groups, self.stride, self.padding, x.dim()) == (1, (1,), (0,), 3)
        if ordinary and self.bias is not None and is_eager_cpu_float(x):
            return convolved(x, self, 0)
        return super().forward(functional.pad(x, (self.dilation[0] * (self.kernel_size[0] - 1), 0)))


class GatedBlock(nn.Module):
    """WaveNet's gated unit on (n, width, samples). If `opened`, one more convolution leads in."""

    def __init__(self, width: int, dilation: int, opened: bool) -> None:
        super().__init__()
        self.opening = CausalConv1d(width, width, 2) if opened else nn.Identity()
        self.filter = CausalConv1d(width, width, 2, dilation=dilation)
        self.gate = CausalConv1d(width, width, 2, dilation=dilation)
        self.mix = nn.Conv1d(width, width, 1)

    def forward(self, x: Tensor) -> Tensor:
        x = self.opening(x)
        if not is_eager_cpu_float(x):
            return self.mix(torch.tanh(self.filter(x)) * torch.sigmoid(self.gate(x)))
        return gated_mix(x, self.filter, self.gate, self.mix)


class TemporalNet(RangeScaled):
    """Gated, dilated causal blocks on each raw window, under pooling and two convolutions.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    width
        The channels of each block.
    dilations
        The dilation of each block, in samples.
    min_max
        Whether the input is scaled by its range over each "window", or by the range of each
        "timestep" over the training windows.
    centred
        Whether each scaled window then has its mean subtracted.
    gain
        The factor on the input after that. The gates learn slowly from a small ripple around one
        half, which is what `centred` and `gain` cure.
    block_opening
        Whether each block opens with a convolution of width 2.
    batch_norm
        Whether BatchNorm follows the pooling.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

    def __init__(
        self,
        shape: Shape,
        width: int = 16,
        dilations: Sequence[int] = (2, 4, 8, 16, 32, 64, 128, 256, 512),
        min_max: str = "window",
        centred: bool = True,
        gain: float = 8,
        block_opening: bool = False,
        batch_norm: bool = True,
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        shape.require(_POOL, "temporalnet")
        check_choice("model.network.min_max", min_max, ("window", "timestep"))
        self.ranges = RangeScaling(shape.n_samples) if min_max == "timestep" else None
        self.centred, self.gain = centred, gain
        self.opening = CausalConv1d(1, width, 2)
        self.blocks = nn.ModuleList(GatedBlock(width, step, block_opening) for step in dilations)
        self.top = nn.Sequential(
            nn.ReLU(),
            CentredConv1d(width, 2 * width),
            nn.ReLU(),
            nn.AvgPool1d(_POOL),
            nn.BatchNorm1d(2 * width) if batch_norm else nn.Identity(),
            nn.Conv1d(2 * width, N_FEATURES, 3, padding=1),
            nn.ReLU(),
        )
        self.head = nn.Linear(N_FEATURES, shape.n_classes)
        he_initialise(self)
        initialise_as(self, init)

    def skips(self, signal: Tensor) -> Tensor:
        """Return the sum of all skip connections, (n, width, samples). This is the causal part."""
        x = start = self.opening(signal[:, None])
        for block in self.blocks:
            x = x + block(x)
        # Each block adds the same output to the residual path and to the skips.
        return x - start

    def encode(self, windows: Tensor) -> Tensor:
        scaled = (self.ranges or window_min_max)(windows)
        if self.centred:
            scaled = scaled - scaled.mean(dim=-1, keepdim=True)
        return self.top(self.skips(self.gain * scaled)).mean(dim=-1)

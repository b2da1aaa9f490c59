"""Random changes to training batches of shape (batch, windows, samples), made on the device."""

import math
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor


def _uniform(like: Tensor, *shape: int) -> Tensor:
    """Return values that are uniform in [-1, 1), on the device of `like`."""
    return 2 * torch.rand(shape, device=like.device) - 1


@dataclass(frozen=True)
class Roll:
    """Shift each sequence circularly, by up to `share` of one window either way.

    Several inputs, as (batch, inputs, windows, samples), move together.
    """

    share: float

    takes_inputs: ClassVar[bool] = True

    def __call__(self, windows: Tensor) -> Tensor:
        limit = round(self.share * windows.shape[-1])
        shifts = torch.randint(-limit, limit + 1, (len(windows),)).tolist()
        rolled = [row.roll(by, -1) for row, by in zip(windows.flatten(-2), shifts, strict=True)]
        return torch.stack(rolled).view(windows.shape)


@dataclass(frozen=True)
class Gain:
    """Scale each sequence by between 1/`factor` and `factor`; `flip` also inverts half of them."""

    factor: float
    flip: bool = False

    def __call__(self, windows: Tensor) -> Tensor:
        gains = torch.exp(math.log(self.factor) * _uniform(windows, len(windows), 1, 1))
        if self.flip:
            gains = torch.copysign(gains, _uniform(windows, len(windows), 1, 1))
        return windows * gains


@dataclass(frozen=True)
class Equalise:
    """Colour each sequence's spectrum, as another head or amplifier would.

    The gain is drawn with a deviation of `decibels` at `knots` frequencies an octave apart, from
    the highest down, and runs smoothly between them.
    """

    decibels: float
    knots: int = 6

    def __call__(self, windows: Tensor) -> Tensor:
        spectra = torch.fft.rfft(windows.float())
        octaves = -torch.linspace(0, 1, spectra.shape[-1], device=windows.device).log2()
        knots = torch.arange(self.knots, device=windows.device)[:, None]
        shares = (1 - (octaves.clamp(max=self.knots - 1) - knots).abs()).clamp(min=0)
        levels = self.decibels * torch.randn(len(windows), self.knots, 1, device=windows.device)
        gains = 10 ** ((levels * shares).sum(dim=1, keepdim=True) / 20)
        return torch.fft.irfft(spectra * gains, windows.shape[-1]).to(windows.dtype)

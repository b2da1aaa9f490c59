"""Short-time power spectra as one matrix product, which every device and ONNX can run."""

import math

import torch
from torch import Tensor, nn

from vigilab.networks.layers.devices import full_precision


def frames_of(windows: Tensor, size: int, hop: int) -> Tensor:
    """Cut (n, samples) into frames that start `hop` samples apart: (n, frames, size)."""
    if not torch.jit.is_tracing():
        return windows.unfold(-1, size, hop)
    starts = torch.arange(0, int(windows.shape[-1]) - size + 1, hop)  # ONNX has no unfold
    return windows[:, starts[:, None] + torch.arange(size)]


class PowerSpectrogram(nn.Module):
    """The power of each frame, from (n, samples) to (n, frames, bins).

    Frames are as long as `taper`. The bins are the first `n_bins` of an `n_fft`-point DFT.
    """

    def __init__(self, taper: Tensor, hop: int, n_fft: int, n_bins: int | None = None) -> None:
        super().__init__()
        self.frame, self.hop = len(taper), hop
        self.n_bins = min(n_bins or n_fft, n_fft // 2 + 1)
        turns = torch.outer(torch.arange(self.frame), torch.arange(self.n_bins)).double() / n_fft
        waves = torch.cat([torch.cos(2 * math.pi * turns), torch.sin(2 * math.pi * turns)], dim=1)
        self.basis = nn.Buffer((taper[:, None] * waves).float(), persistent=False)

    def n_frames(self, n_samples: int) -> int:
        """Return how many whole frames a window of this length has."""
        return (n_samples - self.frame) // self.hop + 1

    def forward(self, windows: Tensor) -> Tensor:
        return self.power_of(frames_of(windows, self.frame, self.hop))

    def power_of(self, frames: Tensor) -> Tensor:
        """Return the power (..., bins) of frames (..., frame)."""
        # Half precision cannot hold the range of a power spectrum.
        with full_precision(frames.device):
            parts = (frames.float().contiguous() @ self.basis.float()).square()
        return parts[..., : self.n_bins] + parts[..., self.n_bins :]

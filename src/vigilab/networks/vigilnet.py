"""vigilab's own small model: two light views of each window, then context over its neighbours."""

import torch
from torch import Tensor, nn

from vigilab.errors import check_number
from vigilab.networks.base import Network, Shape
from vigilab.networks.spectrogram import PowerSpectrogram

_FRAME_S = 2
_TOP_HZ = 32


def _conv(n_in: int, n_out: int, width: int, stride: int = 1) -> nn.Sequential:
    conv = nn.Conv1d(n_in, n_out, width, stride, padding=width // 2, bias=False)
    return nn.Sequential(conv, nn.BatchNorm1d(n_out), nn.ReLU(inplace=True))


def _mean_and_peak(maps: Tensor) -> Tensor:
    """Rhythms fill a window; spindles and K-complexes are brief."""
    return torch.cat([maps.mean(dim=-1), maps.amax(dim=-1)], dim=1)


class _SpectralView(nn.Module):
    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        frame = shape.samples_in(_FRAME_S)
        taper = torch.hann_window(frame)
        self.spectrogram = PowerSpectrogram(
            taper / taper.sum(), frame // 2, frame, _TOP_HZ * _FRAME_S
        )
        n_bins = self.spectrogram.n_bins
        self.layers = nn.Sequential(
            nn.BatchNorm1d(n_bins), _conv(n_bins, width, 3), _conv(width, width, 3, stride=2)
        )

    def forward(self, windows: Tensor) -> Tensor:
        log_power = torch.log(self.spectrogram(windows) + 1e-7)
        return _mean_and_peak(self.layers(log_power.transpose(1, 2)))


class _WaveformView(nn.Module):
    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            _conv(1, width // 4, shape.samples_in(0.48), stride=shape.samples_in(0.08)),
            _conv(width // 4, width // 2, 7, stride=4),
            _conv(width // 2, width, 5, stride=3),
        )

    def forward(self, windows: Tensor) -> Tensor:
        return _mean_and_peak(self.layers(windows.clamp(-20, 20)[:, None]))


class VigilNet(Network):
    def __init__(
        self,
        shape: Shape,
        context: int = 24,
        width: int = 64,
        hidden: int = 64,
        dropout: float = 0.2,
    ) -> None:
        super().__init__(shape)
        check_number("model.network.context", context, 1, whole=True)
        shape.require(shape.samples_in(2 * _FRAME_S), "vigilnet")
        self.context = context
        self.spectral = _SpectralView(shape, width)
        self.waveform = _WaveformView(shape, width)
        self.merge = nn.Sequential(nn.Dropout(dropout), nn.Linear(4 * width, 2 * hidden), nn.GELU())
        self.sequence = nn.GRU(2 * hidden, hidden, batch_first=True, bidirectional=True)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(2 * hidden, shape.n_classes)

    @property
    def hop(self) -> int:
        return max(self.context // 2, 1)

    def encode(self, windows: Tensor) -> Tensor:
        return self.merge(torch.cat([self.spectral(windows), self.waveform(windows)], dim=1))

    def classify(self, features: Tensor) -> Tensor:
        return self.head(self.dropout(features + self.sequence(features)[0]))

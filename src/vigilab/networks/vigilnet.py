"""vigilab's own small model: three light views of each window, then context over its neighbours.

Layers keep channels last and are matrix products, which is what a CPU does best.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.devices import full_precision
from vigilab.networks.layers.spectrogram import PowerSpectrogram, frames_of

_FRAME_S = 2
_TOP_HZ = 32
_N_BANDS = 20
_LEAST_LOG_POWER = -16.0


class _Merge(nn.Module):
    """A convolution as wide as its stride, on (n, steps, channels)."""

    def __init__(self, n_in: int, n_out: int, steps: int = 1) -> None:
        super().__init__()
        self.steps = steps
        self.linear = nn.Linear(n_in * steps, n_out, bias=False)
        self.norm = nn.BatchNorm1d(n_out)

    def forward(self, x: Tensor) -> Tensor:
        length = int(x.shape[1]) // self.steps
        rows = x[:, : length * self.steps].reshape(-1, self.linear.in_features)
        return self.norm(self.linear(rows)).relu_().view(-1, length, self.linear.out_features)


def _mean_and_peak(maps: Tensor) -> Tensor:
    """Pool (n, steps, channels) to each channel's mean and maximum, (n, 2 * channels).

    Rhythms fill a window, whereas spindles and K-complexes are brief.
    """
    return torch.cat([maps.mean(dim=1), maps.max(dim=1).values], dim=1)


def _band_weights(n_bins: int) -> Tensor:
    """Return overlapping triangles, (bins, bands), that widen with frequency."""
    place = torch.log1p(torch.arange(n_bins) / (8 * _FRAME_S))
    place = place * (_N_BANDS + 1) / place[-1]
    weights = (1 - (place[:, None] - torch.arange(1, _N_BANDS + 1)).abs()).clamp(min=0)
    return weights / weights.sum(dim=0).clamp(min=1e-6)


class _SpectralViews(nn.Module):
    """A window's log spectrum (n, bands), and how its seconds depart from it (n, 2 * width)."""

    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        frame = shape.samples_in(_FRAME_S)
        taper = torch.hann_window(frame)
        n_bins = _TOP_HZ * _FRAME_S
        self.spectrogram = PowerSpectrogram(taper / taper.sum(), frame // 2, frame, n_bins)
        self.bands = nn.Buffer(_band_weights(self.spectrogram.n_bins), persistent=False)
        self.events = nn.Sequential(_Merge(_N_BANDS, width // 2), _Merge(width // 2, width, 2))

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        with full_precision(windows.device):
            power = self.spectrogram(windows) @ self.bands.float() + 1e-8
        spectrum = power.mean(dim=1).log()
        return spectrum, _mean_and_peak(self.events(power.log() - spectrum[:, None]))


class _WaveformView(nn.Module):
    """Learned filters on the waveform: (n, samples) to (n, 2 * width).

    Filters of half a second are for spindles and sharp waves, and those of two for slow waves.
    """

    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        self.step = shape.samples_in(0.125)
        self.fast = nn.Linear(4 * self.step, width // 4)
        self.fast_merge = _Merge(width // 4, width // 2, 4)
        self.slow = _Merge(16, width // 4)
        self.joined = _Merge(width // 2 + width // 4, width, 3)

    def forward(self, windows: Tensor) -> Tensor:
        frames = frames_of(windows.clamp(-20, 20), 4 * self.step, self.step)
        fast = self.fast_merge(self.fast(frames.contiguous()).abs())
        coarse = functional.avg_pool1d(windows[:, None], self.step)[:, 0].clamp(-20, 20)
        slow = self.slow(frames_of(functional.pad(coarse, (6, 6)), 16, 4))
        return _mean_and_peak(self.joined(torch.cat([fast, slow[:, : int(fast.shape[1])]], dim=2)))


class VigilNet(Network):
    """Each window's spectrum, spectral events and waveform, under a residual BiLSTM.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    width
        The channels of each of the two learned views: the events and the waveform.
    hidden
        The LSTM's units in each direction.
    dropout
        The dropout probability before the LSTM and before the head.
    view_dropout
        The dropout probability of the learned views' features.
    """

    overlaps_by_half = True

    def __init__(
        self,
        shape: Shape,
        context: int = 64,
        width: int = 48,
        hidden: int = 64,
        dropout: float = 0.15,
        view_dropout: float = 0.3,
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        shape.require(shape.samples_in(2 * _FRAME_S), "vigilnet")
        self.spectral = _SpectralViews(shape, width)
        self.waveform = _WaveformView(shape, width)
        self.view_dropout = nn.Dropout(view_dropout)
        self.norm = nn.BatchNorm1d(2 * _N_BANDS)
        self.merge = nn.Sequential(
            nn.Linear(2 * _N_BANDS + 4 * width, 2 * hidden),
            nn.GELU(),
            nn.Linear(2 * hidden, 2 * hidden),
            nn.GELU(),
        )
        self.sequence = nn.LSTM(2 * hidden, hidden, batch_first=True, bidirectional=True)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(2 * hidden, shape.n_classes)

    def encode(self, windows: Tensor) -> Tensor:
        spectrum, events = self.spectral(windows)
        learned = torch.cat([events, self.waveform(windows)], dim=1)
        return torch.cat([spectrum, self.view_dropout(learned)], dim=1)

    def classify(self, features: Tensor) -> Tensor:
        spectrum, learned = features[..., :_N_BANDS], features[..., _N_BANDS:]
        # People and montages differ more than stages do, so the spectrum also enters as its
        # departure from the sequence's mean. Flat windows would drag that mean down.
        live = (spectrum[..., _N_BANDS // 4, None] > _LEAST_LOG_POWER).to(spectrum.dtype)
        usual = (live * spectrum).sum(1, keepdim=True) / live.sum(1, keepdim=True).clamp(min=1)
        spectra = torch.cat([spectrum, live * (spectrum - usual)], dim=2)
        spectra = self.norm(spectra.transpose(1, 2)).transpose(1, 2)
        merged = self.merge(torch.cat([spectra, learned], dim=2))
        return self.head(self.dropout(merged + self.sequence(self.dropout(merged))[0]))

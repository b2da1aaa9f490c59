"""vigilab's network for raw ECG. It sees the rhythm, and is blind to the shape of a beat.

With few people to learn from, a general CNN learns who is who from that shape. Here learned
filters turn the ECG into a train of pulses, and only the train's periodicity goes on.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.basic import SameConv1d, z_score
from vigilab.networks.layers.devices import full_precision
from vigilab.networks.layers.initialise import band_pass_initialise
from vigilab.networks.layers.spectrogram import PowerSpectrogram

_PULSE_RATE = 64
_FRAME_S = 10
_TOP_HZ = 8
_BPM = (40, 180)
_N_RATES = 120


class PulseNet(Network):
    """A linear classifier on two features of the rhythm: the heart's rate, and its regularity.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    filters
        The number of learned filters that find the beats.
    """

    def __init__(self, shape: Shape, filters: int = 6) -> None:
        super().__init__(shape)
        shape.require(shape.samples_in(5), "pulsenet")
        self.filters = SameConv1d(1, filters, shape.samples_in(0.14), bias=False)
        band_pass_initialise(self.filters, shape.rate)
        self.mix = nn.Parameter(torch.zeros(filters, 1))
        self.pool = max(round(shape.rate / _PULSE_RATE), 1)
        pulse_rate = shape.rate / self.pool
        frame = min(round(_FRAME_S * pulse_rate), shape.n_samples // self.pool)
        n_bins = 2 * _FRAME_S * _TOP_HZ
        self.spectrogram = PowerSpectrogram(torch.ones(frame), frame, 2 * frame, n_bins)
        # From the power spectrum to the autocorrelation at each candidate beat interval.
        bpm = _BPM[0] * (_BPM[1] / _BPM[0]) ** torch.linspace(0, 1, _N_RATES)
        hz = torch.arange(self.spectrogram.n_bins)[:, None] * pulse_rate / (2 * frame)
        waves = torch.exp(-0.5 * (hz / 3) ** 2) * torch.cos(2 * torch.pi * hz * 60 / bpm)
        self.waves = nn.Buffer(waves, persistent=False)
        self.log_rates = nn.Buffer((bpm / 80).log(), persistent=False)
        self.sharpness = nn.Parameter(torch.tensor(3.5))
        # Twice the beat interval correlates nearly as well as the interval itself.
        self.favour_fast = nn.Parameter(torch.tensor(0.3))
        self.norm = nn.BatchNorm1d(2, affine=False)
        self.head = nn.Linear(2, shape.n_classes)
        nn.init.zeros_(self.head.weight)

    def encode(self, windows: Tensor) -> Tensor:
        # Half precision cannot hold the pulse train's power, and the network is too small to gain.
        with full_precision(windows.device):
            return self._rhythm(windows)

    def _rhythm(self, windows: Tensor) -> Tensor:
        """Return the standardised log rate and regularity, (n, 2), of windows (n, samples)."""
        energy = functional.avg_pool1d(self.filters(z_score(windows)[:, None]).square(), self.pool)
        energy = energy / (energy.mean(dim=-1, keepdim=True) + 1e-6)
        pulses = z_score(torch.sqrt((energy * self.mix.softmax(dim=0)).sum(dim=1) + 0.5))
        power = self.spectrogram(pulses)
        correlation = power @ self.waves  # (n, frames, candidate rates)
        correlation = correlation / (power @ self.waves.abs().amax(dim=1, keepdim=True) + 1e-6)
        scores = (correlation + self.favour_fast * self.log_rates) * self.sharpness.exp()
        belief = scores.softmax(dim=-1)
        rate, regularity = (belief * self.log_rates).sum(dim=-1), (belief * correlation).sum(dim=-1)
        return self.norm(torch.stack([rate.mean(dim=1), regularity.mean(dim=1)], dim=1))

"""SeqSleepNet (Phan et al. 2019)."""

import torch
from torch import Tensor, nn

from vigilab.errors import check_choice
from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.basic import CumulativeNorm
from vigilab.networks.layers.lstm import CELLS
from vigilab.networks.layers.spectrogram import PowerSpectrogram

_FRAME_S = 2


def _triangles(n_fft: int, n_filters: int) -> Tensor:
    """Return triangles (bins, filters) of height 1, with evenly spaced corners rounded down."""
    corners = (torch.linspace(0, 0.5, n_filters + 2).double() * (n_fft + 1)).floor().float()
    bins = torch.arange(n_fft // 2 + 1)[:, None]
    left, middle, right = corners[:-2], corners[1:-1], corners[2:]
    rising = (bins - left) / (middle - left).clamp(min=1)
    return torch.minimum(rising, (right - bins) / (right - middle).clamp(min=1)).clamp(min=0)


class SeqSleepNet(Network):
    """A learned filter bank, an attentive RNN over each window's frames, and one over windows.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    n_filters
        The number of filters in the bank.
    hidden
        The units of both RNNs in each direction.
    attention
        The width of the layer that weighs the frames.
    dropout
        The dropout probability before and after each RNN.
    cell
        The recurrent cell: "lstm" or "gru".
    """

    overlaps_by_half = True

    def __init__(
        self,
        shape: Shape,
        context: int = 20,
        n_filters: int = 32,
        hidden: int = 64,
        attention: int = 64,
        dropout: float = 0.25,
        cell: str = "lstm",
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        check_choice("model.network.cell", cell, CELLS)
        frame = shape.samples_in(_FRAME_S)
        shape.require(2 * frame, "seqsleepnet")
        n_fft = 1 << (frame - 1).bit_length()
        taper = torch.hamming_window(frame, periodic=False)
        self.spectrogram = PowerSpectrogram(taper, frame // 2, n_fft)
        self.standardise = CumulativeNorm(self.spectrogram.n_bins)
        self.triangles = nn.Buffer(_triangles(n_fft, n_filters), persistent=False)
        self.bank = nn.Parameter(torch.randn_like(self.triangles))
        self.frames = CELLS[cell](n_filters, hidden, batch_first=True, bidirectional=True)
        self.attention = nn.Sequential(
            nn.Linear(2 * hidden, attention), nn.Tanh(), nn.Linear(attention, 1, bias=False)
        )
        for parameter in self.attention.parameters():
            nn.init.normal_(parameter, std=0.1)
        self.sequence = CELLS[cell](2 * hidden, hidden, batch_first=True, bidirectional=True)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(2 * hidden, shape.n_classes)

    def encode(self, windows: Tensor) -> Tensor:
        decibels = 10 * torch.log10(self.spectrogram(windows) + 1e-6)
        scaled = self.standardise(decibels.flatten(0, 1)).view_as(decibels)
        filtered = scaled @ (self.bank.sigmoid() * self.triangles)
        frames = self.dropout(self.frames(self.dropout(filtered))[0])
        return (self.attention(frames).softmax(dim=1) * frames).sum(dim=1)

    def classify(self, features: Tensor) -> Tensor:
        return self.head(self.dropout(self.sequence(self.dropout(features))[0]))

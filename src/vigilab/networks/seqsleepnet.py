"""SeqSleepNet (Phan et al. 2019)."""

import torch
from torch import Tensor, nn

from vigilab.errors import check_choice
from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.basic import CumulativeNorm
from vigilab.networks.layers.lstm import CELLS
from vigilab.networks.layers.masking import is_present, with_stand_ins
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

    Each input has a bank of its own, and the first RNN reads them side by side, as published. A
    masked input's bank gives a learned vector.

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
    takes_inputs = True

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
        self.frames = CELLS[cell](
            shape.n_inputs * n_filters, hidden, batch_first=True, bidirectional=True
        )
        self.attention = nn.Sequential(
            nn.Linear(2 * hidden, attention), nn.Tanh(), nn.Linear(attention, 1, bias=False)
        )
        for parameter in self.attention.parameters():
            nn.init.normal_(parameter, std=0.1)
        self.sequence = CELLS[cell](2 * hidden, hidden, batch_first=True, bidirectional=True)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(2 * hidden, shape.n_classes)
        others = range(shape.n_inputs - 1)
        self.other_norms = nn.ModuleList(CumulativeNorm(len(self.triangles)) for _ in others)
        self.other_banks = nn.ParameterList(torch.randn_like(self.triangles) for _ in others)
        self.absent = nn.Parameter(torch.zeros(shape.n_inputs, n_filters)) if others else None

    def _filtered(self, windows: Tensor, standardise: nn.Module, bank: Tensor) -> Tensor:
        """Return one channel's frames through its bank: (n, samples) to (n, frames, filters)."""
        decibels = 10 * torch.log10(self.spectrogram(windows) + 1e-6)
        scaled = standardise(decibels.flatten(0, 1)).view_as(decibels)
        return scaled @ (bank.sigmoid() * self.triangles)

    def _side_by_side(self, windows: Tensor, absent: Tensor) -> Tensor:
        """Return (n, frames, inputs * filters) for (n, inputs, samples)."""
        norms, banks = [self.standardise, *self.other_norms], [self.bank, *self.other_banks]
        present, each = is_present(windows), []
        for place, (norm, bank) in enumerate(zip(norms, banks, strict=True)):
            is_training = norm.training
            if is_training and not present[:, place].any():
                norm.eval()  # a batch without this input must not count in its statistics
            filtered = self._filtered(with_stand_ins(windows[:, place], is_training), norm, bank)
            norm.train(is_training)
            each.append(torch.where(present[:, place, None, None], filtered, absent[place]))
        return torch.cat(each, dim=2)

    def encode(self, windows: Tensor) -> Tensor:
        if self.absent is None:
            filtered = self._filtered(windows, self.standardise, self.bank)
        else:
            filtered = self._side_by_side(windows, self.absent)
        frames = self.dropout(self.frames(self.dropout(filtered))[0])
        return (self.attention(frames).softmax(dim=1) * frames).sum(dim=1)

    def classify(self, features: Tensor) -> Tensor:
        return self.head(self.dropout(self.sequence(self.dropout(features))[0]))

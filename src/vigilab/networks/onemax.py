"""The 1-max pooling CNN of Phan et al. (2018), behind a triangular or a learned filter bank."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from vigilab.networks.base import Network, Shape
from vigilab.networks.layers.spectrogram import PowerSpectrogram

_FRAME_S = 2


def triangular_bank(n_bins: int, n_filters: int) -> Tensor:
    """Return triangles (bins, filters), evenly spaced up to half the rate, overlapping by half."""
    position = torch.linspace(0, n_filters + 1, n_bins)[:, None]
    return (1 - (position - torch.arange(1, n_filters + 1)).abs()).clamp(min=0)


class FilterBank(nn.Module):
    """Log power, smoothed over frequency: (n, samples) to (n, frames, filters).

    A learned bank is sigmoid(W) times the triangles, so it stays non-negative, band-limited and
    ordered by frequency.
    """

    def __init__(
        self, shape: Shape, n_filters: int, learned: bool, standardise: bool = True
    ) -> None:
        super().__init__()
        frame = shape.samples_in(_FRAME_S)
        n_fft = 1 << (frame - 1).bit_length()
        taper = torch.hamming_window(frame, periodic=False)
        self.spectrogram = PowerSpectrogram(taper, frame // 2, n_fft)
        n_bins = self.spectrogram.n_bins
        self.standardise = nn.BatchNorm1d(n_bins, affine=False) if standardise else nn.Identity()
        self.triangles = nn.Buffer(triangular_bank(n_bins, n_filters), persistent=False)
        self.weight = nn.Parameter(torch.zeros(n_bins, n_filters)) if learned else None

    def matrix(self) -> Tensor:
        """Return the filters, (bins, filters)."""
        return self.triangles if self.weight is None else self.weight.sigmoid() * self.triangles

    def forward(self, windows: Tensor) -> Tensor:
        log_power = torch.log(self.spectrogram(windows) + 1e-8)
        return self.standardise(log_power.flatten(0, 1)).view_as(log_power) @ self.matrix()


class FrameNet(Network):
    """The DNN that learns the bank from single frames. A window gets its frames' mean logits."""

    def __init__(
        self, shape: Shape, n_filters: int, dropout: float, standardise: bool = True
    ) -> None:
        super().__init__(shape)
        self.bank = FilterBank(shape, n_filters, learned=True, standardise=standardise)
        self.layers = nn.Sequential()
        for n_in, n_out in ((n_filters, 512), (512, 256), (256, 512)):
            self.layers.extend([nn.Linear(n_in, n_out), nn.ReLU(), nn.Dropout(dropout)])
        self.head = nn.Linear(512, shape.n_classes)

    def encode(self, windows: Tensor) -> Tensor:
        return self.layers(self.bank(windows)).mean(dim=1)


class OneMaxCnn(Network):
    """Templates slide over a filtered spectrogram, and each one's best match is a feature.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    learned
        Whether the filter bank is learnt, by the part `frames`, or is fixed triangles.
    n_bands
        The number of filters in the bank.
    widths
        The widths of the templates, in frames. Frames are 2 s long and 1 s apart.
    n_filters
        The number of templates of each width.
    dropout
        The dropout probability before the head, and in the part `frames`.
    standardise
        Whether each frequency bin is standardised ahead of the bank.
    """

    def __init__(
        self,
        shape: Shape,
        learned: bool = False,
        n_bands: int = 20,
        widths: Sequence[int] = (3, 5, 7),
        n_filters: int = 1000,
        dropout: float = 0.2,
        standardise: bool = True,
    ) -> None:
        super().__init__(shape)
        shape.require(shape.samples_in(_FRAME_S * (max(widths) + 1) / 2), "onemax_cnn")
        self.frames = FrameNet(shape, n_bands, dropout, standardise) if learned else None
        self.fixed_bank = None if learned else FilterBank(shape, n_bands, learned, standardise)
        self.templates = nn.ModuleList(nn.Conv1d(n_bands, n_filters, width) for width in widths)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(n_filters * len(widths), shape.n_classes)

    @property
    def bank(self) -> FilterBank:
        """The filter bank in use, learned or fixed."""
        bank = self.fixed_bank if self.frames is None else self.frames.bank
        assert bank is not None
        return bank

    def encode(self, windows: Tensor) -> Tensor:
        image = self.bank(windows).transpose(1, 2)
        # The maximum commutes with ReLU, which then has far less to do.
        best = [template(image).max(dim=-1).values for template in self.templates]
        return self.dropout(torch.cat(best, dim=1).relu())

    def insights(self, windows: Tensor) -> dict[str, Tensor]:
        return {} if self.frames is None else {"filter_bank": self.bank.matrix()}

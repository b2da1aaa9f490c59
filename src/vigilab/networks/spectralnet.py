"""SpectralNet of Sanghavi et al.: a VGG-like CNN on colour spectrograms."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.errors import check_choice
from vigilab.networks.base import Shape
from vigilab.networks.cpu.basic import is_eager_cpu_float
from vigilab.networks.layers.basic import min_max
from vigilab.networks.layers.initialise import he_initialise, initialise_as
from vigilab.networks.layers.ranges import RangeScaled, RangeScaling
from vigilab.networks.layers.spectrogram import PowerSpectrogram

_HEIGHT, _WIDTH = 36, 54


def _averaging(n_in: int, n_out: int) -> Tensor:
    """Return the (n_in, n_out) matrix that resizes an axis by averaging."""
    edges = torch.arange(n_out + 1) * n_in / n_out
    cells = torch.arange(n_in)[:, None]
    overlap = (torch.minimum(cells + 1, edges[1:]) - torch.maximum(cells, edges[:-1])).clamp(min=0)
    return overlap / overlap.sum(dim=0)


class ColourSpectrogram(nn.Module):
    """The log power of 1 s frames in viridis: (n, samples) to images (n, 3, 36, 54) in [0, 1]."""

    def __init__(self, shape: Shape) -> None:
        from matplotlib import colormaps

        super().__init__()
        frame = shape.samples_in(1)
        self.spectrogram = PowerSpectrogram(torch.hann_window(frame, periodic=False), 1, frame)
        over_time = _averaging(self.spectrogram.n_frames(shape.n_samples), _WIDTH).T
        over_frequency = _averaging(self.spectrogram.n_bins, _HEIGHT).flip(1)
        self.over_time = nn.Buffer(over_time.contiguous(), persistent=False)
        self.over_frequency = nn.Buffer(over_frequency, persistent=False)
        self.colours = nn.Buffer(torch.tensor(colormaps["viridis"](range(256))[:, :3]).float())

    def _log_power(self, windows: Tensor) -> Tensor:
        """Return the log power of (n, samples), resized to (n, height, width)."""
        if windows.requires_grad or not is_eager_cpu_float(windows):
            log_power = torch.log(self.spectrogram(windows) + 1e-8)
            return (self.over_time @ log_power @ self.over_frequency).transpose(1, 2).float()
        # Frames are one sample apart, so a CPU's cache holds the frames of only a few windows.
        resized, basis = [], self.spectrogram.basis.T.contiguous()
        for part in windows.split(2 * torch.get_num_threads()):
            frames = part.unfold(1, part.shape[1] - basis.shape[1] + 1, 1).contiguous()
            real, imaginary = torch.bmm(basis.expand(len(part), -1, -1), frames).chunk(2, dim=1)
            log_power = torch.mul(real, real).addcmul_(imaginary, imaginary).add_(1e-8).log_()
            resized.append(log_power @ self.over_time.T)
        return self.over_frequency.T @ torch.cat(resized)

    def forward(self, windows: Tensor) -> Tensor:
        image = self._log_power(windows).contiguous()
        # A hundredth of a neper is rounding, which must not be stretched over all colours.
        position = 255 * min_max(image.flatten(1), least_range=0.01).view_as(image)
        below = position.floor().clamp(0, 254)
        lower, upper = (functional.embedding(below.long() + i, self.colours) for i in (0, 1))
        rgb = lower + (position - below)[..., None] * (upper - lower)
        return rgb.permute(0, 3, 1, 2)


class SpectralNet(RangeScaled):
    """Convolutions of 3 by 3 on each window's colour spectrogram, pooled after each pair.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    widths
        The output channels of each convolution.
    pool_stride
        The stride of the 2 by 2 max pooling.
    min_max
        With "window", each window's own range gives its colours. "pixel" then also scales each
        pixel's colours by their range over the training windows.
    init
        How the weights start: "own" (as this network draws them), "torch", "glorot" or "he".
    """

    def __init__(
        self,
        shape: Shape,
        widths: Sequence[int] = (16, 16, 32, 32, 32, 128),
        pool_stride: int = 1,
        min_max: str = "window",
        init: str = "own",
    ) -> None:
        super().__init__(shape)
        shape.require(shape.samples_in(2), "spectralnet")
        check_choice("model.network.min_max", min_max, ("window", "pixel"))
        self.image = ColourSpectrogram(shape)
        self.ranges = RangeScaling(3, _HEIGHT, _WIDTH) if min_max == "pixel" else None
        self.layers = nn.Sequential()
        for index, (n_in, n_out) in enumerate(zip((3, *widths), widths, strict=False)):
            conv = nn.Conv2d(n_in, n_out, 3, padding=1)
            self.layers.extend([conv, nn.LeakyReLU(0.2, inplace=True), nn.BatchNorm2d(n_out)])
            if index % 2:
                self.layers.append(nn.MaxPool2d(2, pool_stride))
        self.head = nn.Linear(widths[-1], shape.n_classes)
        he_initialise(self)
        initialise_as(self, init)

    def unscaled(self, windows: Tensor) -> Tensor:
        return self.image(windows)

    def encode(self, windows: Tensor) -> Tensor:
        image = self.image(windows)
        maps = self.layers(self.ranges(image) if self.ranges else image)
        return maps.mean(dim=(2, 3))

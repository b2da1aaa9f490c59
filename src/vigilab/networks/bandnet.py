"""The starter's network: six robust numbers a window, read in the light of the whole recording.

The numbers are fixed, not learnt, so polarity, mains hum and the source's rate cannot change them.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.errors import UserError, check_choice
from vigilab.networks.base import Network, Shape, checked_context
from vigilab.networks.layers.devices import full_precision
from vigilab.signals.conditioning import UNITLESS_SPREAD

BANDS_HZ = ((0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30))
N_BANDS = len(BANDS_HZ)
_SPINDLE_AND_MUSCLE_HZ = ((11.5, 15.5), (18, 30))
_SEGMENT_S = 4
_TOP_HZ = 32
LEAST_POWER = 1e-14
_FLAT_BELOW_PEAK = 13.0
_USUAL_LOG_POWERS = (4.8, 3.0, 2.0, 1.2, 1.2)
_N_INPUTS = 3 * N_BANDS + 3
_N_ANCHORS = 4
_MOST_INSERTED = 16


def _integrals(hz: Tensor, bands: tuple[tuple[float, float], ...]) -> Tensor:
    """Return the weights (bins, bands) of the trapezoid rule over each band."""
    low, high = torch.tensor(bands).T
    hz = hz[:, None]
    return (((hz > low) & (hz < high)) + 0.5 * ((hz == low) | (hz == high))).float() / _SEGMENT_S


def kth_largest(values: Tensor, rank: int) -> Tensor:
    """Return the `rank`-th largest value along axis 1, where rank 1 is the maximum.

    Among few values, an insertion sort is far quicker than ONNX's TopK.
    """
    count = int(values.shape[1])
    if count > _MOST_INSERTED:
        return values.topk(rank, dim=1).values[:, -1]
    least: list[Tensor] = []
    for value in values.unbind(dim=1):
        for place, kept in enumerate(least):
            least[place], value = torch.minimum(kept, value), torch.maximum(kept, value)
        if len(least) <= count - rank:
            least.append(value)
    return least[-1]


class BandPowers(nn.Module):
    """Five log band powers, and how far the spindle band comes in bursts: (n, samples) to (n, 6).

    The powers are from the median of the segments' spectra, which a brief artefact does not move.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.hop = shape.samples_in(_SEGMENT_S / 2)
        hz = torch.arange(_TOP_HZ * _SEGMENT_S + 1).double() / _SEGMENT_S
        steps = torch.arange(2 * self.hop).double()
        taper = torch.hann_window(2 * self.hop).double()
        turns = 2 * math.pi * torch.outer(steps, hz) / shape.rate
        waves = taper[:, None] * torch.cat([turns.cos(), turns.sin()], dim=1)
        line = torch.linalg.qr(torch.stack([torch.ones_like(steps), steps], dim=1)).Q
        waves -= line @ (line.T @ waves)  # so that offset and drift leave no trace
        apart = (hz[:, None] - hz).abs()
        flanks = ((apart >= 1) & (apart <= 2)).float()
        basis = waves * (2 / shape.rate / taper.square().sum()).sqrt()
        self.basis = nn.Buffer(basis.float(), persistent=False)
        self.bands = nn.Buffer(_integrals(hz, BANDS_HZ), persistent=False)
        self.bursts = nn.Buffer(_integrals(hz, _SPINDLE_AND_MUSCLE_HZ), persistent=False)
        self.flanks = nn.Buffer(flanks / flanks.sum(dim=0), persistent=False)
        self.is_brain = nn.Buffer(hz <= BANDS_HZ[-1][0], persistent=False)

    def forward(self, windows: Tensor) -> Tensor:
        with full_precision(windows.device):
            n_frames, n_bins = int(windows.shape[1]) // self.hop - 1, int(self.bands.shape[0])
            whole = windows[:, : (n_frames + 1) * self.hop].float()
            halves = whole.reshape(-1, n_frames + 1, self.hop)
            parts = torch.cat([halves[:, :-1], halves[:, 1:]], dim=2) @ self.basis.float()
            parts = parts * parts
            power = parts[..., :n_bins] + parts[..., n_bins:]  # (n, frames, bins)
            rank = n_frames // 2 + 1
            median = kth_largest(power, rank)
            # What that order statistic is expected to be, for noise of power 1.
            median = median / sum(1 / k for k in range(rank, n_frames + 1))
            # A sharp line above the spindles is a machine's, such as a folded mains harmonic.
            capped = torch.minimum(median, 2 * median @ self.flanks.float())
            median = torch.where(self.is_brain, median, capped)
            logs = (power @ self.bursts.float() + LEAST_POWER).log()
            swings = (logs - logs.mean(dim=1, keepdim=True)).square().mean(dim=1).sqrt()
            bands = (median @ self.bands.float() + LEAST_POWER).log()
            return torch.cat([bands, swings[:, :1] - swings[:, 1:]], dim=1)


class _Recurrent(nn.Module):
    """A residual BiLSTM over (batch, windows, width)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(width, width // 2, batch_first=True, bidirectional=True)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.lstm(x)[0]


class _Dilated(nn.Module):
    """Residual dilated convolutions over (batch, windows, width). They see 20 minutes each way."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.reaches = (1, 3, 9, 27)
        self.taps = nn.ModuleList(nn.Linear(3 * width, width // 2) for _ in self.reaches)
        self.widen = nn.ModuleList(nn.Linear(width // 2, width) for _ in self.reaches)

    def forward(self, x: Tensor) -> Tensor:
        for reach, taps, widen in zip(self.reaches, self.taps, self.widen, strict=True):
            padded = functional.pad(x, (0, 0, reach, reach))
            around = torch.cat([padded[:, : -2 * reach], x, padded[:, 2 * reach :]], dim=2)
            x = x + widen(functional.gelu(taps(around)))
        return x


_READERS = {"recurrent": _Recurrent, "dilated": _Dilated}


class _Member(nn.Module):
    """One voter, which reads the recording twice: (batch, windows, inputs) to logits.

    The first reading picks out kinds of window, whose means anchor the second. A recording's plain
    mean would depend on its mix of stages; the mean of its N2 does not.
    """

    def __init__(self, reader: str, width: int, n_classes: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(_N_INPUTS, width), nn.GELU(), nn.Linear(width, width))
        self.first, self.second = _READERS[reader](width), _READERS[reader](width)
        self.kinds = nn.Linear(width, _N_ANCHORS + 1)
        n_in = width + _N_ANCHORS * (N_BANDS + 2)
        self.anchored = nn.Sequential(nn.Linear(n_in, width), nn.GELU(), nn.Linear(width, width))
        self.head = nn.Linear(width, n_classes)

    def forward(self, inputs: Tensor) -> Tensor:
        reading = self.first(self.embed(inputs))
        measures, live = inputs[..., : N_BANDS + 1], inputs[..., -1:]
        weights = self.kinds(reading).softmax(dim=-1)[..., 1:] * live  # (batch, windows, anchors)
        counts = weights.sum(dim=1)[..., None]
        anchors = weights.transpose(1, 2) @ measures / (counts + 0.1)  # (batch, anchors, measures)
        trust = (counts / (counts + 5))[:, None]
        gaps = measures[:, :, None] - anchors[:, None]
        gaps = torch.cat([gaps, torch.ones_like(weights)[..., None]], dim=3)
        reading = reading + self.anchored(torch.cat([reading, (gaps * trust).flatten(2)], dim=2))
        return self.head(self.second(reading))


class BandNet(Network):
    """Small sequence models over band powers, which are trained apart and then vote.

    The network expects `model.scaling=microvolts`.

    Parameters
    ----------
    shape
        The classes, sampling rate and window length of the data.
    context
        The number of windows in a training sequence.
    members
        How each member reads the neighbouring windows: "recurrent" or "dilated".
    width
        The number of features that a member keeps for each window.
    """

    overlaps_by_half = True
    pads = False

    def __init__(
        self,
        shape: Shape,
        context: int = 1200,
        members: tuple[str, ...] = ("recurrent", "dilated", "recurrent", "dilated"),
        width: int = 56,
    ) -> None:
        super().__init__(shape)
        self.context = checked_context(context)
        for reader in members:
            check_choice("model.network.members", reader, _READERS)
        shape.require(shape.samples_in(2 * _SEGMENT_S), "starter")
        if shape.rate < 2 * _TOP_HZ:
            raise UserError(f"starter reads up to {_TOP_HZ} Hz. Set data.rate=100.")
        self.front = BandPowers(shape)
        self.members = nn.ModuleList(_Member(name, width, shape.n_classes) for name in members)
        self.usual = nn.Buffer(torch.tensor(_USUAL_LOG_POWERS), persistent=False)

    def encode(self, windows: Tensor) -> Tensor:
        return self.front(windows)

    def inputs(self, features: Tensor) -> Tensor:
        """Turn features (batch, windows, 6) into the members' inputs, (batch, windows, 18).

        Each window is measured against its recording, against itself, and in microvolts if the unit
        is known. The last input is 1 for a live window. A flat window's inputs are all 0.
        """
        bands, bursts = features[..., :N_BANDS] - self.usual, features[..., N_BANDS:]
        theta = bands[..., 1:2]
        live = (theta > theta.max(dim=1, keepdim=True).values - _FLAT_BELOW_PEAK).to(bands.dtype)
        mean = (live * bands).sum(dim=1, keepdim=True) / live.sum(dim=1, keepdim=True)
        halfway = math.log(UNITLESS_SPREAD / 20)
        known = (mean[..., 1:2] > halfway).to(bands.dtype) * live
        against_recording = [bands - mean, 4 * (bursts - 0.15)]
        against_itself = bands - bands.mean(dim=2, keepdim=True)
        parts = [*against_recording, against_itself, known * bands / 2, known]
        return torch.cat([live * torch.cat(parts, dim=2).clamp(-5, 5), live], dim=2)

    def classify(self, features: Tensor) -> Tensor:
        inputs = self.inputs(features)
        return torch.stack([member(inputs) for member in self.members]).mean(dim=0)

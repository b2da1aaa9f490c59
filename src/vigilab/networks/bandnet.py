"""The starter's network: six robust numbers a window, read in the light of the whole recording.

The numbers are fixed, not learnt, so polarity, mains hum and the source's rate cannot change them.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from vigilab.errors import UserError, check_choice, check_number
from vigilab.networks.base import Network, Shape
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
    """The trapezoid rule over each band, (bins, bands)."""
    inside = [
        ((hz > low) & (hz < high)) + 0.5 * ((hz == low) | (hz == high)) for low, high in bands
    ]
    return torch.stack(inside, dim=1).float() / _SEGMENT_S


def _ranked(values: Tensor, rank: int) -> Tensor:
    """The `rank`-th largest along axis 1. Among few, insertion is far quicker than ONNX's TopK."""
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
    """(n, samples) to (n, 6): five log band powers, and how far the spindle band comes in bursts.

    The powers are from the median of the segments' spectra, which a brief artefact does not move.
    """

    basis: Tensor
    bands: Tensor
    bursts: Tensor
    flanks: Tensor
    is_brain: Tensor

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        self.hop = shape.samples_in(_SEGMENT_S / 2)
        hz = torch.arange(_TOP_HZ * _SEGMENT_S + 1).double() / _SEGMENT_S
        steps = torch.arange(2 * self.hop).double()
        taper = torch.hann_window(2 * self.hop).double()
        turns = 2 * math.pi * torch.outer(steps, hz) / shape.rate
        waves = taper[:, None] * torch.cat([turns.cos(), turns.sin()], dim=1)
        line = torch.linalg.qr(torch.stack([steps**0, steps], dim=1)).Q
        waves -= line @ (line.T @ waves)  # so that offset and drift leave no trace
        apart = (hz[:, None] - hz).abs()
        flanks = ((apart >= 1) & (apart <= 2)).float()
        buffers = {
            "basis": (waves * (2 / shape.rate / taper.square().sum()).sqrt()).float(),
            "bands": _integrals(hz, BANDS_HZ),
            "bursts": _integrals(hz, _SPINDLE_AND_MUSCLE_HZ),
            "flanks": flanks / flanks.sum(dim=0),
            "is_brain": hz <= BANDS_HZ[-1][0],
        }
        for name, value in buffers.items():
            self.register_buffer(name, value, persistent=False)

    def forward(self, windows: Tensor) -> Tensor:
        with torch.autocast(windows.device.type, enabled=False):
            n_frames, n_bins = int(windows.shape[1]) // self.hop - 1, int(self.bands.shape[0])
            whole = windows[:, : (n_frames + 1) * self.hop].float()
            halves = whole.reshape(-1, n_frames + 1, self.hop)
            parts = torch.cat([halves[:, :-1], halves[:, 1:]], dim=2) @ self.basis.float()
            parts = parts * parts
            power = parts[..., :n_bins] + parts[..., n_bins:]
            rank = n_frames // 2 + 1
            middle = _ranked(power, rank)
            # What that order statistic is expected to be, for noise of power 1.
            middle = middle / sum(1 / k for k in range(rank, n_frames + 1))
            # A sharp line above the spindles is a machine's, such as a folded mains harmonic.
            capped = torch.minimum(middle, 2 * middle @ self.flanks.float())
            middle = torch.where(self.is_brain, middle, capped)
            logs = (power @ self.bursts.float() + LEAST_POWER).log()
            swings = (logs - logs.mean(dim=1, keepdim=True)).square().mean(dim=1).sqrt()
            bands = (middle @ self.bands.float() + LEAST_POWER).log()
            return torch.cat([bands, swings[:, :1] - swings[:, 1:]], dim=1)


class _Recurrent(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(width, width // 2, batch_first=True, bidirectional=True)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.lstm(x)[0]


class _Dilated(nn.Module):
    """Sees 20 minutes either way."""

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


_CONTEXTS = {"recurrent": _Recurrent, "dilated": _Dilated}


class _Member(nn.Module):
    """Reads twice. The first reading picks out kinds of window, whose means anchor the second.

    A recording's plain mean would depend on its mix of stages; the mean of its N2 does not.
    """

    def __init__(self, kind: str, width: int, n_classes: int) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(_N_INPUTS, width), nn.GELU(), nn.Linear(width, width))
        self.first, self.second = _CONTEXTS[kind](width), _CONTEXTS[kind](width)
        self.kinds = nn.Linear(width, _N_ANCHORS + 1)
        self.anchored = nn.Sequential(
            nn.Linear(width + _N_ANCHORS * (N_BANDS + 2), width),
            nn.GELU(),
            nn.Linear(width, width),
        )
        self.head = nn.Linear(width, n_classes)

    def forward(self, inputs: Tensor) -> Tensor:
        read = self.first(self.embed(inputs))
        own, live = inputs[..., : N_BANDS + 1], inputs[..., -1:]
        weights = self.kinds(read).softmax(dim=-1)[..., 1:] * live
        counts = weights.sum(dim=1)[..., None]
        anchors = weights.transpose(1, 2) @ own / (counts + 0.1)
        trust = (counts / (counts + 5))[:, None]
        apart = torch.cat(
            [own[:, :, None] - anchors[:, None], torch.ones_like(weights)[..., None]], 3
        )
        read = read + self.anchored(torch.cat([read, (apart * trust).flatten(2)], dim=2))
        return self.head(self.second(read))


class BandNet(Network):
    """Its members are trained apart, and vote. It expects `model.scaling=microvolts`."""

    usual: Tensor
    pads = False

    def __init__(
        self,
        shape: Shape,
        context: int = 1200,
        members: tuple[str, ...] = ("recurrent", "dilated", "recurrent", "dilated"),
        width: int = 56,
    ) -> None:
        super().__init__(shape)
        check_number("model.network.context", context, 1, whole=True)
        for kind in members:
            check_choice("model.network.members", kind, _CONTEXTS)
        shape.require(shape.samples_in(2 * _SEGMENT_S), "starter")
        if shape.rate < 2 * _TOP_HZ:
            raise UserError(f"starter reads up to {_TOP_HZ} Hz. Set data.rate=100.")
        self.context = context
        self.front = BandPowers(shape)
        self.members = nn.ModuleList(_Member(kind, width, shape.n_classes) for kind in members)
        self.register_buffer("usual", torch.tensor(_USUAL_LOG_POWERS), persistent=False)

    @property
    def hop(self) -> int:
        return max(self.context // 2, 1)

    def encode(self, windows: Tensor) -> Tensor:
        return self.front(windows)

    def inputs(self, features: Tensor) -> Tensor:
        """Each window against its recording, against itself, and in microvolts if known."""
        bands, bursts = features[..., :N_BANDS] - self.usual, features[..., N_BANDS:]
        theta = bands[..., 1:2]
        live = (theta > theta.max(dim=1, keepdim=True).values - _FLAT_BELOW_PEAK).to(bands.dtype)
        mean = (live * bands).sum(dim=1, keepdim=True) / live.sum(dim=1, keepdim=True)
        halfway = math.log(UNITLESS_SPREAD / 20)
        known = (mean[..., 1:2] > halfway).to(bands.dtype) * live
        parts = [
            bands - mean,
            4 * (bursts - 0.15),
            bands - bands.mean(dim=2, keepdim=True),
            known * bands / 2,
            known,
        ]
        return torch.cat([live * torch.cat(parts, dim=2).clamp(-5, 5), live], dim=2)

    def classify(self, features: Tensor) -> Tensor:
        inputs = self.inputs(features)
        return torch.stack([member(inputs) for member in self.members]).mean(dim=0)

"""Band features as another montage, amplifier or sleeper would give them."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from vigilab.labels.intervals import UNSCORED
from vigilab.networks.bandnet import BANDS_HZ, LEAST_POWER, N_BANDS
from vigilab.networks.layers.devices import sent_to
from vigilab.signals.conditioning import UNITLESS_SPREAD

CUT_LENGTHS = (6, 20, 60, 60, 60, 120, 240, 480, 800, 800)
"""The lengths of training cuts, in windows. A repeated length is drawn more often."""
_UNCHANGED_SHARE = 0.3
# Log power, by band. Behind the forehead there is less delta, and more of the faster rhythms.
_TOWARDS_CENTRAL = (-0.6, 0.0, 0.25, 0.25, 0.4)
_SPREAD = (0.3, 0.15, 0.25, 0.3, 0.35)
# Log power, by stage and band: fewer eye movements and more alpha, where there is no slow sleep.
_AWAY_FROM_THE_EYES = {
    0: (-1.0, -0.3, 0.6, 0.0, -0.4),
    1: (-0.2, 0.1, 0.3, 0.0, 0.0),
    -1: (-0.15, 0.0, 0.3, 0.1, 0.0),
}


def _constants(like: Tensor, values: Sequence[float]) -> Tensor:
    """Return `like.new_tensor(values)`, without waiting for a GPU."""
    return sent_to(like.device, torch.tensor(values, dtype=like.dtype))


def other_montages(features: Tensor, labels: Tensor, n_classes: int) -> Tensor:
    """Change the band powers of most sequences at random, as another montage would.

    `features` is (batch, windows, 6), and `labels` (batch, windows) holds sleep stages.
    """
    bands, size = features[..., :N_BANDS], len(features)

    def uniform(low: float, high: float) -> Tensor:
        return low + (high - low) * bands.new_empty(size, 1, 1).uniform_()

    def normal(*shape: int) -> Tensor:
        return bands.new_empty(size, *shape).normal_()

    by_stage = bands.new_zeros(n_classes, N_BANDS)
    for stage, change in _AWAY_FROM_THE_EYES.items():
        by_stage[stage] = _constants(bands, change)
    by_stage = uniform(-0.3, 1.2) * by_stage + 0.15 * normal(n_classes, N_BANDS)
    moved = bands + 0.12 * normal(1, N_BANDS) * (bands - bands.mean(dim=1, keepdim=True))
    moved += _blurred_stages(labels, n_classes).to(bands.dtype) @ by_stage
    moved += uniform(-0.2, 1.2) * _constants(bands, _TOWARDS_CENTRAL)
    moved += normal(1, N_BANDS) * _constants(bands, _SPREAD)
    # An amplifier's own noise is white, and hides the quietest beta first.
    widths = _constants(bands, [high - low for low, high in BANDS_HZ])
    quiet = moved[..., -1:].float().quantile(0.2, dim=1, keepdim=True)
    moved = torch.logaddexp(moved, quiet + uniform(-5, 0.7) + (widths / widths[-1]).log())
    moved = torch.where(uniform(0, 1) < _UNCHANGED_SHARE, bands, moved)
    return torch.cat([moved, features[..., N_BANDS:]], dim=2)


def _blurred_stages(labels: Tensor, n_classes: int) -> Tensor:
    """Return one-hot stages (batch, windows, classes), each averaged with its neighbours.

    A sharp step at each change of label would give the label away.
    """
    stages = functional.one_hot(labels.clamp(min=0), n_classes).float().transpose(1, 2)
    return functional.avg_pool1d(stages, 7, 1, 3, count_include_pad=False).transpose(1, 2)


def without_unit(features: Tensor, share: float) -> Tensor:
    """Rescale a random `share` of the sequences, as a signal of unknown unit is scaled."""
    bands = features[..., :N_BANDS]
    totals = bands.logsumexp(dim=2, keepdim=True)
    # The median, by sorting, since CUDA's deterministic mode refuses torch.median along an axis.
    total = totals.sort(dim=1).values[:, (totals.shape[1] - 1) // 2, None]
    hidden = torch.rand(len(bands), 1, 1, device=bands.device) < share
    scaled = bands + hidden * (2 * math.log(UNITLESS_SPREAD) - total)
    return torch.cat([scaled, features[..., N_BANDS:]], dim=2)


def with_dropouts(features: Tensor, labels: Tensor, share: float) -> tuple[Tensor, Tensor]:
    """Give a random `share` of the sequences a flat stretch, which carries no label."""
    size, length = labels.shape
    places = torch.arange(length, device=labels.device) / length
    start, extent, chance = torch.rand(3, size, 1, device=labels.device)
    flat = (chance < share) & (places > start) & (places < start + extent**2 / 2)
    silence = _constants(features, [*[math.log(LEAST_POWER)] * N_BANDS, 0])
    return torch.where(flat[..., None], silence, features), labels.masked_fill(flat, UNSCORED)

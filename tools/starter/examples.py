"""Training batches: cuts of real nights, with what the band powers lack simulated."""

import numpy as np
import torch
from numpy.typing import NDArray

from tools.starter.material import N1, N2, N3, Night, W
from vigilab.training.montages import CUT_LENGTHS, other_montages, with_dropouts, without_unit

Values = NDArray[np.floating]

_WINDOWS_PER_BATCH = 6400
_MOST_SEQUENCES = 96
# Log delta power, in uV^2, at which N2 gives way to N3. The rule is 75 uV, so it differs more
# between montages than between people. On a real night's Fpz-Cz it was 5.65, and on its Pz-Oz 5.1.
_SLOW_WAVE_LEVEL = 6.1
_NOISE_BURSTS = (0.13, 0.07)


def steady_bursts(length: int, rng: np.random.Generator) -> Values:
    """Return the bursts that stationary noise gives. They say nothing of the stage."""
    return rng.normal(*_NOISE_BURSTS, length)


class Examples:
    """An endless source of batches, from Sleep-EDF's `nights` and UCDDB's `central` ones."""

    def __init__(self, nights: list[Night], central: list[Night], seed: int) -> None:
        self.nights, self.central = nights, central
        self.rng = np.random.default_rng(seed)
        self.levels = [_slow_wave_level(night) for night in nights]
        # Most of these sleepers are old, with less N3 than most users will meet.
        weights = np.array([40 + min(np.sum(night.labels == N3), 120) for night in nights])
        self.weights = weights / weights.sum()

    def batch(self) -> tuple[torch.Tensor, torch.Tensor]:
        """Return features (sequences, windows, 6) and labels (sequences, windows)."""
        length = self.rng.choice(CUT_LENGTHS)
        size = min(_WINDOWS_PER_BATCH // length, _MOST_SEQUENCES)
        chosen = self.rng.choice(len(self.nights), size, p=self.weights)
        cuts = [self._cut(index, length) for index in chosen]
        features, labels, is_central = (torch.tensor(np.array(a)) for a in zip(*cuts, strict=True))
        features = features.float()
        moved = other_montages(features, labels, 5)
        features = torch.where(is_central[:, None, None], features, moved)
        return with_dropouts(without_unit(features, 0.5), labels, 0.03)

    def _cut(self, index: int, length: int) -> tuple[Values, NDArray[np.int64], bool]:
        """Return one cut's features and labels, and whether it was made to look central."""
        night, rng = self.nights[index], self.rng
        places = self._places(night.labels, length)
        bands, labels = night.features[places], night.labels[places]
        features = np.column_stack([bands, self._bursts(bands, labels)])
        is_central = np.sum(night.labels == N3) > 20 and rng.random() < 0.25
        if is_central:
            self._make_central(features, labels, night)
        spread = 0.45 if rng.random() < 0.8 else 1.3
        features[:, :5] += rng.normal(_SLOW_WAVE_LEVEL, spread) - self.levels[index]
        return features, labels, is_central

    def _places(self, labels: NDArray[np.int64], length: int) -> NDArray[np.int64]:
        """Return the window numbers of a stretch, now and then with some stages taken out."""
        rng, places = self.rng, np.arange(len(labels))
        if rng.random() < 0.06:
            is_stage_kept = rng.random(5) < 0.6
            kept = places[is_stage_kept[labels]]
            places = kept if len(kept) >= length else places
        start = rng.integers(max(len(places) - length, 0) + 1)
        # A short night goes on backwards from its end.
        return np.pad(places[start : start + length], (0, max(length - len(places), 0)), "reflect")

    def _bursts(self, bands: Values, labels: NDArray[np.int64]) -> Values:
        """Simulate spindles in N2 and N3, whose strength differs between people and may be nil."""
        rng, length = self.rng, len(labels)
        if rng.random() < 0.3:
            return steady_bursts(length, rng)
        # Experts' borders are not the signal's, so a window may show a neighbour's stage.
        shown = labels[np.clip(np.arange(length) + rng.integers(-2, 3, length), 0, length - 1)]
        shares = np.zeros(5)
        shares[[N1, N2, N3]] = rng.uniform(0, 0.4), 1, rng.uniform(0.3, 1.1)
        sigma = bands[:, 3] - bands[:, [2, 4]].mean(axis=1)
        lifted = np.exp(0.5 * np.clip(sigma - np.median(sigma), -1, 0.7))
        spindles = rng.uniform(0.03, 0.42) * shares[shown] * lifted * rng.gamma(2.5, 0.4, length)
        is_aroused = rng.random(length) < np.where(shown <= N1, 0.3, 0.06)
        arousals = is_aroused * rng.normal(-0.1, 0.25, length)
        background = rng.normal(rng.normal(0.11, 0.04), rng.uniform(0.07, 0.13), length)
        return background + spindles + arousals

    def _make_central(self, features: Values, labels: NDArray[np.int64], night: Night) -> None:
        """Colour the cut so that its N3 is a UCDDB sleeper's, and put in their real windows."""
        rng = self.rng
        donor = self.central[rng.integers(len(self.central))]
        donor_n3 = np.median(donor.features[donor.labels == N3, :5], axis=0)
        shift = donor_n3 - np.median(night.features[night.labels == N3], axis=0)
        features[:, :5] += shift
        replaced = (W, N3) if rng.random() < 0.5 else (W,)
        for stage in replaced:
            real, places = donor.features[donor.labels == stage], np.flatnonzero(labels == stage)
            features[places] = real[(rng.integers(len(real)) + np.arange(len(places))) % len(real)]
        features[:, :5] -= shift[0] + 0.3


def _slow_wave_level(night: Night) -> float:
    """Return the log delta power above which lies as much of N2 and N3 as was scored N3."""
    delta = night.features[np.isin(night.labels, (N2, N3)), 0]
    share = np.sum(night.labels == N3) / len(delta)
    return float(np.quantile(delta, 1 - max(share, 0.003)))

from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import SMALL, dataset_of
from hypothesis import given
from hypothesis import strategies as st

from vigilab.data.augment import Equalise, Gain, Roll
from vigilab.data.module import Sequences
from vigilab.data.samplers import Tiles, TrainingBatches, ValidationBatches
from vigilab.data.windows import WindowSet, pooled_level


@pytest.fixture(scope="module")
def windows():
    """Five recordings with a third of their windows unscored."""
    rng = np.random.default_rng(0)
    recordings = dataset_of(*SMALL).recordings
    return WindowSet(
        [replace(r, labels=np.where(rng.random(72) < 0.3, -1, r.labels)) for r in recordings]
    )


@given(st.integers(1, 90), st.integers(1, 9), st.integers(1, 4))
def test_validation_counts_each_window_once_on_any_number_of_devices(
    windows, length, batch, devices
):
    shares = [
        list(ValidationBatches(Tiles(windows, length), batch, rank, devices))
        for rank in range(devices)
    ]
    assert len({len(share) for share in shares}) == 1
    draws = np.concatenate([draws for share in shares for draws in share])
    real = draws[draws["position"] >= 0]
    indices, labels = windows.sequences(real["anchor"], real["position"], length)
    assert sorted(indices[labels >= 0]) == windows.scored.tolist()
    assert (Sequences(Tiles(windows, length))[draws]["labels"] >= 0).sum() == len(windows.scored)
    owners = windows.owners(indices)
    assert (owners == owners[:, :1]).all()


def test_devices_share_out_an_epoch_that_depends_on_seed_and_number(windows):
    def epoch(number, rank):
        sampler = TrainingBatches(Tiles(windows, 1), 4, 0, rank, 2)
        sampler.set_epoch(number)
        return np.concatenate(list(sampler))["anchor"].tolist()

    assert set(epoch(0, 0) + epoch(0, 1)) == set(windows.scored)
    assert len(epoch(0, 0) + epoch(0, 1)) < len(windows.scored) + 8
    assert epoch(1, 0) == epoch(1, 0) != epoch(0, 0)


def test_windows_come_from_their_own_recording(windows):
    third = windows.recordings[2]
    expected = third.signal.level.apply(third.windows()[5])
    np.testing.assert_array_equal(windows.read(np.array([[0, 2 * 72 + 5]]))[0, 1], expected)


def test_pooled_level_sees_scored_windows_only(windows):
    samples = np.concatenate([r.windows()[r.labels >= 0] for r in windows.recordings]).astype(float)
    level = pooled_level(windows.recordings)
    assert (level.centre, level.scale) == pytest.approx((samples.mean(), samples.std()))


def test_roll_is_circular_and_bounded():
    torch.manual_seed(0)
    rolled = Roll(0.15)(torch.arange(100.0).repeat(400, 1, 1))[:, 0]
    assert {(int(row[0]) + 50) % 100 - 50 for row in rolled} == set(range(-15, 16))
    assert ((rolled - rolled[:, :1]) % 100 == torch.arange(100)).all()


def test_gain_is_bounded_and_flips():
    torch.manual_seed(0)
    gains = Gain(2, flip=True)(torch.ones(400, 1, 1))
    assert 0.5 <= gains.abs().min() < 0.6 < 1.8 < gains.abs().max() <= 2
    assert 150 < (gains < 0).sum() < 250


def test_equalise_draws_its_gain_in_decibels():
    torch.manual_seed(0)
    impulses = torch.eye(1, 256).expand(2000, 1, 256)
    decibels = 20 * torch.fft.rfft(Equalise(3.0)(impulses)).abs().log10()[:, 0]
    assert decibels[:, [128, 64, 32]].std(dim=0).tolist() == pytest.approx([3] * 3, rel=0.06)

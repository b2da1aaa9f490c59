import numpy as np
import pytest
from helpers import SMALL, dataset_of
from imblearn.over_sampling import SMOTE
from imblearn.under_sampling import TomekLinks
from sklearn.neighbors import NearestNeighbors

from vigilab.data import smote
from vigilab.data.balance import BALANCES, balanced_source
from vigilab.data.module import Sequences
from vigilab.data.samplers import TrainingBatches
from vigilab.data.windows import WindowSet


@pytest.fixture(scope="module")
def windows():
    return WindowSet(dataset_of(*SMALL).recordings)


@pytest.fixture(autouse=True)
def _several_blocks(monkeypatch):
    monkeypatch.setattr(smote, "BLOCK", 50)


def epoch(windows, balance, length=1):
    source = balanced_source(windows, length, balance, 0)
    batch = Sequences(source)[source.draw(np.random.default_rng(0))]
    return batch["windows"].flatten(0, 1).numpy(), batch["labels"].flatten().numpy()


@pytest.mark.parametrize("rank", [0, 1])
def test_each_devices_batches_hold_every_class_equally(windows, rank):
    for draws in TrainingBatches(balanced_source(windows, 1, "batches", 0), 10, 0, rank, 2):
        assert np.bincount(windows.labels[draws["anchor"]]).tolist() == [2] * 5


@pytest.mark.parametrize("balance", ["oversample", "smote"])
def test_classes_are_filled_up_as_imbalanced_learn_does(windows, balance):
    real = windows.read(windows.scored)
    expected = SMOTE(random_state=0).fit_resample(real, windows.labels)[1]
    samples, labels = epoch(windows, balance)
    assert np.bincount(labels).tolist() == np.bincount(expected).tolist()
    assert len(np.unique(samples[:, :9], axis=0)) == (
        len(samples) if balance == "smote" else len(real)
    )


def test_a_synthetic_window_lies_towards_a_near_neighbour_of_its_class(windows):
    source = balanced_source(windows, 1, "smote", 0)
    ranks = set()
    for draw in source.extra[::10]:
        members = np.flatnonzero(windows.labels == windows.labels[draw["anchor"]])
        own, other = windows.read(np.array([draw["anchor"], draw["partner"]]))
        near = NearestNeighbors(n_neighbors=6).fit(windows.read(members)).kneighbors([own])[1][0]
        ranks.add(members[near].tolist().index(draw["partner"]))
        made = Sequences(source)[np.array([draw])]["windows"][0, 0]
        np.testing.assert_allclose(made, own + draw["mix"] * (other - own), atol=1e-5)
    assert ranks == {1, 2, 3, 4, 5}


def test_tomek_links_equal_imbalanced_learns():
    windows = WindowSet(dataset_of(*SMALL, "data.rate=1").recordings)  # near enough to be linked
    samples, labels = windows.read(windows.scored), windows.labels
    cleaner = TomekLinks(sampling_strategy="all")
    cleaner.fit_resample(samples, labels)
    linked = smote.tomek_links(windows, smote.draws_of(windows.scored))
    assert linked.any()
    assert np.flatnonzero(~linked).tolist() == cleaner.sample_indices_.tolist()
    expected = cleaner.fit_resample(*epoch(windows, "smote"))[1]
    assert np.bincount(epoch(windows, "smote_tomek")[1]).tolist() == np.bincount(expected).tolist()


@pytest.mark.parametrize("balance", BALANCES[2:])
def test_sequences_get_more_of_the_rare_classes(windows, balance):
    labels = epoch(windows, balance, length=4)[1]
    commonest = np.bincount(labels[labels >= 0]).max() / (labels >= 0).sum()
    assert commonest < 0.85 * windows.class_counts(5).max() / len(windows.scored)

"""The papers' leaky protocols: each does what it says, and is flagged."""

import json

import numpy as np
import probes
import pytest
from helpers import QUICK, SMALL, dataset_of, train
from hypothesis import given
from hypothesis import strategies as st

from vigilab.data.folds import SETS
from vigilab.data.splits import KFold
from vigilab.errors import UserError
from vigilab.networks.saved.card import ModelCard
from vigilab.workflows.search import search

TINY = [*QUICK, "model=onemax_cnn", "model.network.n_filters=2", "data.nights=2"]


@pytest.mark.parametrize(
    "leak", ["split.pick_on=test", "split.unit=recording", "model.scaling=all"]
)
def test_a_leak_is_flagged_in_the_log_the_metrics_and_the_report(tmp_path, caplog, leak):
    results = train(tmp_path, *TINY, leak)
    assert json.loads((tmp_path / "metrics.json").read_text())["subject_leak"] is True
    assert f"subject leak: {leak}" in caplog.text
    assert f"Subject leak: {leak}" in (tmp_path / "report.html").read_text()
    card = ModelCard.read(results.run.fold(0).model)
    if leak == "model.scaling=all":
        samples = np.concatenate(
            [r.windows() for r in dataset_of(*SMALL, "data.nights=2").recordings]
        )
        assert card.level.scale == pytest.approx(samples.std(dtype=float), rel=1e-6)
    else:
        assert any(card.has_met(subject, "") for subject in results.predictions["subject"])


@pytest.mark.parametrize("split", ["split=holdout", "split=random_windows", "split.unit=recording"])
def test_picking_on_test_changes_nothing_but_the_windows_that_pick(tmp_path, split):
    honest = probes.fit(tmp_path / "a", split, "data.nights=2")
    leaky = probes.fit(tmp_path / "b", split, "data.nights=2", "split.pick_on=test")
    job, fold = honest.training.job, honest.training.fold
    tested = [fold.labels_in("test", r.name, r.subject, r.labels) for r in job.dataset.recordings]
    assert np.array_equal(
        leaky.training.val.labels, np.concatenate([t for t in tested if t is not None])
    )
    assert honest.after["head.weight"].equal(leaky.after["head.weight"])
    stored = leaky.training.fold.as_json()
    assert stored["val"] == stored["test"] == fold.test
    assert set(fold.leaks()) < set(leaky.training.fold.leaks())


@given(st.lists(st.sampled_from("abcde"), min_size=4, max_size=12), st.integers(0, 99))
def test_folds_by_recording_test_each_once_and_know_when_they_leak(subjects, seed):
    owners = {f"night{index}": subject for index, subject in enumerate(subjects)}
    tested = []
    for fold in KFold(name="kfold", k=3, seed=seed, unit="recording").plan_for(owners):
        sets = {s: [r for r in owners if fold.labels_in(s, r, owners[r], 1)] for s in SETS}
        assert sorted(sets["train"] + sets["val"] + sets["test"]) == sorted(owners)
        assert {s: sorted(names) for s, names in sets.items()} == fold.as_json()["recordings"]
        others = {owners[r] for r in owners if r not in sets["test"]}
        assert bool(fold.leaks()) == any(owners[r] in others for r in sets["test"])
        tested += sets["test"]
    assert sorted(tested) == sorted(owners)


def test_a_search_never_tunes_on_test_subjects(tmp_path):
    with pytest.raises(UserError, match="would tune on the test subjects"):
        search([*TINY, "search=optimiser", "split.pick_on=test", f"run_dir={tmp_path / 'run'}"])
    assert not (tmp_path / "run").exists()

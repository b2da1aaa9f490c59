"""Several channels of one night: they vote in scoring and testing, and are views in training."""

import json

import numpy as np
import pytest
from helpers import NIGHT, dataset_of, noise, train, write_edf

from vigilab.data.windows import channel_examples
from vigilab.errors import UserError
from vigilab.scoring import open_model, score
from vigilab.scoring.evaluate import evaluate

BOTH = "data.channels=[C3-M2,C4-M1]"


def write_pair(path, seed=0, repeats=1):
    """The left is flat in windows 1 and 5; the right is clipped in 3, and in 5."""
    left, right = (noise(300 * repeats, seed=2 * seed + side) for side in (0, 1))
    left[3000:6000] = left[15_000:18_000] = 0
    for start in (9000, 15_000):
        right[start : start + 3000] = np.clip(50 * right[start : start + 3000], -300, 300)
    path.with_suffix(".txt").write_text("\n".join(NIGHT * repeats))
    return write_edf(path, {"C3A2": left, "EEG C4-A1": right, "copy": right})


@pytest.fixture(scope="module")
def model(sleep_run):
    return open_model(sleep_run.run.path)


def test_a_channel_votes_where_it_is_the_less_damaged(model, tmp_path):
    path = write_pair(tmp_path / "a.edf")
    left, right = (score(model, path, channel=name).probabilities for name in ("C3-M2", "C4-M1"))
    expected = (left + right) / 2
    expected[[1, 5]], expected[3] = right[[1, 5]], left[3]
    scored = score(model, path, channels="C3-M2, C4-M1")
    np.testing.assert_allclose(scored.probabilities, expected, atol=1e-6)
    assert scored.summary()["windows_by_channel"] == {"C3A2": 8, "EEG C4-A1": 9}
    assert np.flatnonzero(scored.flags["clipped"]).tolist() == [5]
    assert (scored.flags["flat"].sum(), scored.statistics["unscored_min"]) == (0, 0)
    assert "C3A2: it is left out of 2 of 10 windows" in scored.warnings


def test_an_absent_or_repeated_channel_is_named_and_does_not_vote(model, tmp_path):
    path = write_pair(tmp_path / "a.edf")
    scored = score(model, path, channels=["F3-M2", "C4-M1", "copy"])
    assert list(scored.votes) == ["EEG C4-A1"]
    assert all(text in " ".join(scored.warnings) for text in ("F3-M2 does not", "copy is the same"))
    for options, message in (
        ({"channels": "F3,F4"}, "has no channel 'F3'"),
        ({"channels": "C3,,C4"}, "not valid"),
        ({"channels": "C3", "channel": "C4"}, "Give one"),
    ):
        with pytest.raises(UserError, match=message):
            score(model, path, **options)


def test_training_takes_each_view_and_testing_each_window_once(tmp_path):
    for seed in range(4):
        write_pair(tmp_path / f"p{seed}.edf", seed)
    data = ["data=folder", f"data.root={tmp_path}", BOTH]
    left, right = channel_examples(dataset_of(*data).recordings[:1], "recording")
    assert [np.flatnonzero(view.labels < 0).tolist() for view in (left, right)] == [[1, 5], [3]]
    assert not np.allclose(left.windows(), right.windows())

    run = tmp_path / ".run"
    results = train(run, *data, "split=kfold", "split.k=2", "trainer.max_epochs=1")
    assert (results.dataset["windows"], len(results.predictions)) == (40, 40)
    assert not any("differ" in text for text in results.dataset["warnings"][1:])
    assert len(json.loads((run / "fold_00/model/model.json").read_text())["fingerprints"]) == 4
    first = results.predictions[results.predictions["fold"] == 0]
    name = first["recording"][0]
    scored = score(run / "fold_00", tmp_path / f"{name}.edf", channels="C3-M2,C4-M1")
    np.testing.assert_allclose(first.filter(like="p_")[:10], scored.probabilities, atol=1e-5)
    again = evaluate(run / "fold_00", [*data, f"run_dir={tmp_path / '.again'}"]).predictions
    np.testing.assert_allclose(again.filter(like="p_"), first.filter(like="p_"), atol=1e-5)


def test_a_loose_electrode_costs_no_window_while_another_holds(model, tmp_path):
    signals = {name: np.cumsum(noise(3000, seed=seed)) for seed, name in enumerate(("C3", "C4"))}
    signals = {n: x - np.convolve(x, np.ones(50) / 50, "same") for n, x in signals.items()}
    signals["C3"][:120_000] = noise(1200) / 200
    write_edf(tmp_path / "a.edf", signals).with_suffix(".txt").write_text("\n".join(NIGHT * 10))
    data = ["data=folder", f"data.root={tmp_path}"]
    assert dataset_of(*data, "data.channel=C3").summary()["windows"] == 60
    results = evaluate(model, [*data, "data.channels=[C3,C4]", f"run_dir={tmp_path / '.run'}"])
    scored = score(model, tmp_path / "a.edf", channels="C3,C4")
    assert "?" not in scored.usable
    np.testing.assert_allclose(
        results.predictions.filter(like="p_"), scored.probabilities, atol=1e-5
    )


def test_a_recording_without_one_of_them_keeps_the_other(tmp_path):
    write_pair(tmp_path / "a.edf")
    write_edf(tmp_path / "b.edf", {"C4-M1": noise(300, seed=9), "ECG": noise(300)})
    (tmp_path / "b.txt").write_text("\n".join(NIGHT))
    dataset = dataset_of("data=folder", f"data.root={tmp_path}", BOTH)
    assert [len(recording.signals) for recording in dataset.recordings] == [2, 1]
    assert any(text.startswith("b: C3-M2 is left out") for text in dataset.listing.warnings)


def test_a_signal_shared_in_the_second_channel_is_a_twin(tmp_path):
    for seed, name in enumerate("ab", 1):
        write_edf(tmp_path / f"{name}.edf", {"C3-M2": noise(300, seed=seed), "C4-M1": noise(300)})
        (tmp_path / f"{name}.txt").write_text("\n".join(NIGHT))
    assert dataset_of("data=folder", f"data.root={tmp_path}", BOTH).twins() == [["a", "b"]]

"""`hrv_minute` uses the past, and cannot tell a window's place in its file. Simulated data."""

import numpy as np
import torch
from helpers import network_of, train

import vigilab
from tools.stress.leaky import LEAKY
from tools.stress.material import SUBJECT_REGEX, write_by_position
from vigilab.corpora.simulated.ecg_simulator import RATE, Heart, simulate_beats, simulate_ecg
from vigilab.heart.windows import corrected_features
from vigilab.networks.base import Shape
from vigilab.networks.inference import predict
from vigilab.signals.conditioning import Level


def resting(seed):
    rng = np.random.default_rng(seed)
    heart = Heart.draw(rng)
    beats_s = simulate_beats(np.zeros(183, bool), heart, rng)
    return beats_s, simulate_ecg(beats_s, 180, heart, rng).astype(np.float32).reshape(18, -1)


def test_an_answer_depends_neither_on_the_files_length_nor_on_which_minute_it_is():
    network, windows = network_of("hrv_minute", Shape(2, RATE, 10)), resting(0)[1]
    network.head.weight[1] = torch.tensor([0.02, -0.01, -0.01])
    whole = predict(network, windows, Level())
    for first, end in [(0, 1), (0, 8), (0, 17), (6, 12), (12, 16)]:
        part = predict(network, windows[first:end], Level())
        np.testing.assert_allclose(part, whole[first:end], atol=1e-6)
    assert not np.allclose(predict(network, windows[3:4], Level()), whole[3], atol=1e-4)


def test_the_features_are_means_of_the_past_without_its_noise():
    network, windows = network_of("hrv_minute", Shape(2, RATE, 10)), resting(1)[1][:6]
    windows[1] = np.random.default_rng(0).normal(0, 100, 10 * RATE)
    each = [corrected_features(windows[index].astype(float), RATE) for index in (0, 2, 3)]
    features = network.features(torch.from_numpy(windows)[None])[0]
    np.testing.assert_allclose(features[3], np.mean(each, axis=0), rtol=1e-5)


def test_labels_that_only_position_predicts_are_not_learnt_as_a_padded_minute_learns_them(tmp_path):
    write_by_position([resting(seed)[0] for seed in range(9)], tmp_path / "rr")
    data = ["data=folder", f"data.root={tmp_path / 'rr'}", SUBJECT_REGEX, "model=hrv_minute"]
    ours = train(tmp_path / "ours", *data, "split=kfold", "split.k=2")
    leaky = train(tmp_path / "leaky", *data, "split=kfold", "split.k=2", LEAKY)
    assert abs(ours.metrics["pooled"]["auroc"] - 0.5) < 0.06
    assert leaky.metrics["pooled"]["auroc"] > 0.7
    name = ours.predictions["recording"].iloc[0]
    scored = vigilab.score(ours.run.fold(0).model, tmp_path / "rr" / f"{name}.txt")
    tested = ours.predictions.query("recording == @name")["p_stress"]
    np.testing.assert_allclose(scored.probabilities[:, 1], tested, atol=1e-5)

"""Networks that read EEG, EOG and EMG at once: masks, training, transfer, scoring and export."""

import json

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import torch
from helpers import (
    MODELS,
    SHARED,
    composed,
    dataset_of,
    needs_shared,
    network_of,
    noise,
    train,
    write_edf,
)
from sklearn.metrics import cohen_kappa_score

import vigilab
from vigilab.data.augment import Gain, Roll
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError
from vigilab.networks.base import Shape
from vigilab.networks.classical import Classical
from vigilab.networks.layers.masking import kept_at_random
from vigilab.runs.predictions import read_predictions
from vigilab.scoring.onnx_export import export_onnx
from vigilab.signals.inputs import reconciled, usable
from vigilab.training.several_inputs import augmented_inputs

TWO = Shape(5, 100, 30, n_inputs=2)
SLEEP_MODELS = [name for name in MODELS if not name.startswith(("raw_", "stress", "hrv", "pulse"))]
STAGES = ["W", "N2", "REM"]
N_WINDOWS = 36


def rhythm(hz, is_on, rate, seed):
    """Noise, with a rhythm in the windows that `is_on` marks."""
    times_s = np.arange(30 * rate * len(is_on)) / rate
    wave = 40 * np.sin(2 * np.pi * hz * times_s) * np.repeat(is_on, 30 * rate)
    return wave + noise(30 * len(is_on), rate, seed)


def write_psg(path, seed, without=(), eog_flat=(), emg_rate=200):
    """A night whose EEG shows only N2, and whose EOG only REM. It takes both to stage it."""
    stages = np.random.default_rng(seed).permutation(np.resize(STAGES, N_WINDOWS))
    eog = 5 * rhythm(2, stages == "REM", 50, seed + 100)
    for window in eog_flat:
        eog[window * 1500 : (window + 1) * 1500] = 0
    signals = {
        "C4-M1": (rhythm(13, stages == "N2", 100, seed), 100),
        "E1-M2": (eog, 50),
        "Chin": (noise(30 * N_WINDOWS, emg_rate, seed + 200) / 5, emg_rate),
    }
    channels = [
        edfio.EdfSignal(samples, rate, label=label, physical_dimension="uV")
        for label, (samples, rate) in signals.items()
        if label not in without
    ]
    edfio.Edf(channels).write(path)
    path.with_suffix(".txt").write_text("\n".join(stages) + "\n")
    return path


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    root = tmp_path_factory.mktemp("psg")
    for seed, name in enumerate("abcde"):
        write_psg(root / f"{name}.edf", seed, ["E1-M2"] * (name == "b"), [3, 4] * (name == "a"))
    return root


def data(root, inputs="eeg,eog"):
    split = ["split=fixed", "split.test=[e]", "split.val=[d]"]
    return ["data=folder", f"data.root={root}", f"data.inputs=[{inputs}]", *split]


LEARNS = ["model.network.context=4", "model.phases.main.epochs=8", "model.phases.main.augment=null"]
BRIEF = ["trainer.max_epochs=1", "trainer.limit_train_batches=2", "trainer.limit_val_batches=1"]


@pytest.fixture(scope="module")
def joint(nights, tmp_path_factory):
    return train(tmp_path_factory.mktemp("joint"), *data(nights), *LEARNS)


def test_each_input_has_its_own_scaling_mask_and_cache_entry(nights):
    dataset = dataset_of(*data(nights, "eeg,eog,Chin"))
    flat, lacking = dataset.recordings[:2]
    assert len({signal.path for signal in flat.inputs}) == 3
    windows = WindowSet([flat]).read(np.arange(N_WINDOWS))
    masked = np.isnan(windows).all(axis=2)
    assert np.argwhere(masked).tolist() == [[3, 1], [4, 1]]
    assert np.nanmedian(windows.std(axis=2), axis=0) == pytest.approx([1, 1, 1], abs=0.1)
    assert np.isnan(lacking.windows()).any(axis=2).sum(axis=0).tolist() == [0, N_WINDOWS, 0]
    assert (lacking.labels >= 0).all()
    assert any("b: the input eog is masked" in text for text in dataset.listing.warnings)
    assert dataset.summary()["per_recording"][0]["masked_windows"] == [0, 2, 0]


def test_a_joint_model_learns_what_no_single_input_shows_and_reports_each_subset(joint):
    subsets = joint.metrics["subsets"]
    assert list(subsets) == ["eeg", "eog", "eeg + eog"]
    assert subsets["eeg + eog"]["kappa"] > 0.9
    assert subsets["eeg"]["per_class"]["N2"]["f1"] > 0.9 > subsets["eeg"]["per_class"]["REM"]["f1"]
    assert subsets["eog"]["per_class"]["REM"]["f1"] > 0.9 > subsets["eog"]["per_class"]["N2"]["f1"]
    rows = read_predictions(joint.run.path / "predictions_inputs_2.csv")
    table = pd.read_csv(joint.run.path / "tables/subsets.csv", index_col=0)
    assert table["Kappa"]["eog"] == pytest.approx(
        cohen_kappa_score(rows["label"], rows["predicted"])
    )


def probabilities_in(path):
    return read_predictions(path).filter(regex="^p_").to_numpy()


@pytest.mark.parametrize("form", ["folder", "onnx"])
def test_score_finds_the_channels_and_answers_as_the_run_did(joint, nights, tmp_path, form):
    run = joint.run.path
    model = run if form == "folder" else export_onnx(run, tmp_path / "joint.onnx")
    both = vigilab.score(model, nights / "e.edf")
    assert list(both.votes) == ["C4-M1", "E1-M2"]
    expected = probabilities_in(run / "predictions.csv")
    np.testing.assert_allclose(both.probabilities, expected, atol=1e-3)
    eeg_alone = probabilities_in(run / "predictions_inputs_1.csv")
    asked = vigilab.score(model, nights / "e.edf", inputs="eeg")
    np.testing.assert_allclose(asked.probabilities, eeg_alone, atol=1e-3)
    lacking = vigilab.score(model, write_psg(tmp_path / "x.edf", 4, without=["E1-M2"]))
    np.testing.assert_allclose(lacking.probabilities, eeg_alone, atol=1e-3)
    assert any("the input eog is masked" in text for text in lacking.warnings)
    no_eeg = vigilab.score(model, write_psg(tmp_path / "y.edf", 4, without=["C4-M1"]))
    eog_alone = probabilities_in(run / "predictions_inputs_2.csv")
    np.testing.assert_allclose(no_eeg.probabilities, eog_alone, atol=1e-3)


def test_evaluate_takes_the_models_inputs_or_a_subset(joint, nights, tmp_path):
    corpus = ["data=folder", f"data.root={nights}"]
    whole = vigilab.evaluate(joint.run.path, *corpus, f"run_dir={tmp_path / 'a'}")
    assert whole.metrics["subsets"]["eog"]["kappa"] == joint.metrics["subsets"]["eog"]["kappa"]
    one = vigilab.evaluate(
        joint.run.path, *corpus, "data.inputs=[eog]", f"run_dir={tmp_path / 'b'}"
    )
    for results, name in ((whole, "predictions.csv"), (one, "predictions_inputs_2.csv")):
        answers = probabilities_in(results.run.path / "predictions.csv")
        np.testing.assert_allclose(answers, probabilities_in(joint.run.path / name), atol=1e-4)
    with pytest.raises(UserError, match="names emg, and the model takes only eeg, eog"):
        vigilab.evaluate(joint.run.path, *corpus, "data.inputs=[eeg,emg]")


def test_an_envelope_never_stands_in_for_an_emg(nights, tmp_path):
    run = train(tmp_path / "run", *data(nights, "eeg,emg"), *BRIEF).run.path
    (tmp_path / "other").mkdir()
    night = write_psg(tmp_path / "other/x.edf", 9, emg_rate=1)
    scored = vigilab.score(run, night)
    assert any("An envelope cannot stand in" in text for text in scored.warnings)
    assert np.array_equal(
        scored.probabilities, vigilab.score(run, night, inputs="eeg").probabilities
    )
    as_raw = vigilab.score(run, mne.io.read_raw_edf(night, preload=True, verbose="error"))
    assert list(as_raw.votes) == ["C4-M1"]
    waveform = mne.io.read_raw_edf(nights / "e.edf", preload=True, verbose="error")
    assert list(vigilab.score(run, waveform).votes) == ["C4-M1", "Chin"]
    with pytest.raises(UserError, match=r"x\.edf has none of the model's inputs"):
        vigilab.score(run, night, inputs="emg")
    corpus = ["data=folder", f"data.root={night.parent}", f"run_dir={tmp_path / 'tested'}"]
    tested = vigilab.evaluate(run, *corpus).predictions.filter(regex="^p_")
    np.testing.assert_allclose(tested, scored.probabilities, atol=1e-4)
    write_psg(tmp_path / "other/y.edf", 10)
    with pytest.raises(UserError, match="an envelope of 1 Hz in some recordings"):
        train(tmp_path / "mixed", *corpus[:2], "data.inputs=[eeg,emg]")


def excerpt_with(path, change):
    """The real excerpt of Sleep-EDF, after `change(label, samples, rate)` of each signal."""
    signals = []
    for signal in edfio.read_edf(SHARED / "data/sleep-edf/SC4012E0-68-windows.edf").signals:
        samples, rate = signal.data.copy(), round(signal.sampling_frequency)
        change(signal.label, samples, rate)
        signals.append(edfio.EdfSignal(samples, rate, label=signal.label, physical_dimension="uV"))
    edfio.Edf(signals).write(path)
    path.with_suffix(".txt").write_text("N2\n" * 68)
    return path


@needs_shared
@pytest.mark.parametrize("eog_too", [False, True])
def test_a_sound_eog_stands_in_for_a_loose_eeg_and_a_loose_one_does_not(joint, tmp_path, eog_too):
    def loosen(label, samples, rate):
        if "EEG" in label or (eog_too and "EOG" in label):
            samples[600 * rate : 1200 * rate] = noise(600, rate, len(label)) / 40

    scored = vigilab.score(joint.run.path, excerpt_with(tmp_path / "a.edf", loosen))
    lost = list(range(20, 40))
    assert np.flatnonzero(scored.loose).tolist() == lost * eog_too
    assert np.flatnonzero(scored.flags["input_masked"]).tolist() == lost * (not eog_too)
    dataset = dataset_of(*data(tmp_path))
    assert np.flatnonzero(dataset.recordings[0].labels < 0).tolist() == lost * eog_too
    assert any("20 of 68 windows are not physiological" in t for t in dataset.listing.warnings)


def test_an_emg_does_not_displace_an_eeg_with_a_brief_fault():
    faults = {"missing": [], "flat": [], "clipped": []}
    damages = np.array([[0, 1, 3, 0], [0, 0, 0, 2]])
    graded = reconciled(damages, ["eeg", "emg"], [faults] * 2, 30.0 * np.arange(4), 30)
    assert usable(list(graded)).tolist() == [[True, True, False, True], [True, True, False, False]]


def test_each_of_two_eegs_reaches_the_copy_that_learnt_from_it(tmp_path):
    def write(path, seed, names=("EEG Fpz-Cz", "EEG Pz-Oz")):
        write_edf(path, {name: noise(180, seed=10 * seed + len(name)) for name in names})
        path.with_suffix(".txt").write_text("W\nN2\nREM\n" * 2)
        return path

    for seed, name in enumerate("abde"):
        write(tmp_path / f"nights/{name}.edf", seed)
    two = [*data(tmp_path / "nights", "Fpz-Cz,Pz-Oz"), "model.network.context=2", *BRIEF]
    run = train(tmp_path / "run", *two).run.path
    turned = vigilab.score(run, tmp_path / "nights/e.edf", inputs="EEG Pz-Oz,EEG Fpz-Cz")
    expected = probabilities_in(run / "predictions.csv")
    np.testing.assert_allclose(turned.probabilities, expected, atol=1e-4)

    second_alone = probabilities_in(run / "predictions_inputs_2.csv")
    lone = write(tmp_path / "lone/x.edf", 9, ["EEG Pz-Oz"])
    alike = vigilab.score(run, write(tmp_path / "e.edf", 3, ["EEG Pz-Oz"]))
    np.testing.assert_allclose(alike.probabilities, second_alone, atol=1e-4)
    write(lone.with_name("y.edf"), 8, ["C4-M1"])
    tested = vigilab.evaluate(
        run, "data=folder", f"data.root={lone.parent}", f"run_dir={tmp_path / 't'}"
    )
    assert [one["channels"] for one in tested.dataset["inputs"]] == [["C4-M1"], ["EEG Pz-Oz"]]
    with pytest.raises(UserError, match=r"Set data.inputs=\[Fpz-Cz,Pz-Oz\]"):
        train(tmp_path / "turned", *two, "data.inputs=[Pz-Oz,Fpz-Cz]", f"init_from={run}")


@pytest.mark.parametrize("name", SLEEP_MODELS)
def test_every_sleep_network_reads_both_inputs_and_tells_a_mask_from_zeros(name):
    network = network_of(name, TWO).eval()
    answer = network.features if isinstance(network, Classical) else network
    windows = torch.randn(1, min(network.context, 3), 2, 3000)

    def with_second(value):
        with torch.no_grad():
            return answer(torch.stack([windows[:, :, 0], value + 0 * windows[:, :, 1]], dim=2))

    whole, other, masked, zeros = map(
        with_second, (windows[:, :, 1], windows[:, :, 0], torch.nan, 0)
    )
    assert isinstance(network, Classical) or masked.isfinite().all()
    assert not torch.equal(whole, other)
    assert not torch.equal(masked, zeros)


def test_without_its_other_inputs_a_joint_network_is_its_first_copy():
    network, windows = network_of("vigilnet", TWO).eval(), torch.randn(2, 5, 2, 3000)
    for weight in network.exchange.parameters():
        torch.nn.init.normal_(weight, std=0.1)
    windows[0, :, 1] = torch.nan
    answers, alone = network(windows), network.copies[0](windows[:, :, 0])
    torch.testing.assert_close(answers[0], alone[0])
    assert not torch.allclose(answers[1], alone[1])


def test_a_masked_window_does_not_reach_batch_norm():
    window, statistics = torch.randn(3000), []
    for is_masked in (False, True):
        network, windows = network_of("vigilnet", TWO), window.expand(2, 4, 2, 3000).clone()
        if is_masked:
            windows[0, :, 1] = torch.nan
        network(windows)
        statistics.append(network.copies[1].waveform.joined.norm.running_mean)
    torch.testing.assert_close(*statistics)


def test_dropping_keeps_one_input_that_is_there():
    torch.manual_seed(0)
    present = torch.rand(4000, 2, 3) > 0.2
    kept = kept_at_random(present, 0.3)
    assert not (kept & ~present).any()
    assert torch.equal(kept.any(dim=2), present.any(dim=2))
    assert float(kept.sum() / present.sum()) == pytest.approx(0.72, abs=0.02)


def test_inputs_shift_together_and_change_gain_apart():
    torch.manual_seed(0)
    windows = torch.randn(3, 2, 1, 100).repeat(1, 1, 3, 1)
    windows[0, 1, 2] = torch.nan
    rolled = augmented_inputs(windows, [Roll(0.4)])
    assert torch.equal(rolled[:, :, 0], rolled[:, :, 1])
    assert not torch.equal(rolled[:, :, 0], windows[:, :, 0])
    assert torch.equal(rolled.isnan(), windows.isnan())
    scaled = augmented_inputs(windows, [Gain(2)])
    assert not torch.equal(scaled[:, :, 0], scaled[:, :, 1])


@pytest.mark.parametrize(
    "recipe",
    [
        "model=sleepeegnet batch_size=2",
        "model=onemax_cnn_learned batch_size=8",
        "model=starter model.network.context=20",
        "model=iir_mmd_trees model.phases.main.estimator.n_estimators=3",
        "model=seqsleepnet batch_size=2 model.phases.main.norm_batches=1",
        "model=usleep batch_size=2 model.network.context=3",
    ],
)
def test_recipes_with_their_own_steps_train_and_score(nights, tmp_path, recipe):
    run = train(tmp_path, *data(nights), *recipe.split(), *BRIEF).run.path
    scored = vigilab.score(run, nights / "e.edf")
    np.testing.assert_allclose(
        scored.probabilities, probabilities_in(run / "predictions.csv"), atol=1e-3
    )


@pytest.mark.parametrize("model", ["vigilnet", "seqsleepnet", "usleep"])
def test_a_one_channel_model_starts_a_joint_one_with_its_own_answers(nights, tmp_path, model):
    small = [f"model={model}", "model.network.context=3"]
    single = vigilab.build(*data(nights, "eeg"), *small)[0]
    source = vigilab.save(single, tmp_path / "single")
    assert json.loads((source / "model.json").read_text())["format_version"] == 1
    network = vigilab.build(*data(nights), *small, f"init_from={source}")[0].network.eval()
    windows = torch.randn(1, 3, 2, 3000)
    windows[:, :, 1] = torch.nan
    expected = single.network.eval()(windows[:, :, 0])
    torch.testing.assert_close(network(windows), expected, atol=1e-4, rtol=1e-4)


def test_freezing_the_body_leaves_a_new_input_free_to_learn(nights):
    start = ["init_from=starter", "freeze=body"]
    network = vigilab.build(*data(nights), *start)[0].network
    frozen = [not copy.members[0].kinds.weight.requires_grad for copy in network.copies]
    assert frozen == [True, False]


def test_a_joint_model_starts_only_one_of_the_same_inputs(joint, nights, tmp_path):
    with pytest.raises(UserError, match=r"has other inputs. Set data.inputs=\[eeg,eog\]"):
        train(tmp_path, *data(nights, "eeg,emg"), *LEARNS, f"init_from={joint.run.path}")


def test_a_model_of_the_eog_alone_finds_the_eog(nights, tmp_path):
    without_b = "data.subjects=[a,c,d,e]"
    run = train(tmp_path, *data(nights, "eog"), without_b, *BRIEF).run.path
    scored = vigilab.score(run, nights / "e.edf")
    assert scored.recording.channel == "E1-M2"
    np.testing.assert_allclose(
        scored.probabilities, probabilities_in(run / "predictions.csv"), atol=1e-3
    )


def test_a_pool_gives_each_corpus_the_inputs(nights):
    pool = ["data=pool", "data.corpora=[lab]", f"data.lab.root={nights}", "data.inputs=[eeg,eog]"]
    assert composed(*pool)["data"]["lab"]["inputs"] == ["eeg", "eog"]
    assert dataset_of(*pool).recordings[0].windows().shape == (N_WINDOWS, 2, 3000)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ("eeg,eeg", "names eeg twice"),
        ("eeg,Snore", "No recording of data=folder has the input Snore"),
    ],
)
def test_inputs_that_cannot_be_are_refused(nights, tmp_path, inputs, message):
    with pytest.raises(UserError, match=message):
        train(tmp_path, *data(nights, inputs))


def test_ddp_trains_a_joint_model_on_nights_that_lack_an_input(nights, tmp_path):
    short = ["model.network.context=4", "batch_size=1", "trainer.max_epochs=1"]
    results = train(tmp_path, *data(nights), *short, "trainer=ddp_cpu")
    assert len(results.predictions) == N_WINDOWS
    assert list(results.metrics["subsets"]) == ["eeg", "eog", "eeg + eog"]

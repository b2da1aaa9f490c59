"""The starter model: its front end, its files, and the recipes that make its like."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import torch
from helpers import QUICK, ROOT, SHARED, needs_shared, noise, train, write_edf, write_night
from processes import vigilab_in_new_python

import vigilab
from vigilab.cli import main
from vigilab.config.composing import compose
from vigilab.corpora.simulated.demo import Demo
from vigilab.errors import UserError
from vigilab.networks.bandnet import BandNet
from vigilab.networks.base import Shape
from vigilab.networks.saved.card import STARTER_FOLDER, ModelCard
from vigilab.networks.saved.weights import read_weights
from vigilab.scoring import open_model, score
from vigilab.scoring.models import TorchModel
from vigilab.signals.read import read_recording
from vigilab.training.montages import other_montages, with_dropouts, without_unit

SECONDS = np.arange(3000) / 100


@pytest.fixture(scope="module")
def starter():
    return open_model("starter")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    Demo(name="", n_subjects=1, hours=1).write(folder)
    return read_recording(next(p for p in folder.glob("*.edf") if p.stat().st_size > 1e5))


def features(windows):
    return BandNet(Shape(5, 100, 30)).encode(torch.tensor(np.array(windows))).numpy()


def test_band_powers_are_scipys_median_welch():
    windows = scipy.signal.lfilter([1], [1, -0.9], noise(600)).reshape(20, -1)
    hz, density = scipy.signal.welch(windows, 100, "hann", 400, detrend="linear")
    for index, (low, high) in enumerate([(0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30)]):
        inside = (hz >= low) & (hz <= high)
        expected = np.log(np.trapezoid(density[:, inside], hz[inside]))
        assert np.mean(features(windows)[:, index] - expected) == pytest.approx(0, abs=0.05)


def test_drift_polarity_a_machines_line_and_a_brief_artefact_hardly_move_them():
    plain, knock = noise(30), 3000 * (np.abs(SECONDS - 15) < 0.1)
    line = 25 * np.sin(2 * np.pi * 22 * SECONDS)
    found = features([plain, -plain, plain + 200 * SECONDS, plain + line, plain + knock])[:, :5]
    assert (np.abs(found[1:] - found[0]).max(axis=1) < [1e-5, 1e-2, 0.15, 0.5]).all()


def test_spindles_raise_the_bursts_and_movement_does_not():
    plain, brief = noise(30), SECONDS % 10 < 1
    spindles = plain + 40 * brief * np.sin(2 * np.pi * 13 * SECONDS)
    steady, asleep, moving = features([plain, spindles, plain * (1 + 5 * brief)])[:, 5]
    assert asleep > steady + 0.4 > moving


def test_its_files_are_small_and_agree(starter, night):
    assert sum(path.stat().st_size for path in STARTER_FOLDER.iterdir()) < 3e6
    assert starter.cards == [ModelCard.read(STARTER_FOLDER)]
    in_torch = TorchModel(STARTER_FOLDER)
    for samples in (night.samples[:3000], night.samples, np.tile(night.samples, 11)):
        answers = [score(model, samples, rate=100).probabilities for model in (starter, in_torch)]
        np.testing.assert_allclose(*answers, atol=2e-3)


def test_a_short_recording_is_not_padded(night):
    model = TorchModel(STARTER_FOLDER)
    scored = score(model, night.samples[:30_000], rate=100)
    with torch.no_grad():
        expected = model.networks[0](torch.tensor(scored.windows)[None])[0].softmax(dim=1)
    np.testing.assert_allclose(scored.probabilities, expected, atol=1e-5)


def test_microvolts_count_only_where_they_are_known_and_likely(starter, night):
    def answer(gain, unit):
        return score(starter, night.samples * gain, rate=100, unit=unit)

    unknown = answer(1, "").probabilities
    for gain, unit in ((37, ""), (1, "mV"), (1e-6, "uV")):
        np.testing.assert_allclose(answer(gain, unit).probabilities, unknown, atol=2e-3)
        assert any("taken as wrong" in text for text in answer(gain, unit).warnings) == bool(unit)
    small, large = (answer(gain, "uV").probabilities[:, 3].mean() for gain in (0.4, 2))
    assert large > small + 0.02


def test_a_flat_half_leaves_the_rest_alone(starter, night):
    alone = score(starter, night).predicted
    lengthened = np.concatenate([night.samples, np.zeros_like(night.samples)])
    found = score(starter, lengthened, rate=100).predicted[: len(alone)]
    assert np.mean(np.array(found) == alone) > 0.9


@needs_shared
def test_it_tells_real_stages_apart(starter):
    path = SHARED / "data/sleep-edf/SC4012E0-68-windows.edf"
    stages = pd.read_csv(path.with_suffix(".csv"))["stage"]
    assert np.mean(score(starter, path).predicted == stages) > 0.8


def test_one_command_without_torch_and_each_output_says_what_it_learnt_from(tmp_path):
    write_night(tmp_path, "a")
    done = vigilab_in_new_python("score", "a.edf", cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0, done.stderr[-2000:]
    assert " torch\n" not in done.stderr
    out = tmp_path / "scored"
    about = json.loads((out / "a.json").read_text())["model"]["about"]
    for text in (done.stderr, about, (out / "a.html").read_text()):
        assert all(
            word in text.lower() for word in ("sleep-edf", "odc-by", "synthetic", "one whole")
        )
    assert b"synthetic" in (out / "a.predicted.edf").read_bytes()[:256]


def test_a_folder_is_scored_without_the_slow_imports(tmp_path):
    write_night(tmp_path, "a").with_suffix(".txt").unlink()  # agreement with labels needs them
    done = vigilab_in_new_python("score", ".", cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0, done.stderr[-2000:]
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "onnxruntime" in imported
    assert not imported & {"torch", "scipy.signal", "pandas", "matplotlib"}


def test_score_alone_takes_the_starter(starter, tmp_path):
    path = write_night(tmp_path, "a")
    expected = score(starter, path).probabilities
    for scored in (score(str(path)), score(source=path), score("starter", path)):
        assert (scored.probabilities == expected).all()
    with pytest.raises(UserError, match="nothing to score"):
        score(starter)


@pytest.mark.parametrize(
    ("labels", "taken"),
    [
        (["EOG F4", "O1-A2", "C3A2", "C4A1"], "C4A1"),
        (["E1-Cz", "O2 Sat", "F3-M2"], "F3-M2"),
        (["C4", "M1", "O2"], "C4-M1"),
        (["ECG", "PSG_O1", "PSG_F3", "PSG_C3"], "PSG_C3"),
        (["EMG", "EEG(sec)", "EEG"], "EEG(sec)"),
        (["EEG Pz-Oz", "EEG Fpz-Cz"], "EEG Fpz-Cz"),
    ],
)
def test_of_many_channels_it_takes_a_central_one(starter, tmp_path, labels, taken):
    signals = {label: noise(60, seed=seed) for seed, label in enumerate(labels)}
    scored = score(starter, write_edf(tmp_path / "a.edf", signals))
    assert scored.recording.channel == taken
    assert not any("channel" in text or "meant for" in text for text in scored.warnings)


@pytest.mark.parametrize("channel", ["O2-M1", "ECG", "EMG chin", "LOC-A2"])
def test_it_warns_of_what_is_no_central_or_frontal_eeg(starter, channel):
    warnings = score(starter, noise(60), rate=100, channel=channel).warnings
    assert any("meant for central" in text for text in warnings)


def test_it_knows_its_training_subjects_by_their_files_names(starter, tmp_path):
    for name, is_met in (("SC4012E0-PSG", True), ("ucddb002", True), ("ucddb018", False)):
        warnings = score(starter, write_night(tmp_path, name)).warnings
        assert any("too good" in text for text in warnings) == is_met


def test_mistaken_arguments(starter):
    with pytest.raises(UserError, match="rate="):
        score(noise(60), 100)
    with pytest.raises(UserError, match="Did you mean 'channel'"):
        score(starter, noise(60), rate=100, chanel="C4")


@pytest.mark.parametrize("first", ["runs/typo", "typo.onnx", "empty", "model.ckpt"])
def test_a_mistyped_model_never_falls_to_the_starter(tmp_path, monkeypatch, first):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "model.ckpt").touch()
    with pytest.raises(SystemExit, match="is not a model"):
        main(["score", first, str(write_night(tmp_path, "a"))])
    assert not (tmp_path / "scored").exists()


def test_the_users_own_model_of_that_name_comes_first(sleep_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "starter").symlink_to(sleep_run.run.path)
    assert open_model("starter").cards[0].name == "vigilnet"


def test_a_card_without_the_new_keys_stays_version_1(sleep_run):
    card = json.loads((sleep_run.run.fold(0).model / "model.json").read_text())
    assert (card["format_version"], "about" in card) == (1, False)
    assert json.loads((STARTER_FOLDER / "model.json").read_text())["format_version"] == 2


def test_training_goes_on_from_it_and_scores_as_it_tested(tmp_path):
    results = train(tmp_path / "run", *QUICK, "init_from=starter", "freeze=body")
    before, after = (
        read_weights(folder / "weights.safetensors")
        for folder in (STARTER_FOLDER, results.run.fold(0).model)
    )
    assert {name for name in before if not torch.equal(before[name], after[name])} == {
        f"members.{index}.head.{part}" for index in range(4) for part in ("weight", "bias")
    }
    Demo(name="", n_subjects=5, hours=0.6).write(tmp_path)
    name = results.predictions["recording"][0]
    scored = score(results.run.path, tmp_path / f"{name}.edf")
    own = results.predictions[results.predictions["recording"] == name]
    np.testing.assert_allclose(scored.probabilities, own.filter(like="p_"), atol=1e-4)
    assert "ODC-By" in scored.card.about
    assert compose(["init_from=starter", "model=resnet34"])["model"]["name"] == "resnet34"


def test_its_recipe_learns_from_signals(tmp_path):
    data = ["data=demo", "data.n_subjects=6", "data.hours=1"]
    small = ["model.network.members=[dilated]", "model.network.context=120"]
    results = train(tmp_path, "experiment=starter", "split=holdout", *data, *small)
    assert results.metrics["pooled"]["kappa"] > 0.5


def test_its_recipe_trains_on_other_montages_and_on_signals_without_a_unit(monkeypatch):
    module, _ = vigilab.build("model=starter", "data.n_subjects=5", "data.hours=0.6")
    seen, inputs = [], module.network.inputs
    monkeypatch.setattr(module.network, "inputs", lambda cuts: seen.append(cuts) or inputs(cuts))
    # Each night is one window over and over, so a cut of it differs only by its augmentation.
    window = torch.tensor(noise(30)).float()
    torch.manual_seed(0)
    batch = {"windows": window.expand(200, 6, -1), "labels": torch.full((200, 6), 2)}
    module.training_step(batch, 0)
    change = seen[0][:, 0, :5] - module.network.encode(window[None])[:, :5]
    is_recoloured, is_rescaled = change.std(dim=1) > 1e-3, change.mean(dim=1) < -6
    assert is_recoloured.float().mean() == pytest.approx(0.7, abs=0.1)
    assert is_rescaled.float().mean() == pytest.approx(0.5, abs=0.1)


def test_the_rebuild_trains_on_other_montages_missing_units_and_dropouts(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT), *sys.path])
    from tools.starter.examples import Examples
    from tools.starter.material import Night

    labels = np.resize([0, 1, 2, 2, 2, 4], 900)
    examples = Examples([Night("a", np.full((900, 5), 5.0), labels)], [], seed=0)
    torch.manual_seed(0)
    batches = [examples.batch() for _ in range(8)]
    bands = torch.cat([features[:, 0, :5] for features, _ in batches])
    assert (bands.std(dim=1) > 1e-3).float().mean() == pytest.approx(0.7, abs=0.1)
    assert (bands.mean(dim=1) < -3).float().mean() == pytest.approx(0.5, abs=0.1)
    assert any((batch_labels == -1).any() for _, batch_labels in batches)


def test_montages_leave_some_sequences_and_every_burst_alone():
    torch.manual_seed(0)
    given, labels = torch.randn(400, 30, 6), torch.randint(5, (400, 30))
    moved = other_montages(given, labels, 5)
    assert torch.equal(moved[..., 5], given[..., 5])
    assert (moved == given).flatten(1).all(dim=1).float().mean() == pytest.approx(0.3, abs=0.07)
    known = BandNet(Shape(5, 100, 30)).inputs(without_unit(given + 3, 0.25))[..., -2]
    assert known.mean() == pytest.approx(0.75, abs=0.07)
    silenced, left = with_dropouts(given, labels, 0.5)
    assert torch.equal(left == -1, silenced[..., 0] < -30)
    assert (left == -1).any()


@needs_shared
def test_the_rebuild_gives_a_model_with_the_shipped_card(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT), *sys.path])
    from tools.starter.build import build

    build(SHARED / "data", tmp_path / "built", steps=2)
    card = open_model(tmp_path / "built" / "model.onnx").cards[0]
    assert card == ModelCard.read(STARTER_FOLDER)
    assert len(card.training_subjects) == 78 + 16
    assert "ucddb018" not in card.training_subjects

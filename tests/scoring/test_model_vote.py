"""MODEL as a list: the vote of several models in `score` and `evaluate`."""

import json
import logging
import shutil
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import torch
from helpers import ECG, noise, write_edf
from sklearn.metrics import cohen_kappa_score

import vigilab
from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.evaluation.doubt import doubt_of
from vigilab.networks.saved.model_list import models_named
from vigilab.runs.predictions import read_predictions
from vigilab.scoring import open_model, score
from vigilab.scoring.batch import model_and_files
from vigilab.scoring.night import Night
from vigilab.scoring.overview.content import Overview

STAGES = ["W", "N1", "N2", "N3", "REM"]
N_WINDOWS = 20
WINDOW = 3000


def write_psg(path, seed, flat=()):
    """Write a night of two EEGs and an EOG, whose Fpz-Cz is flat in some windows."""
    rng = np.random.default_rng(seed)
    times_s = np.arange(N_WINDOWS * WINDOW) / 100
    signals = {}
    for index, label in enumerate(["C4-M1", "Fpz-Cz", "E1-M2"]):
        hz = np.repeat(rng.uniform(1, 14, N_WINDOWS), WINDOW)
        wave = 30 * np.sin(2 * np.pi * hz * times_s)
        signals[label] = wave + noise(30 * N_WINDOWS, seed=10 * seed + index)
    for window in flat:
        signals["Fpz-Cz"][window * WINDOW : (window + 1) * WINDOW] = 0
    write_edf(path, signals).with_suffix(".txt").write_text("\n".join(STAGES * 4) + "\n")
    return path


def saved(path, *overrides, leak=None):
    """Save a network that has learnt nothing, which is as good as any for a test of the vote."""
    torch.manual_seed(len(str(overrides)))
    module, _ = vigilab.build(*overrides)
    vigilab.save(module, path)
    card = json.loads((path / "model.json").read_text())
    card |= {"format_version": 4, "leaks": leak and [leak], "origin": "simulated"}
    (path / "model.json").write_text(json.dumps(card))
    return path


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Nights a to e, and models that have met some: `slow` has 64 Hz, `joint` reads the EOG too."""
    home = tmp_path_factory.mktemp("vote")
    for seed, name in enumerate("abcde"):
        write_psg(home / f"nights/{name}.edf", seed, flat=[3, 4] * (name == "e"))
    data = ["data=folder", f"data.root={home / 'nights'}", "split=fixed", "split.val=[b]"]
    slow = ["data.channel=Fpz-Cz", "data.rate=64", "split.test=[c,d,e]"]
    saved(home / "slow", *data, *slow, leak="a test leak")
    saved(home / "joint", *data, "data.inputs=[C4-M1,eog]", "split.test=[a,d,e]")
    met_by_id = {"joint": ["c"], "slow": ["a"]}
    for name, subjects in met_by_id.items():
        card = json.loads((home / name / "model.json").read_text())
        card |= {"training_subjects": subjects, "validation_subjects": ["b"], "fingerprints": []}
        (home / name / "model.json").write_text(json.dumps(card))
    return home


@pytest.fixture(autouse=True)
def _at_home(home, monkeypatch):
    monkeypatch.chdir(home)


def test_the_vote_is_the_mean_of_what_each_member_answers_alone():
    names, options = ["starter", "slow", "joint"], {"hypnogram": "nights/d.txt", "lights_off": 60}
    alone = [score(name, "nights/d.edf", **options) for name in names]
    mean = np.mean([one.probabilities for one in alone], axis=0)
    opened = (open_model("starter,slow"), vigilab.load_model("joint"))
    for model in ("starter, slow,joint", opened, open_model(names), names):
        voted = score(model, "nights/d.edf", **options)
        np.testing.assert_allclose(voted.probabilities, mean, atol=1e-6)
    assert list(voted.votes) == ["C4-M1", "Fpz-Cz", "E1-M2"]
    assert voted.flags["low_confidence"].tolist() == (mean.max(axis=1) < 0.5).tolist()
    assert list(voted.columns())[-1] == "doubt"
    np.testing.assert_allclose(voted.doubt, doubt_of(mean), atol=1e-5)
    for name, one in zip(names, alone, strict=True):
        assert voted.to_frame()[f"predicted_{name}"].tolist() == one.predicted
        member = voted.summary()["members"][name]
        assert (member["predicted"], member["statistics"]) == (one.predicted, one.statistics)
        assert member["agreement"]["accuracy"] == one.agreement["accuracy"]
    assert score(["starter"], "nights/d.edf", **options).columns() == alone[0].columns()


def test_a_run_is_one_member_and_each_caution_comes_once(sleep_run):
    voted = score([sleep_run.run.path, "slow", "joint"], "nights/d.edf")
    alone = [score(model, "nights/d.edf") for model in (sleep_run.run.path, "slow", "joint")]
    mean = np.mean([one.probabilities for one in alone], axis=0)
    np.testing.assert_allclose(voted.probabilities, mean, atol=1e-6)
    (leak,) = [text for text in voted.warnings if "a test leak" in text]
    (origin,) = [text for text in voted.warnings if "simulated data (folder)" in text]
    assert leak.startswith("member slow: subject leak")
    assert origin.startswith("members slow, joint")


def test_a_member_with_a_flat_channel_is_left_out_of_those_windows():
    voted = score("slow,starter", "nights/e.edf")
    slow, starter = (member.probabilities for member in voted.members.values())
    expected = (slow + starter) / 2
    expected[3:5] = starter[3:5]
    np.testing.assert_allclose(voted.probabilities, expected, atol=1e-6)
    assert not voted.empty.any()
    assert not voted.flags["flat"].any()
    assert f"member slow: it is left out of 2 of {N_WINDOWS} windows" in voted.warnings


@pytest.mark.parametrize(
    ("model", "options", "read"),
    [
        ("starter,joint", {"inputs": "eeg,eog"}, [["C4-M1"], ["C4-M1", "E1-M2"]]),
        ("starter,joint", {"inputs": "Fpz-Cz"}, [["Fpz-Cz"], ["Fpz-Cz"]]),
        ("starter,joint", {"inputs": "eog"}, [["E1-M2"]]),
        ("starter,joint", {"channel": "Fpz-Cz"}, [["Fpz-Cz"], ["Fpz-Cz", "E1-M2"]]),
        ("starter,slow", {"channels": "C4-M1,Fpz-Cz"}, [["C4-M1", "Fpz-Cz"]] * 2),
    ],
)
def test_each_member_takes_the_signals_that_it_can(model, options, read):
    voted = score(model, "nights/d.edf", **options)
    assert [list(member.votes) for member in voted.members.values()] == read
    is_idle = "the member starter takes none of --inputs, and does not vote" in voted.warnings
    assert is_idle == (len(read) == 1)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("starter,joint", {"inputs": "eeg,emg"}, "emg, which no member"),
        ("starter,joint", {"channels": "C4-M1,Fpz-Cz"}, "Member joint: --channels"),
        ("starter,slow", {"rest": "nights/a.edf"}, "cannot use --rest"),
        ("slow,starter,./slow/", {}, "are the same model"),
        ("starter,slwo", {}, "list of 2 models. slwo is not a model"),
        ("starter,", {}, "has an empty name"),
        ([], {}, "list of models is empty"),
        (["starter", "slow"], {"device": "gpu"}, "is not valid"),
    ],
)
def test_mistakes_in_a_list(model, options, message):
    with pytest.raises(UserError, match=message):
        score(model, "nights/d.edf", **options)


@pytest.mark.parametrize("change", [{"window_s": 20}, {"classes": ["W", "N1", "N2", "REM", "N3"]}])
def test_other_classes_or_windows_cannot_vote(change):
    other = open_model("slow")
    other.cards = [replace(other.cards[0], **change)]
    with pytest.raises(UserError, match="same classes and windows"):
        score(["starter", other], "nights/d.edf")


def test_precision_holds_for_the_members_that_can_use_it():
    assert open_model("starter,slow", "bf16-mixed").members["slow"].precision == "bf16-mixed"


def test_paths_with_commas_and_members_of_one_name(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second = "grid/model=a,seed=0/cv", "grid/model=a,seed=1/cv"
    shutil.copytree(home / "slow", first)
    shutil.copytree(home / "joint", second)
    assert not open_model(first).members
    assert models_named(f"{first},starter,{second}") == [first, "starter", second]
    members = open_model(f"{first},starter,{second}").members
    assert list(members) == ["model=a_seed=0-cv", "starter", "model=a_seed=1-cv"]
    twins = open_model([home / "slow", home / "joint"]).members.values()
    for twin, path in zip(twins, ("a b", "A_b"), strict=True):
        twin.path = Path(path)
    assert list(score(list(twins), home / "nights/d.edf").members) == ["a_b", "A_b-2"]

    write_psg(tmp_path / "yasa,1.edf", 0)
    write_psg(tmp_path / "starter,nights/a.edf", 0)
    for files in (["yasa,1.edf"], ["yasa,1.edf", "b.edf"], ["starter,nights"], ["a,b.edf", "c"]):
        assert model_and_files(files) == ("starter", files)
    assert model_and_files(["starter,typo.edf", "a.edf"]) == ("starter,typo.edf", ["a.edf"])
    with pytest.raises(UserError, match="Name a recording"):
        model_and_files([f"starter,{first}"])


def test_export_and_init_from_refuse_a_list():
    for models in ("slow,joint", "[slow,joint]"):
        with pytest.raises(UserError, match="init_from takes one model"):
            vigilab.build("data=folder", "data.root=nights", f"init_from={models}")
    with pytest.raises(SystemExit, match="takes one model"):
        main(["export", "slow,joint", "--out", "both.onnx"])


def test_a_study_by_a_vote(tmp_path, caplog):
    out = ["--out", str(tmp_path)]
    main(["score", "slow,starter", "nights/c.edf", "nights/d.edf", "--jobs", "2", *out])
    voted, table = score("slow,starter", "nights/d.edf"), pd.read_csv(tmp_path / "d.csv")
    pd.testing.assert_frame_equal(table.fillna(""), voted.to_frame(), atol=1e-5)
    again = score("nights/d.edf", hypnogram=tmp_path / "d.csv")
    assert again.expert == voted.predicted
    assert b"partly-synthetic" in (tmp_path / "d.predicted.edf").read_bytes()[:256]
    assert mne.read_annotations(tmp_path / "d.predicted.edf").duration.sum() == 30 * N_WINDOWS

    differ = (table["predicted_slow"] != table["predicted_starter"]).to_numpy()
    assert f"members differ in {differ.sum()} of" in (tmp_path / "d.html").read_text()
    shown = Overview.of(Night.of(voted))
    assert [title for title, *_ in shown.traces] == ["Vote", "slow", "starter"]
    unlike = table["predicted_slow"] != table["predicted"]
    assert unlike.any()
    for spans, mask in ((shown.flags["members differ"], differ), (shown.differences[1], unlike)):
        assert sum(end - first for first, end in spans) == pytest.approx(mask.sum() / 120)

    with caplog.at_level(logging.WARNING):
        main(["score", "starter,slow", "nights/c.edf", "--no-report", *out])
        assert "mixes" not in caplog.text
        shutil.copytree("joint", tmp_path / "new/slow")
        main(["score", f"starter,{tmp_path}/new/slow", "nights/c.edf", "--no-report", *out])
        assert "the table mixes 2 models" in caplog.text


def test_evaluate_keeps_each_member_and_answers_as_score_does(tmp_path):
    settings = ["data=folder", "data.root=nights", f"run_dir={tmp_path}", "reliance=true"]
    results = vigilab.evaluate(["slow", "starter", "joint"], *settings)
    assert results.dataset["met"] == ["a", "b", "c"]
    assert [member["rate"] for member in results.dataset["members"].values()][::2] == [64, 100]
    scorings = [score("slow,starter,joint", f"nights/{name}.edf") for name in "de"]
    expected = np.concatenate([scored.probabilities for scored in scorings])
    np.testing.assert_allclose(results.predictions.filter(like="p_"), expected, atol=1e-4)
    for name in ("slow", "starter", "joint"):
        rows = read_predictions(tmp_path / f"predictions_{name}.csv")
        expected = np.concatenate([scored.members[name].probabilities for scored in scorings])
        np.testing.assert_allclose(rows.filter(like="p_"), expected, atol=1e-4)
        kappa = cohen_kappa_score(rows["label"], rows["predicted"])
        assert results.metrics["parts"][name]["kappa"] == pytest.approx(kappa)
    assert results.metrics["leaks"] == ["the model comes from a run in which a test leak"]
    page = (tmp_path / "report.html").read_text()
    assert "The members and their vote" in page
    assert page.count("Member starter: the starter") == 1
    assert "reliance" in results.metrics
    again = vigilab.evaluate("slow,starter,joint", *settings)
    assert again.predictions.equals(results.predictions)
    with pytest.raises(UserError, match=r"evaluated\.digest"):
        vigilab.evaluate("slow,starter", *settings)


def test_evaluate_shares_out_the_inputs(tmp_path):
    settings = ["data=folder", "data.root=nights", f"run_dir={tmp_path}"]
    for mistake, message in (("inputs=[eeg,emg]", "no member"), ("rate=100", "needs data.rate=64")):
        with pytest.raises(UserError, match=message):
            vigilab.evaluate("joint,slow", *settings, f"data.{mistake}")
    results = vigilab.evaluate("joint,slow", *settings, "data.inputs=[C4-M1,eog]")
    channels = [member["channels"] for member in results.dataset["members"].values()]
    assert channels == [["C4-M1", "E1-M2"], ["C4-M1"]]
    main(["report", str(tmp_path), "--reliance"])
    assert "reliance" in json.loads((tmp_path / "metrics.json").read_text())


def test_stress_models_with_and_without_calibration(tmp_path):
    plain = saved(tmp_path / "plain", *ECG, "model=pulsenet")
    calm = saved(tmp_path / "calm", *ECG, "model=pulsenet", "data.calibration_s=30")
    ecg, rest = noise(120, 250), noise(60, 250, seed=1)
    ecg[::200] = rest[::220] = 900  # heartbeats
    voted = score([plain, calm], ecg, rate=250, rest=rest)
    alone = score(plain, ecg, rate=250), score(calm, ecg, rate=250, rest=rest)
    mean = np.mean([one.probabilities for one in alone], axis=0)
    np.testing.assert_allclose(voted.probabilities, mean, atol=1e-6)

    results = vigilab.evaluate([plain, calm], *ECG, f"run_dir={tmp_path / 'both'}")
    calibrated = vigilab.evaluate(calm, *ECG, f"run_dir={tmp_path / 'alone'}").predictions
    pd.testing.assert_frame_equal(results.parts["calm"], calibrated)
    assert results.parts["plain"]["onset_s"].tolist() == calibrated["onset_s"].tolist()
    assert results.dataset["calibration_s"] == 30
    assert "not every member can answer" in (tmp_path / "both/report.html").read_text()

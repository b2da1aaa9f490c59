import importlib.metadata
import importlib.util
import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import ECG, SMALL, dataset_of, noise, train, write_edf, write_night

from vigilab.cli import main
from vigilab.corpora.simulated.demo import Demo
from vigilab.errors import UserError
from vigilab.scoring import score
from vigilab.scoring.evaluate import evaluate

DEMO = ["data=demo", *SMALL, "data.nights=2"]


def test_it_repeats_a_folds_own_test_and_lists_whom_it_left_out(sleep_run, tmp_path):
    split = sleep_run.run.splits()[0]
    main(["evaluate", str(sleep_run.run.fold(0).model), *DEMO, f"run_dir={tmp_path}"])
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "predictions.csv"),
        pd.read_csv(sleep_run.run.fold(0).predictions()),
        atol=1e-5,
    )
    dataset = json.loads((tmp_path / "dataset.json").read_text())
    assert dataset["met"] == sorted(split["train"] + split["val"])
    assert len(dataset["excluded"]) == 2 * len(dataset["met"])
    (tmp_path / "report.html").unlink()
    main(["report", str(tmp_path)])
    assert f"left out: {', '.join(dataset['met'])}" in (tmp_path / "report.html").read_text()
    with pytest.raises(UserError, match="holds a test of a model"):
        score(tmp_path, noise(60), rate=100)


def test_a_signal_is_known_under_another_name(sleep_run, tmp_path):
    Demo(name="", n_subjects=5, nights=2, hours=0.6).write(tmp_path)
    split = sleep_run.run.splits()[0]
    for alias, subject in (("seen", split["train"][0]), ("unseen", split["test"][0])):
        for path in tmp_path.glob(f"{subject}-night1*"):
            (tmp_path / "own").mkdir(exist_ok=True)
            shutil.copy(path, tmp_path / "own" / path.name.replace(f"{subject}-night1", alias))
    own = ["data=folder", f"data.root={tmp_path / 'own'}", f"run_dir={tmp_path / 'run'}"]
    results = evaluate(sleep_run.run.fold(0).model, own)
    assert (results.dataset["met"], set(results.predictions["subject"])) == (["seen"], {"unseen"})


def test_the_starter_answers_as_in_score_and_pairs_with_a_run_on_fewer(sleep_run, tmp_path, capsys):
    starter = evaluate("starter", [*DEMO, f"run_dir={tmp_path / 'starter'}"])
    Demo(name="", n_subjects=5, nights=2, hours=0.6).write(tmp_path)
    rows = starter.predictions[starter.predictions["recording"] == "sim00-night1"]
    expected = score(tmp_path / "sim00-night1.edf").probabilities
    np.testing.assert_allclose(rows.filter(like="p_"), expected, atol=1e-5)
    assert "ODC-By" in (tmp_path / "starter/report.html").read_text()

    mine = evaluate(sleep_run.run.fold(0).model, [*DEMO, f"run_dir={tmp_path / 'mine'}"])
    main(["compare", str(mine.run.path), str(starter.run.path), "--out", str(tmp_path)])
    (paired,) = pd.read_csv(tmp_path / "tables/paired_tests.csv").to_dict("records")
    own, other = (run.metrics["per_subject"] for run in (mine, starter))
    difference = np.mean([own[subject]["kappa"] - other[subject]["kappa"] for subject in own])
    assert (paired["Subjects"], abs(paired["Mean A - B"])) == (3, pytest.approx(abs(difference)))
    assert "pooled results do not compare" in capsys.readouterr().out


def test_a_split_gives_a_runs_own_folds(sleep_run, tmp_path):
    results = evaluate("starter", [*DEMO, "split=kfold", "split.k=2", f"run_dir={tmp_path}"])
    windows = ["fold", "recording", "onset_s", "label"]
    assert results.predictions[windows].equals(sleep_run.predictions[windows])


def test_the_model_decides_rate_windows_and_calibration(tmp_path):
    own = ["data.window_s=20", "data.rate=128", "data.calibration_s=20"]
    trained = train(tmp_path / "a", *ECG, "model=hrv", *own)
    results = evaluate(trained.run.path, [*ECG, f"run_dir={tmp_path / 'b'}"])
    pd.testing.assert_frame_equal(results.predictions, trained.predictions, atol=1e-5)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([], "needs a corpus"),
        (["data=demo", "model=resnet34"], "model is for training"),
        (["data=demo_ecg"], "is for sleep"),
        (["data=demo", "data.classes=6"], "needs data.classes=5"),
        ([*DEMO, "split=random_windows"], "whole subjects"),
        (DEMO, "leaves nobody"),
    ],
)
def test_mistakes(sleep_run, tmp_path, overrides, message):
    with pytest.raises(UserError, match=message):
        evaluate(sleep_run.run.path, [*overrides, f"run_dir={tmp_path}"])
    assert not (tmp_path / "run.json").exists()


def test_other_weights_do_not_resume_its_run(sleep_run, tmp_path):
    model = shutil.copytree(sleep_run.run.fold(0).model, tmp_path / "model")
    settings = [*DEMO, f"run_dir={tmp_path / 'run'}"]
    assert evaluate(model, settings).predictions.equals(evaluate(model, settings).predictions)
    shutil.copy(sleep_run.run.fold(1).model / "weights.safetensors", model)
    with pytest.raises(UserError, match=r"evaluated\.digest"):
        evaluate(model, settings)


@pytest.mark.skipif(not importlib.util.find_spec("yasa"), reason="needs the peers extra")
@pytest.mark.filterwarnings("ignore")
def test_yasa_answers_as_it_does_by_itself(tmp_path):
    import yasa

    results = evaluate("yasa", [*DEMO, f"run_dir={tmp_path}"])
    recording = dataset_of(*DEMO).recordings[0]
    raw = mne.io.RawArray([recording.signal.samples() * 1e-6], mne.create_info(["C4"], 100, "eeg"))
    expected = [s.replace("WAKE", "W") for s in yasa.SleepStaging(raw, "C4").predict().hypno]
    rows = results.predictions[results.predictions["recording"] == recording.name]
    assert rows["predicted"].tolist() == expected
    assert score("yasa", recording.signal.samples(), rate=100).predicted == expected


def test_without_yasa_the_cure_is_named(tmp_path, monkeypatch):
    version = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: version(name.replace("yasa", "absent"))
    )
    with pytest.raises(SystemExit, match="peers extra"):
        main(["score", "yasa", str(write_night(tmp_path, "a"))])


def test_a_psg_folder_needs_no_channel_and_hides_nobody_behind_new_ids(tmp_path):
    for seed, name in enumerate(("SC4012E0-PSG", "new")):
        signals = {
            own: noise(300, seed=seed) * gain for gain, own in enumerate(("O1", "C3", "F4"), 1)
        }
        write_edf(tmp_path / f"{name}.edf", signals).with_suffix(".txt").write_text("N2\n" * 10)
    settings = ["data=folder", f"data.root={tmp_path}", "data.subject_regex=(.+)"]
    dataset = evaluate("starter", [*settings, f"run_dir={tmp_path / '.run'}"]).dataset
    assert (dataset["met"], dataset["channels"]) == (["SC4012E0-PSG"], ["C3"])

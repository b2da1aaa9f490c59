import datetime
import json

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import wfdb
from helpers import (
    ECG,
    NIGHT,
    QUICK,
    SHARED,
    needs_shared,
    noise,
    train,
    write_edf,
    write_night,
)
from processes import vigilab_in_new_python
from sklearn.metrics import cohen_kappa_score

from vigilab.cli import main
from vigilab.corpora.simulated.demo import Demo
from vigilab.corpora.simulated.demo_ecg import DemoEcg
from vigilab.errors import UserError
from vigilab.evaluation.doubt import doubt_of
from vigilab.scoring import open_model, score
from vigilab.scoring.onnx_export import export_onnx


@pytest.fixture(scope="module")
def model(sleep_run):
    return open_model(sleep_run.run.fold(0).model)


def own_rows(results, recording):
    return results.predictions[results.predictions["recording"] == recording].filter(like="p_")


def test_a_file_of_the_corpus_gets_the_runs_own_predictions(sleep_run, tmp_path):
    Demo(name="", n_subjects=5, nights=2, hours=0.6).write(tmp_path)
    name = f"{sleep_run.run.splits()[1]['test'][0]}-night2"
    exported = export_onnx(sleep_run.run.path, tmp_path / "run.onnx")
    for source in (sleep_run.run.fold(1).model, sleep_run.run.path, exported):
        scored = score(source, tmp_path / f"{name}.edf")
        np.testing.assert_allclose(scored.probabilities, own_rows(sleep_run, name), atol=1e-5)
    assert any(
        "trained or validated on this" in w
        for w in score(sleep_run.run.fold(0).model, tmp_path / f"{name}.edf").warnings
    )


def test_on_a_new_night_the_folds_vote(sleep_run):
    folds = [score(sleep_run.run.fold(i).model, noise(300), rate=100).probabilities for i in (0, 1)]
    np.testing.assert_allclose(
        score(sleep_run.run.path, noise(300), rate=100).probabilities, np.mean(folds, axis=0)
    )


def test_every_way_in_gives_one_answer_whatever_the_gain(model, tmp_path):
    signal = noise(315, 256)
    raw = mne.io.RawArray(
        [signal * 1e-6, signal * 0],
        mne.create_info(["Cz", "pulse"], 256, ["eeg", "misc"]),
        verbose="error",
    )
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    edfio.Bdf(
        [edfio.BdfSignal(signal * 0, 256, label="x"), edfio.BdfSignal(signal, 256, label="EEG")]
    ).write(tmp_path / "a.bdf")
    wfdb.wrsamp(
        "a", 256, ["mV"], ["EEG"], signal[:, None] / 1000, fmt=["16"], write_dir=str(tmp_path)
    )
    write_edf(tmp_path / "a.edf", {"C3": -signal, "EEG FPZ-CZ": signal * 37}, 256, unit="")
    expected = score(model, signal, rate=256).probabilities
    assert len(expected) == 10
    for source in (
        raw,
        *(tmp_path / name for name in ("a_raw.fif", "a.bdf", "a.hea", "a.dat", "a.edf")),
    ):
        np.testing.assert_allclose(score(model, source).probabilities, expected, atol=1e-3)


def test_faults_are_flagged_and_empty_windows_are_no_sleep(model):
    signal = noise(300)
    signal[3000:6000], signal[9000:12_000] = 0, np.nan
    signal[15_000:18_000] = np.clip(50 * signal[15_000:18_000], -300, 300)
    scored = score(model, signal, rate=100)
    flags = [text.replace("low_confidence", "").strip(";") for text in scored.columns()["flags"]]
    assert flags == ["", "flat", "", "missing", "", "clipped", "", "", "", ""]
    assert np.isfinite(scored.probabilities).all()
    assert scored.statistics["unscored_min"] == 1
    assert (scored.flags["low_confidence"] == (scored.probabilities.max(axis=1) < 0.5)).all()


def test_warnings_and_short_recordings(model):
    said = " ".join(score(model, noise(31), rate=100, channel="C4-M1").warnings)
    assert all(text in said for text in ("simulated", "this is C4-M1", "only 1 window"))
    with pytest.raises(UserError, match="too short: it has 29 s"):
        score(model, noise(29), rate=100)


def test_a_wrong_unit_is_caught_for_a_model_of_fixed_scale(tmp_path):
    model = open_model(train(tmp_path, *QUICK, "model.scaling=training").run.path)
    assert not any("rescaled" in w for w in score(model, noise(60), rate=100).warnings)
    wrong = [score(model, noise(60), rate=100, unit=unit) for unit in ("mV", "V")]
    assert any("rescaled" in w for w in wrong[0].warnings)
    np.testing.assert_allclose(wrong[0].probabilities, wrong[1].probabilities, atol=1e-4)


def test_the_commands_files(model, tmp_path):
    path = write_night(tmp_path, "<night>")
    main(
        [
            "score",
            str(model.path),
            str(path),
            "--out",
            str(tmp_path),
            "--hypnogram",
            str(path.with_suffix(".txt")),
        ]
    )
    table, summary = (
        pd.read_csv(tmp_path / "<night>.csv"),
        json.loads((tmp_path / "<night>.json").read_text()),
    )
    assert ",".join(table).startswith("onset_s,predicted,p_W,p_N1,p_N2,p_N3,p_REM")
    assert summary["agreement"]["kappa"] == pytest.approx(
        cohen_kappa_score(NIGHT, table["predicted"])
    )
    assert summary["expert_statistics"]["total_sleep_min"] == 3.5
    assert "<night>" not in (tmp_path / "<night>.html").read_text()
    annotations = mne.read_annotations(tmp_path / "<night>.predicted.edf")
    stages = np.repeat(annotations.description, (annotations.duration / 30).astype(int))
    assert stages.tolist() == [
        f"Sleep stage {stage}".replace("REM", "R") for stage in table["predicted"]
    ]
    assert edfio.read_edf(tmp_path / "<night>.predicted.edf").starttime == datetime.time(23, 58)
    assert (
        score(model, path, hypnogram=tmp_path / "<night>.predicted.edf").agreement["accuracy"] == 1
    )


def test_a_batch_survives_a_bad_file_and_overwrites_nothing(model, tmp_path):
    out = tmp_path / "out"
    files = [
        write_night(tmp_path / "a", "night"),
        tmp_path / "bad.edf",
        write_night(tmp_path / "b", "night", NIGHT * 2),
    ]
    files[1].write_text("not EDF")
    write_night(out, "night").with_suffix(".csv").write_text("mine")
    for _ in range(2):
        with pytest.raises(SystemExit, match=r"1 of 3 files.*bad\.edf"):
            main(["score", str(model.path), *map(str, files), "--out", str(out), "--no-report"])
    assert (out / "night.csv").read_text() == "mine"
    assert [len(pd.read_csv(path)) for path in sorted(out.glob("night-*.csv"))] == [10, 20]


def test_an_onnx_file_is_scored_without_torch(model, tmp_path):
    main(["export", str(model.path), "--out", str(tmp_path / "m.onnx")])
    done = vigilab_in_new_python(
        "score",
        tmp_path / "m.onnx",
        write_night(tmp_path, "a"),
        "--out",
        tmp_path,
        PYTHONPROFILEIMPORTTIME="1",
    )
    assert done.returncode == 0, done.stderr[-2000:]
    assert " onnxruntime\n" in done.stderr
    assert " torch\n" not in done.stderr
    assert (tmp_path / "a.html").exists()


def test_72_hours(model):
    assert (
        len(score(model, np.tile(noise(3600, 128).astype(np.float32), 72), rate=128).predicted)
        == 72 * 120
    )


@pytest.mark.parametrize("name", ["hrv", "pulsenet"])
def test_a_new_person_is_calibrated_as_in_the_run(tmp_path, name):
    results = train(
        tmp_path / "run", *ECG, f"model={name}", "data.calibration_s=20", "trainer.max_epochs=1"
    )
    DemoEcg(name="", n_subjects=4, minutes=2).write(tmp_path)
    path = tmp_path / f"{results.predictions['recording'][0]}.edf"
    source = (
        results.run.path if name == "hrv" else export_onnx(results.run.path, tmp_path / "m.onnx")
    )
    scored = score(source, path, hypnogram=path.with_suffix(".csv"))
    np.testing.assert_allclose(scored.probabilities[2:], own_rows(results, path.stem), atol=1e-4)
    np.testing.assert_allclose(scored.columns()["doubt"], doubt_of(scored.probabilities), atol=1e-7)
    assert scored.agreement["confusion_matrix"] == results.metrics["pooled"]["confusion_matrix"]
    np.testing.assert_allclose(score(source, path, rest=path).probabilities, scored.probabilities)
    assert not np.allclose(
        score(
            source, path, rest=tmp_path / f"{results.run.splits()[0]['val'][0]}-session.edf"
        ).probabilities,
        scored.probabilities,
        atol=1e-6,
    )


@needs_shared
def test_eegmats_padding_is_cut_in_scoring_too(tmp_path):
    root, people = SHARED / "data/eegmat", "data.subjects=[Subject00,Subject01,Subject03]"
    results = train(tmp_path, "data=eegmat", f"data.root={root}", people, "model=raw_logistic")
    name = results.predictions["recording"].iloc[-1]
    np.testing.assert_allclose(
        score(tmp_path, root / f"{name}.edf").probabilities, own_rows(results, name), atol=1e-5
    )

"""Stress models on ECG with noise, and on RR files. All of the data are simulated."""

import csv
import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from helpers import ECG, composed, folder, train, write_edf

import vigilab
from tools.stress.material import write_rr
from vigilab.corpora.simulated.ecg_simulator import RATE, Heart, simulate_beats, simulate_ecg
from vigilab.errors import UserError
from vigilab.heart import Beats, r_peaks
from vigilab.heart.pulses import Pulses
from vigilab.runs.resume import changes_from, with_defaults_of
from vigilab.scoring.batch import score_files
from vigilab.scoring.night import Night
from vigilab.scoring.night_page import overview
from vigilab.scoring.outputs import write_outputs
from vigilab.scoring.overview.content import Overview
from vigilab.scoring.overview.svg import NARROW, WIDE, as_svg
from vigilab.workflows.inspect import inspect

LABELS = "onset,duration,label\n0,120,rest\n120,60,stress\n"
NOISY = [1, 2, 3, 4]


def person(seed):
    """Return the beats and the ECG of two minutes of rest and one of stress."""
    rng = np.random.default_rng(seed)
    heart = Heart.draw(rng)
    beats_s = simulate_beats(np.arange(183) >= 120, heart, rng)
    return beats_s, simulate_ecg(beats_s, 183, heart, rng)


def with_noise(ecg):
    noisy = ecg.copy()
    noisy[10 * RATE : 50 * RATE] = np.random.default_rng(0).normal(0, ecg.std(), 40 * RATE)
    return noisy


def write_ecg(path, ecg):
    write_edf(path, {"ECG": ecg}, RATE).with_suffix(".csv").write_text(LABELS)
    return path


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    out = tmp_path_factory.mktemp("stress")
    settings = {
        "hrv": ["model=hrv"],
        "hrv_minute": ["model=hrv_minute"],
        "calibrated": ["model=hrv", "data.calibration_s=30"],
        "raw": ["model=raw_logistic"],
    }
    return {name: train(out / name, *ECG, *settings[name]).run.path for name in settings}


@pytest.fixture(scope="module")
def rr_folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("rr")
    for seed in range(4):
        write_rr(root / f"p{seed}.txt", person(seed)[0]).with_suffix(".csv").write_text(LABELS)
    return root


@pytest.mark.parametrize("name", ["hrv", "hrv_minute", "raw"])
def test_noise_is_flagged_and_unscored(models, tmp_path, name):
    path = write_ecg(tmp_path / "a.edf", with_noise(person(1)[1]))
    scored = vigilab.score(models[name], path, hypnogram=path.with_suffix(".csv"))
    table = scored.to_frame()
    assert table.index[table["flags"].str.contains("no_heartbeat")].tolist() == NOISY
    assert table.index[table["predicted"] == "?"].tolist() == NOISY
    assert table.index[table["heart_rate_bpm"].isna()].tolist() == NOISY
    assert (table["p_stress"][NOISY] == 0.5).all()
    assert scored.agreement["windows"] == 14
    assert sum(scored.statistics["minutes"].values()) == pytest.approx(14 / 6)
    assert "4 of 18 windows have no usable heartbeat; they are unscored" in scored.warnings
    kept = vigilab.score(models[name], path, keep_loose=True)
    assert "?" not in kept.predicted
    np.testing.assert_array_equal(kept.probabilities[5:], scored.probabilities[5:])


def test_calibration_passes_over_noise(models, tmp_path):
    ecg = person(1)[1]
    noisy, clean = write_ecg(tmp_path / "a.edf", with_noise(ecg)), tmp_path / "b.edf"
    scored = vigilab.score(models["calibrated"], noisy)
    assert np.flatnonzero(scored.flags["calibration"]).tolist() == [0, 5, 6]
    with_rest = vigilab.score(models["calibrated"], write_ecg(clean, ecg), rest=noisy)
    np.testing.assert_allclose(with_rest.probabilities[7:], scored.probabilities[7:], atol=0.01)
    too_little = write_ecg(tmp_path / "c.edf", with_noise(ecg)[: 60 * RATE])
    with pytest.raises(UserError, match="usable heartbeat in only 20 s"):
        vigilab.score(models["calibrated"], clean, rest=too_little)


def test_a_folder_neither_learns_from_noise_nor_calibrates_on_it(tmp_path):
    write_ecg(tmp_path / "a.edf", with_noise(person(1)[1]))
    dataset = folder(tmp_path, "model=hrv")
    assert np.flatnonzero(dataset.recordings[0].labels < 0).tolist() == NOISY
    assert dataset.summary()["per_recording"][0]["flagged_windows"]["no_heartbeat"] == 4
    assert any("no usable heartbeat" in text for text in dataset.listing.warnings)
    assert inspect(tmp_path, "stress")["windows"] == 14
    (calibrated,) = folder(tmp_path, "model=hrv", "data.calibration_s=30").recordings
    assert calibrated.reference.indices.tolist() == [0, 5, 6]
    assert folder(tmp_path, "model=hrv", "data.drop_beatless=false").summary()["windows"] == 18


@pytest.mark.parametrize(
    "data",
    [
        ["data=folder", "data.root=x"],
        ["data=pool", "data.corpora=[demo_ecg,mine]", "data.mine.root=x"],
    ],
)
def test_a_run_from_before_the_check_resumes_without_it(data):
    config = composed("model=hrv", *data)
    lines = yaml.safe_dump(config).splitlines()
    stored = yaml.safe_load("\n".join(line for line in lines if "drop_beatless" not in line))
    assert changes_from(stored, config) == []
    before, resumed = config["data"], with_defaults_of(stored, config)["data"]
    assert before.get("mine", before)["drop_beatless"] is True
    assert resumed.get("mine", resumed)["drop_beatless"] is False


def test_the_table_and_the_page_have_the_heart_rate(models, tmp_path):
    beats_s, ecg = person(2)
    scored = vigilab.score(models["raw"], write_ecg(tmp_path / "in/a.edf", with_noise(ecg)))
    write_outputs(scored, tmp_path, "a")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert list(rows[0])[-4:] == ["flags", "doubt", "heart_rate_bpm", "rmssd_ms"]
    assert rows[2]["heart_rate_bpm"] == rows[2]["rmssd_ms"] == ""
    lengths_s = np.diff(beats_s[(beats_s >= 70) & (beats_s <= 80)])
    assert float(rows[7]["heart_rate_bpm"]) == pytest.approx(60 / lengths_s.mean(), abs=0.1)
    rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(lengths_s) ** 2))
    assert float(rows[7]["rmssd_ms"]) == pytest.approx(rmssd_ms, abs=1)
    assert "spectrogram" not in (tmp_path / "a.html").read_text()
    for layout in (WIDE, NARROW):
        picture = ElementTree.fromstring(as_svg(Overview.of(Night.of(scored)), "", layout))
        line = picture.find("*[@class='heart-rate']").get("d")
        assert (line.count("M"), line.count("H")) == (2, 14)
        assert picture.find("{*}image") is None
    assert "Heart rate (bpm)" in [axes.get_ylabel() for axes in overview(scored).axes]


def test_an_edited_heart_rate_is_kept_also_without_checksums(models, tmp_path):
    scored = vigilab.score(models["hrv"], write_ecg(tmp_path / "in/a.edf", person(2)[1]))
    summary = write_outputs(scored, tmp_path, "a", report=False)
    del summary["checksums"]
    (tmp_path / "a.json").write_text(json.dumps(summary))
    edited = (tmp_path / "a.csv").read_text().rpartition(",")[0] + ",1.0\n"
    (tmp_path / "a.csv").write_text(edited)
    write_outputs(scored, tmp_path, "a", report=False)
    assert (tmp_path / "a.csv").read_text() == edited


@pytest.mark.parametrize("bpm", [35, 70, 180])
def test_pulses_keep_the_times_of_the_beats(bpm):
    times_s = np.cumsum(60 / bpm * np.random.default_rng(bpm).uniform(0.92, 1.08, 60))
    pulses = Pulses.of(Beats(times_s, times_s[-1] + 1))
    np.testing.assert_allclose(r_peaks(pulses.samples, pulses.rate), times_s, atol=2e-4)


@pytest.mark.parametrize("name", ["hrv", "hrv_minute", "calibrated"])
def test_an_rr_file_gets_the_answers_of_its_ecg(models, tmp_path, name):
    beats_s, ecg = person(3)
    path = write_ecg(tmp_path / "a.edf", ecg[round(beats_s[0] * RATE) :][: 182 * RATE])
    of_ecg = vigilab.score(models[name], path)
    of_rr = vigilab.score(models[name], write_rr(tmp_path / "b.txt", beats_s))
    assert np.abs(of_rr.probabilities - of_ecg.probabilities).mean() < 0.02
    assert of_rr.warnings == of_ecg.warnings
    assert not any(of_rr.flags[fault].any() for fault in ("flat", "clipped", "no_heartbeat"))


def test_a_gap_in_an_rr_file_is_unscored(models, tmp_path):
    beats_s = person(3)[0]
    beats_s = beats_s - beats_s[0]
    path = write_rr(tmp_path / "a.txt", beats_s[(beats_s < 41) | (beats_s > 59)])
    scored = vigilab.score(models["hrv"], path)
    assert [window for window, name in enumerate(scored.predicted) if name == "?"] == [4, 5]
    assert ">2.5</text>" in as_svg(Overview.of(Night.of(scored)), "")  # minutes, without a clock
    assert overview(scored).axes[-1].get_xlabel().startswith("Minutes")


def test_a_folder_of_rr_files_trains_and_is_tested_and_scored(models, rr_folder, tmp_path):
    findings = inspect(rr_folder, "stress")
    assert findings["class_counts"] == {"rest": 48, "stress": 24}
    assert inspect(rr_folder / "p0.txt", "stress")["windows"] == 18
    data = ["data=folder", f"data.root={rr_folder}"]
    results = train(tmp_path / "run", *data, "model=hrv", "data.calibration_s=30")
    assert results.metrics["pooled"]["auroc"] > 0.9
    ecg = write_ecg(tmp_path / "new.edf", person(9)[1])
    rest = write_rr(tmp_path / "rest.txt", person(9)[0][:60])
    scored = vigilab.score(results.run.path, ecg, rest=rest, hypnogram=ecg.with_suffix(".csv"))
    assert scored.agreement["auroc"] > 0.9
    tested = vigilab.evaluate(models["hrv"], *data, f"run_dir={tmp_path / 'test'}")
    assert len(tested.predictions) == 72
    assert len(vigilab.score(models["hrv"], rr_folder)) == 4
    inside = shutil.copytree(rr_folder, tmp_path / "copy")
    for _ in range(2):  # its own results are no RR files
        score_files(str(models["hrv"]), [str(inside)], inside / "out", report=False)
    assert sorted(path.stem for path in inside.glob("out/p*.json")) == ["p0", "p1", "p2", "p3"]


def test_a_model_of_the_waveform_refuses_rr_files(models, rr_folder, tmp_path):
    data, cure = ["data=folder", f"data.root={rr_folder}"], "needs the ECG's waveform.*model=hrv"
    with pytest.raises(UserError, match=cure):
        vigilab.score(models["raw"], rr_folder / "p0.txt")
    with pytest.raises(UserError, match=cure):
        train(tmp_path / "run", *data, "model=pulsenet")
    with pytest.raises(UserError, match=cure):
        vigilab.evaluate(models["raw"], *data, f"run_dir={tmp_path / 'test'}")

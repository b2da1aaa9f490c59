"""Labels that miss their EEG, and recordings that are not one night of an adult's EEG."""

import datetime
import json

import edfio
import mne
import numpy as np
import pytest
import scipy.signal
from helpers import (
    ECG,
    SHARED,
    composed,
    dataset_of,
    needs_shared,
    noise,
    train,
    write_edf,
    write_night,
)

from vigilab.cli import main
from vigilab.corpora.simulated import ecg_simulator
from vigilab.errors import UserError
from vigilab.scoring import open_model, score
from vigilab.scoring.evaluate import evaluate
from vigilab.workflows.prepare import prepare

UCDDB = SHARED / "data/ucddb"


@pytest.fixture(scope="module")
def starter():
    return open_model()


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Three simulated nights of four hours: each one's samples and stages."""
    names = np.array(["W", "N1", "N2", "N3", "REM"])
    recordings = dataset_of("data.n_subjects=3", "data.hours=4").recordings
    return [(r.signal.samples().astype(float), names[r.labels].tolist()) for r in recordings]


def write(path, samples, stages):
    write_edf(path, {"C4-M1": samples}).with_suffix(".txt").write_text("\n".join(stages))
    return path


def having(text, warnings):
    return [warning for warning in warnings if text in warning]


@pytest.fixture(scope="module")
def folder(nights, tmp_path_factory):
    """A sound night, one whose labels are 7 windows late, and one with another night's labels."""
    root = tmp_path_factory.mktemp("nights")
    write(root / "sound.edf", *nights[0])
    write(root / "late.edf", nights[1][0], ["?"] * 7 + nights[1][1][:-7])
    # Backwards, since the simulator gives all its nights much the same course.
    write(root / "swapped.edf", nights[2][0], nights[0][1][::-1])
    return root


def assert_the_two_misfits(warnings):
    late, swapped = having("fit the EEG", warnings)
    assert late.startswith("late: ")
    assert "shifted 7 window(s) (210 s) earlier" in late
    assert swapped.startswith("swapped: the labels do not fit the EEG at any shift")


@pytest.mark.parametrize("changes", [[], ["data.rate=128", "data.window_s=10"]])
def test_prepare_warns(folder, tmp_path, changes):
    config = composed("data=folder", f"data.root={folder}", f"run_dir={tmp_path}", *changes)
    assert_the_two_misfits(prepare(config)["warnings"])


def test_evaluate_and_train_warn_in_their_reports(folder, tmp_path):
    data = ["data=folder", f"data.root={folder}"]
    tested = evaluate("starter", [*data, f"run_dir={tmp_path / 'tested'}"])
    brief = ["trainer.max_epochs=1", "trainer.limit_train_batches=1"]
    for results in (tested, train(tmp_path / "trained", *data, *brief)):
        assert_the_two_misfits(results.dataset["warnings"])
        assert "shifted 7 window(s)" in (results.run.path / "report.html").read_text()


def test_inspect_warns(folder, capsys):
    main(["inspect", str(folder), "--json"])
    rows = json.loads(capsys.readouterr().out)["per_recording"]
    assert_the_two_misfits([f"{r['recording']}: {text}" for r in rows for text in r["warnings"]])


def test_score_warns_under_any_model_and_never_shifts(folder, sleep_run):
    warnings = []
    for name in ("late", "sound", "swapped"):
        scored = score(sleep_run.run.path, folder / f"{name}.edf", hypnogram=folder / f"{name}.txt")
        assert scored.expert == (folder / f"{name}.txt").read_text().split()
        warnings += [f"{name}: {warning}" for warning in scored.warnings]
    assert_the_two_misfits(warnings)


@needs_shared
@pytest.mark.parametrize(
    ("early", "text"), [(0, None), (4, "4 window(s) (120 s) later"), (19, "19 window(s)")]
)
def test_the_real_night(starter, tmp_path, early, text):
    stages = (UCDDB / "night/ucddb018.txt").read_text().split()
    (tmp_path / "labels.txt").write_text("\n".join(stages[early:] + ["?"] * early))
    scored = score(starter, UCDDB / "night/ucddb018.edf", hypnogram=tmp_path / "labels.txt")
    doubts = [w for w in scored.warnings if "fit the EEG" in w or "no EEG" in w or "one night" in w]
    assert [text in warning for warning in doubts] == ([True] if text else [])


@pytest.mark.parametrize(
    ("channel", "unit", "reason"),
    [
        ("ch1", "g", "its unit is 'g'"),
        ("BODY TEMP", "", "another sensor's"),
        ("NOISE", "", "another sensor's"),
        ("EKG", "mV", "vigilab train model=hrv"),
        ("EEG temporal", "uV", None),
        ("ch1", "a.u.", None),
    ],
)
def test_a_name_or_a_unit_shows_what_is_no_eeg(starter, nights, tmp_path, channel, unit, reason):
    path = write_edf(tmp_path / "a.edf", {channel: nights[0][0][:90_000]}, unit=unit)
    doubts = having("no EEG", score(starter, path).warnings)
    assert [reason in warning for warning in doubts] == ([True] if reason else [])


def test_a_file_of_ecg_leads_is_pointed_to_the_commands_for_it(starter, tmp_path):
    path = write_edf(tmp_path / "a.edf", {"ECG I": noise(60), "ECG II": noise(60, seed=1)})
    with pytest.raises(UserError, match=r"0 EEG channels.*vigilab train model=hrv"):
        score(starter, path)


def test_the_samples_show_what_is_no_eeg(starter, nights):
    rng = np.random.default_rng(0)
    heart = ecg_simulator.Heart.draw(rng)
    beats = ecg_simulator.simulate_beats(np.zeros(600, bool), heart, rng)
    ecg = scipy.signal.resample_poly(
        ecg_simulator.simulate_ecg(beats, 600, heart, rng), 100, ecg_simulator.RATE
    )
    for samples, reason in (
        (noise(900), "white noise"),
        (noise(7500).cumsum() / 50, "stays the same for hours"),
        (ecg, "vigilab train model=hrv"),
    ):
        (warning,) = having("no EEG", score(starter, samples, rate=100, channel="C4").warnings)
        assert reason in warning
    assert not having("no EEG", score(starter, nights[0][0], rate=100).warnings)


@pytest.mark.parametrize(
    ("patient", "age"),
    [
        ({"birthdate": datetime.date(2020, 2, 13)}, "20 days"),
        ({"birthdate": datetime.date(2011, 3, 5)}, "8 years"),
        ({"name": "Female_6yr"}, "6 years"),
        ({"name": "Female_33yr"}, None),
        ({"birthdate": datetime.date(2001, 3, 5)}, None),
        ({"birthdate": datetime.date(2020, 3, 4)}, None),  # both dates were anonymised
    ],
)
def test_a_child_is_told_by_the_header(starter, tmp_path, patient, age):
    path = write_edf(tmp_path / "a.edf", patient=edfio.Patient(**patient))
    doubts = having("adults only", score(starter, path).warnings)
    assert [f"{age} old" in warning for warning in doubts] == ([True] if age else [])


def test_a_child_is_told_in_a_raw_but_not_to_a_model_of_ones_own(starter, sleep_run):
    raw = mne.io.RawArray([noise(300) * 1e-6], mne.create_info(["C4"], 100, "eeg"), verbose=False)
    raw.set_meas_date(datetime.datetime(2020, 3, 4, tzinfo=datetime.UTC))
    raw.info["subject_info"] = {"birthday": datetime.date(2015, 1, 1)}
    assert having("5 years old", score(starter, raw).warnings)
    assert not having("adults", score(sleep_run.run.path, raw).warnings)


def test_two_nights_are_not_summed_in_silence(starter, nights):
    day = np.resize(nights[0][0][:3000], 10 * 360_000)
    samples = np.concatenate([nights[0][0], day, nights[1][0]])
    assert having("more than one night", score(starter, samples, rate=100).warnings)
    second = score(starter, samples, rate=100, lights_off="14h")
    assert not having("more than one night", second.warnings)


@pytest.mark.parametrize(("stated_rate", "bpm"), [(250, None), (1000, 280), (62.5, 17.5)])
def test_an_impossible_heart_rate_points_to_the_rate(stress_model, stated_rate, bpm):
    rng = np.random.default_rng(0)
    beats_s = np.cumsum(rng.normal(60 / 70, 0.02, 200))
    ecg = ecg_simulator.simulate_ecg(beats_s, 170, ecg_simulator.Heart.draw(rng), rng)
    ecg = scipy.signal.resample_poly(ecg, 250, ecg_simulator.RATE)
    doubts = having("check --rate", score(stress_model, ecg, rate=stated_rate).warnings)
    found = [int(warning.split("would be ")[1].split()[0]) for warning in doubts]
    assert found == ([pytest.approx(bpm, rel=0.05)] if bpm else [])


@pytest.fixture(scope="module")
def stress_model(tmp_path_factory):
    return open_model(train(tmp_path_factory.mktemp("stress"), *ECG, "model=hrv").run.path)


def test_a_model_does_not_warn_of_the_rate_that_it_was_trained_on(tmp_path):
    for seed in range(3):
        write_night(tmp_path / "slow", f"p{seed}", seed=seed, rate=64)
    settings = ["data=folder", f"data.root={tmp_path / 'slow'}", "trainer.max_epochs=1"]
    model = train(tmp_path / "run", *settings).run.path
    assert not having("Hz", score(model, noise(300, 64), rate=64).warnings)
    assert having(
        "has 40 Hz, and the model was trained at 64", score(model, noise(300, 40), rate=40).warnings
    )

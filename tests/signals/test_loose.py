"""A loose electrode is flagged, and the rest of the night is scored as if it ended there."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from helpers import SHARED, folder, needs_shared, train, write_edf
from label_writers import text

from vigilab.corpora.published import drivedb, eegmat
from vigilab.corpora.simulated import sleep_simulator
from vigilab.scoring import open_model, score
from vigilab.signals.loose import KINDS
from vigilab.signals.quality import find_faults, flag_windows
from vigilab.signals.read import read_recording
from vigilab.signals.recording import Recording

FAULTS = {
    "white noise": ("faint", lambda t, noise: 0.04 * noise),
    "dull noise": ("faint", lambda t, noise: scipy.signal.lfilter([0.01], [1, -0.9], noise)),
    "50 Hz": ("hum", lambda t, noise: 5 * np.sin(2 * np.pi * 50.04 * t + 1) + 0.05 * noise),
    "60 Hz": ("hum", lambda t, noise: np.sin(2 * np.pi * 60 * t) + 0.02 * noise),
    "square": ("swinging", lambda t, noise: 20 * np.sign(np.sin(2.3 * t)) + 0.1 * noise),
    "clipped sine": ("swinging", lambda t, noise: np.clip(35 * np.sin(1.3 * t), -20, 20)),
}


@pytest.fixture(scope="module")
def night():
    rng = np.random.default_rng(3)
    stages = sleep_simulator.simulate_stages(100, rng)
    eeg = sleep_simulator.simulate_eeg(stages, sleep_simulator.Sleeper.draw(rng), rng)
    return Recording(eeg.astype(np.float32), sleep_simulator.RATE, "EEG Fpz-Cz", "uV"), stages


@pytest.fixture(scope="module")
def model(sleep_run):
    return open_model(sleep_run.run.fold(0).model)


def damaged(recording, fault, share, place):
    """The recording with that share of its windows replaced, and which those are."""
    size = round(30 * recording.rate)
    count = len(recording.samples) // size
    first = round(place * (count - round(share * count)))
    lost = np.isin(np.arange(count), first + np.arange(round(share * count)))
    windows = recording.samples[: count * size].reshape(count, size).copy()
    t = np.arange(lost.sum() * size) / recording.rate
    unit = np.median(windows.std(axis=1))
    noise = np.random.default_rng(0).normal(size=len(t))
    windows[lost] = unit * FAULTS[fault][1](t, noise).reshape(-1, size)
    return replace(recording, samples=windows.ravel()), lost


def flags_of(recording, window_s=30):
    onsets_s = window_s * np.arange(recording.duration_s // window_s)
    flags = flag_windows(find_faults(recording), onsets_s, window_s)
    return {kind: flags[kind] for kind in KINDS if kind in flags}


@pytest.mark.parametrize(("share", "place"), [(0.2, 1), (0.2, 0.5), (0.55, 0), (0.8, 0.5)])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_good_part_is_scored_as_it_would_be_alone(night, model, fault, share, place):
    recording, lost = damaged(night[0], fault, share, place)
    scored = score(model, recording)
    assert scored.flags[FAULTS[fault][0]].tolist() == lost.tolist()
    alone = score(
        model, replace(recording, samples=recording.samples.reshape(100, -1)[~lost].ravel())
    )
    np.testing.assert_allclose(scored.probabilities[~lost], alone.probabilities, atol=2e-3)
    assert set(np.array(scored.predicted)[lost]) == {"?"}
    assert scored.statistics["unscored_min"] == lost.sum() / 2
    assert f"{lost.sum()} of 100 windows are not physiological" in " ".join(scored.warnings)
    assert "efficiency may be too low" in " ".join(scored.warnings)


@pytest.mark.parametrize("gain", [1e-6, 1, 1000])
def test_gain_changes_no_flag(night, gain):
    recording, lost = damaged(night[0], "white noise", 0.55, 1)
    assert flags_of(replace(night[0], samples=night[0].samples * np.float32(gain))) == {}
    assert (
        flags_of(replace(recording, samples=recording.samples * np.float32(gain)))["faint"].sum()
        == lost.sum()
    )


def test_steady_hum_over_a_good_signal_and_a_brief_fault_are_not_flagged(night):
    samples = scipy.signal.resample_poly(night[0].samples, 256, night[0].rate)
    hum = 300 * np.sin(2 * np.pi * 50 * np.arange(len(samples)) / 256)
    assert flags_of(Recording((samples + hum).astype(np.float32), 256)) == {}
    assert flags_of(damaged(night[0], "square", 0.01, 0.5)[0]) == {}


def test_an_electrode_that_was_never_on_gives_no_sleep(model):
    scored = score(model, np.random.default_rng(0).normal(0, 0.5, 30_000), rate=100)
    assert (set(scored.predicted), scored.statistics["total_sleep_min"]) == ({"?"}, 0)


def test_the_user_can_keep_them(night, model):
    scored = score(model, damaged(night[0], "white noise", 0.2, 1)[0], keep_loose=True)
    assert "?" not in scored.predicted
    assert scored.flags["faint"].sum() == 20


def test_training_leaves_them_out_as_scoring_does(night, tmp_path):
    root = tmp_path / "data"
    for name, place in (("a", 0), ("b", 1), ("c", 0.5)):
        recording, lost = damaged(night[0], "white noise", 0.55, place)
        write_edf(
            root / f"{name}.edf", {"EEG Fpz-Cz": recording.samples.astype(float)}, recording.rate
        )
        text(root / f"{name}.txt", night[1])
    split = ["split=fixed", "split.test=[c]", "trainer.max_epochs=1"]
    results = train(tmp_path / "run", "data=folder", f"data.root={root}", *split)
    assert results.predictions["onset_s"].tolist() == (30 * np.flatnonzero(~lost)).tolist()
    row = results.dataset["per_recording"][2]
    assert (row["dropped_windows"], row["flagged_windows"]["faint"]) == (55, 55)
    scored = score(tmp_path / "run", root / "c.edf", hypnogram=root / "c.txt")
    expected = results.predictions.filter(like="p_")
    np.testing.assert_allclose(scored.probabilities[~lost], expected, atol=1e-5)
    assert scored.agreement["windows"] == 45
    assert folder(root, "data.drop_loose=false").summary()["windows"] == 300


@needs_shared
def test_good_real_recordings_are_not_flagged():
    data = SHARED / "data"
    eeg = [read_recording(path) for path in data.glob("ucddb/*/*.edf")]
    eeg += [read_recording(p, c) for p in data.glob("sleep-edf/*.edf") for c in ("Fpz-Cz", "Pz-Oz")]
    beatless = ("02_1", "13_1", "20_2", "35_2")
    ecg = [
        eegmat.read_record(p, "ECG")
        for p in data.glob("eegmat/*.edf")
        if p.stem[7:] not in beatless
    ]
    ecg += [drivedb.read_record(p.with_suffix(".hea"), "ECG") for p in data.glob("drivedb/*.dat")]
    assert (len(eeg), len(ecg)) == (21, 70)
    assert [flags for recording in eeg + ecg if (flags := flags_of(recording, 10))] == []


@needs_shared
@pytest.mark.parametrize("fault", FAULTS)
def test_a_real_night_with_a_part_replaced(fault):
    night = read_recording(SHARED / "data/ucddb/night/ucddb018.edf")
    for share, place in ((0.2, 1), (0.55, 0.5), (0.8, 0)):
        recording, lost = damaged(night, fault, share, place)
        flags = flags_of(recording)
        assert list(flags) == [FAULTS[fault][0]]
        assert flags[FAULTS[fault][0]][lost].all()
        assert flags[FAULTS[fault][0]][~lost].sum() <= 2

"""`vigilab heart`, from a user's files to its tables and pages."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED, needs_shared, noise, write_edf

import vigilab
from vigilab.cli import main

OUT = Path("heart")
RATE = 250


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def heart(*arguments):
    main(["heart", *map(str, arguments)])


def write_rr(name, rest_ms=1000, task_ms=750):
    """Write five minutes of rest with steps of 40 ms, and five of a task with steps of 20."""
    rest = np.tile([rest_ms - 20, rest_ms + 20], 150_000 // rest_ms)
    task = np.tile([task_ms - 10, task_ms + 10], 150_000 // task_ms)
    Path(name).parent.mkdir(exist_ok=True)
    np.savetxt(name, np.append(rest, task), "%d")


def write_conditions(name, task="Kopfrechnen"):
    Path(name).write_text(f"onset,duration,label\n0,300,Baseline\n305,295,{task}\n")


@pytest.mark.draws_plots
def test_an_ecgs_beats_and_its_noise_are_told_apart():
    times_s = np.cumsum(np.tile([0.84, 0.88, 0.92, 0.88], 84))
    times_s[50] -= 0.3
    offsets_s = np.arange(300 * RATE)[:, None] / RATE - np.delete(times_s, 100)
    ecg = -900 * np.exp(-((offsets_s / 0.012) ** 2)).sum(axis=1)
    ecg += np.random.default_rng(0).normal(0, 10, len(ecg))
    ecg[200 * RATE : 240 * RATE] = np.random.default_rng(1).normal(0, 400, 40 * RATE)
    heart(write_edf(Path("a.edf"), {"ECG": ecg}, RATE))

    beats = pd.read_csv(OUT / "a.beats.csv")
    assert not beats["time_s"].between(201, 239).any()
    flagged = beats[beats["kind"] != "normal"]
    assert flagged["kind"].tolist() == ["ectopic", "inserted"]
    assert flagged["time_s"].tolist() == pytest.approx(times_s[[50, 100]], abs=0.04)
    (row,) = pd.read_csv(OUT / "a.hrv.csv").itertuples()
    assert (row.rmssd_ms, row.heart_rate_bpm) == pytest.approx((40, 60 / 0.88), rel=0.02)
    assert (row.share_unusable, row.clock_time) == (
        pytest.approx(0.14, abs=0.03),
        "2020-03-04 23:58:00",
    )
    assert (OUT / "a.html").read_text().count("<img") == 4
    assert json.loads((OUT / "a.json").read_text())["settings"]["spectrum"]["rate_hz"] == 4


def test_conditions_keep_their_names_and_change_from_rest():
    write_rr("a.txt")
    write_conditions("c.csv", task="=<b>Kopfrechnen")
    heart("a.txt", "--labels", "c.csv")
    table = pd.read_csv(OUT / "a.conditions.csv")
    assert table["condition"].tolist() == ["Baseline", "'=<b>Kopfrechnen"]
    assert table["heart_rate_bpm_change"].tolist() == pytest.approx([0, 20], abs=0.05)
    assert table["rmssd_ms"].tolist() == [40, 20]
    page = (OUT / "a.html").read_text()
    assert "=&lt;b&gt;Kopfrechnen" in page
    assert "<b>" not in page
    other_way = vigilab.hrv("a.txt", labels="c.csv", baseline="=<b>kopfrechnen").conditions
    assert other_way["rmssd_ms_change"].tolist() == pytest.approx([20, 0])


def test_a_study_keeps_its_rows_its_edits_and_its_failures():
    for name, task_ms in (("a", 750), ("b", 600)):
        write_rr(f"study/{name}.txt", task_ms=task_ms)
        write_conditions(f"study/{name}.csv")
    Path("study/c.edf").write_bytes(b"0       broken")
    with pytest.raises(SystemExit, match="1 of 3 files could not be analysed"):
        heart("study", "--no-report")
    (OUT / "a.hrv.csv").write_text("mine")
    write_rr("other/a.txt")
    heart("study/a.txt", "other/a.txt", "--no-report", "--labels", "study/a.csv", "--window-s", 60)

    assert (OUT / "a.hrv.csv").read_text() == "mine"
    assert len(pd.read_csv(OUT / "a.new.hrv.csv")) == 10
    table = pd.read_csv(OUT / "summary.csv")
    task = table.query("level == 'condition' and condition == 'Kopfrechnen'").set_index("recording")
    assert task["heart_rate_bpm"].round().to_dict() == {"a": 80, "a-2": 80, "b": 100}
    assert table.loc[table["error"].notna(), "recording"].tolist() == ["c"]
    assert "different settings of window_s" in (OUT / "summary.html").read_text()
    assert not list(OUT.glob("[ab]*.html"))


def test_results_inside_the_folder_are_not_taken_for_recordings():
    write_rr("study/a.txt")
    for _ in range(2):
        heart("study", "--out", "study/out", "--no-report")
    assert set(pd.read_csv("study/out/summary.csv")["recording"]) == {"a"}


def test_a_folder_leaves_out_nothing_in_silence(caplog):
    write_rr("study/p1_rr.txt")
    write_conditions("study/p1_conditions.csv")
    spikes = 900.0 * (np.arange(60 * RATE) % 200 == 100) + noise(60, RATE)
    write_edf(Path("study/p2.edf"), {"ECG": spikes}, RATE)
    np.savetxt("study/p3.txt", spikes)
    heart("study", "--no-report")
    assert "add --rate: p3.txt" in caplog.text
    assert (OUT / "p1_rr.conditions.csv").exists()
    (OUT / "p2.json").write_text((OUT / "p2.json").read_text() + " ")
    heart("study/p1_rr.txt", "--no-report")
    assert "p2.json has been edited, so its recording is not in the table" in caplog.text
    heart("study", "--no-report", "--rate", RATE)
    assert set(pd.read_csv(OUT / "summary.csv")["recording"]) == {"p1_rr", "p2", "p3"}


@needs_shared
def test_a_night_of_eeg_has_no_heartbeat():
    with pytest.raises(SystemExit, match="no usable heartbeat"):
        heart(SHARED / "data/ucddb/night/ucddb018.edf")


def test_it_needs_no_torch():
    write_rr("a.txt")
    script = "import sys; from vigilab.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, "heart", "a.txt"], text=True)
    assert (OUT / "a.html").exists()
    assert not {"torch", "onnxruntime"} & set(loaded.split())


@needs_shared
def test_a_real_night_has_each_stages_heart_rate():
    path = SHARED / "data/slpdb-beats/slp01b.npz"
    heart(path, "--labels", "own", "--no-report")
    table = pd.read_csv(OUT / "slp01b.conditions.csv").set_index("condition")
    with np.load(path) as night:
        times_s, stages = night["beat_s"], night["stage"]
    stage_of_beat = stages[np.minimum(times_s[1:] // 30, len(stages) - 1).astype(int)]
    for code, name in ((0, "W"), (2, "N2"), (4, "REM")):
        expected = 60 / np.diff(times_s)[stage_of_beat == code].mean()
        assert table.loc[name, "heart_rate_bpm"] == pytest.approx(expected, abs=0.2)
    assert set(table["baseline"]) == {"W"}

"""Scoring for a study: folders, their table, and the time in bed."""

import json
import re
from urllib.parse import unquote

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import NIGHT, noise, train, write_edf, write_night

from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.labels.hypnogram import Hypnogram
from vigilab.reports.run_report import hypnograms
from vigilab.scoring import open_model, score
from vigilab.scoring.lights import find_lights
from vigilab.scoring.night_page import overview
from vigilab.signals.recording import Start, Timeline


@pytest.fixture(scope="module")
def starter():
    return open_model("starter")


def test_a_folder_gives_one_table_whose_links_lead_to_each_night(tmp_path):
    root, out = tmp_path / "nights", tmp_path / "nights" / "scored"
    for seed, name in enumerate(("a/night", "b/Night", "=x #1 <b>", "summary")):
        write_night(root, name, NIGHT * (seed + 1), seed)
    (root / "bad.edf").write_text("not EDF")
    for _ in range(2):
        with pytest.raises(SystemExit, match=r"1 of 5 files.*bad\.edf"):
            main(["score", str(root), "--out", str(out), "--no-report"])
    table = pd.read_csv(out / "summary-2.csv", keep_default_na=False)
    assert table["results"].tolist() == ["'=x #1 <b>", "night", "Night-2", "", "summary"]
    assert table["time_in_bed_min"].tolist() == ["15.0", "5.0", "10.0", "", "20.0"]
    assert "lacks context" in table["warnings"][1]
    assert "bad.edf" in table["error"][3]
    page = (out / "summary-2.html").read_text()
    assert "<b>" not in page
    assert "b/Night.edf</a>" in page
    links = dict.fromkeys(re.findall(r'href="([^"#]+)"', page))
    assert [len(pd.read_csv(out / unquote(link))) for link in links] == [30, 10, 20, 40]
    assert not (out / "summary-3.csv").exists()


def test_files_in_parallel_give_the_same_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in range(3):
        write_night(tmp_path / "nights", f"n{seed}", seed=seed)
    (tmp_path / "out2").mkdir()
    (tmp_path / "out2/summary.csv").write_text("mine")
    for jobs in "12":
        main(["score", "nights", "--out", f"out{jobs}", "--jobs", jobs, "--no-labels"])
    for name in ("n0.csv", "n1.json", "n2.html"):
        assert (tmp_path / "out1" / name).read_bytes() == (tmp_path / "out2" / name).read_bytes()
    assert (tmp_path / "out2/summary.csv").read_text() == "mine"
    assert 'href="./n2.html"' in (tmp_path / "out2/summary-2.html").read_text()


def in_bed(scored):
    found = scored.summary()["time_in_bed"]
    return found["lights_off_s"], found["lights_on_s"]


@pytest.mark.parametrize(
    ("off", "on"), [("23:59", "00:02"), ("11:59 pm", "0:02:00"), (60, "4min"), ("60s", "240")]
)
def test_the_lights_bound_both_scorers_statistics(starter, tmp_path, off, on):
    path = write_night(tmp_path, "a")  # it starts at 23:58
    scored = score(starter, path, hypnogram=path.with_suffix(".txt"), lights_off=off, lights_on=on)
    summary = scored.summary()
    assert in_bed(scored) == (60, 240)
    assert summary["statistics"] == Hypnogram(tuple(scored.predicted[2:8])).statistics()
    expert = summary["expert_statistics"]
    assert (expert["time_in_bed_min"], expert["sleep_onset_latency_min"]) == (3, 0)
    assert summary["time_in_bed"]["lights_off_from"].startswith(f"--lights-off {off}")
    assert (summary["windows"], summary["agreement"]["windows"]) == (10, 10)


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([(31, "Lights off@@EEG F4-A1"), (250, "Lights on@@SaO2")], (31, 250)),
        ([(0, "LightsOn"), (30, "LIGHTS_OUT")], (30, 300)),
        ([(30, "L Out"), (90, "L On"), (120, "L Out"), (240, "L On"), (270, "L On")], (30, 240)),
        ([(200, "Licht an")], (0, 200)),
        ([(30, "Arousal onset"), (60, "signal off"), (90, "Light sleep")], (0, 300)),
        ([(30, "Lights turned off"), (60, "LAN lost"), (270, "Lights turned on")], (30, 270)),
        ([(299, "Lights off")], (0, 300)),
    ],
)
def test_the_files_own_markers(starter, tmp_path, marks, expected):
    path = write_edf(tmp_path / "a.edf", annotations=[(at, None, text) for at, text in marks])
    assert in_bed(score(starter, path)) == expected


def test_flags_come_before_markers_and_the_output_says_which(tmp_path, capsys):
    path = write_edf(
        tmp_path / "a.edf", annotations=[(30, None, "Lights off"), (240, None, "Lights on")]
    )
    main(["score", str(path), "--lights-on", "end", "--out", str(tmp_path)])
    said = "from lights-off in a.edf to --lights-on end"
    assert said in capsys.readouterr().out
    assert said in (tmp_path / "a.html").read_text()
    assert json.loads((tmp_path / "a.json").read_text())["statistics"]["time_in_bed_min"] == 4.5


def test_markers_of_a_raw_and_of_the_experts_file(starter, tmp_path):
    raw = mne.io.RawArray([noise(330) * 1e-6], mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([90], [0], ["Lights off"])).crop(30)
    assert in_bed(score(starter, raw)) == (60, 300)
    rows = [f"{30 * i},30,{stage}" for i, stage in enumerate(NIGHT)] + ["47,0,Lights off"]
    (tmp_path / "a.csv").write_text("\n".join(["onset,duration,description", *rows]))
    scored = score(starter, write_edf(tmp_path / "a.edf"), hypnogram=tmp_path / "a.csv")
    assert (in_bed(scored), scored.lights.off.source) == ((47, 300), "lights-off in a.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lights_off": "22.30"}, "is no time"),
        ({"lights_off": "late"}, "is no time"),
        ({"lights_off": "22:30"}, "gives none for its start"),
        ({"lights_off": 200, "lights_on": 100}, "No window lies"),
    ],
)
def test_lights_that_cannot_be_placed(starter, options, message):
    with pytest.raises(UserError, match=message):
        score(starter, noise(300), rate=100, **options)


def test_what_the_lights_cut_off_is_told(starter, tmp_path):
    slow = np.sin(2 * np.pi * np.arange(120_000) / 100) * 80 + np.cumsum(noise(1200)) % 1
    scored = score(
        starter, write_edf(tmp_path / "a.edf", {"C4": slow}), lights_off="23:50", lights_on=60
    )
    said = " ".join(scored.warnings)
    assert "lights-off lies 8.0 min outside" in said
    assert "19 min of sleep lie outside" in said


def test_plots_show_clock_time_where_it_is_known(starter, sleep_run, tmp_path):
    axes = overview(score(starter, write_night(tmp_path, "a"))).axes[3]
    ticks = dict(
        zip((t.get_text() for t in axes.get_xticklabels()), axes.get_xticks(), strict=True)
    )
    assert (ticks["23:58"], ticks["00:01"]) == (0, pytest.approx(3 / 60))
    assert overview(score(starter, noise(60), rate=100)).axes[3].get_xlabel().startswith("Hours")
    assert hypnograms(sleep_run)[0].figure.axes[1].get_xlabel() == "Clock time"


def test_lights_on_follows_lights_off_in_a_recording_of_over_a_day():
    day, onsets_s = Timeline(25 * 3600, Start(7 * 3600)), np.arange(3000) * 30.0
    lights = find_lights(("23:00", "7:30"), {}, day, onsets_s, 30, [])
    assert (lights.off.at_s, lights.on.at_s) == (16 * 3600, 24.5 * 3600)


def test_bfloat16_is_a_choice_for_a_run_folder_and_agrees_with_float32(sleep_run, tmp_path):
    nights = [str(write_night(tmp_path, name)) for name in "ab"]
    answers = []
    for more in ([], ["--precision", "bf16-mixed", "--jobs", "2"]):
        out = ["--out", str(tmp_path / "out"), "--no-report"]
        main(["score", str(sleep_run.run.path), *nights, *out, *more])
        answers.append(pd.read_csv(tmp_path / "out" / "a.csv").filter(like="p_").to_numpy())
    assert 1e-4 < np.abs(answers[0] - answers[1]).max() < 0.05
    for precision, message in (("bf16-mixed", "only in full precision"), ("16", "--precision")):
        with pytest.raises(SystemExit, match=message):
            main(["score", nights[0], *out, "--precision", precision])


def test_a_classical_model_refuses_bfloat16(tmp_path):
    small = ["data=demo_ecg", "data.n_subjects=2", "data.minutes=2", "split.val_size=0"]
    train(tmp_path, "model=raw_knn", "split=all", *small)
    with pytest.raises(UserError, match="only in full precision"):
        open_model(next(tmp_path.rglob("model.json")).parent, "bf16-mixed")

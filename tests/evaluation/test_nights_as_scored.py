"""A run and `score` see one night alike: its windows, its time in bed and its statistics."""

import json

import numpy as np
import pytest
from helpers import dataset_of, folder, noise, write_edf

from vigilab.corpora.sleep import SleepCorpus
from vigilab.errors import UserError
from vigilab.evaluation.results import Results
from vigilab.reports.diagnostic_plots import sleep_statistics
from vigilab.reports.findings import print_findings
from vigilab.runs.folder import RunFolder
from vigilab.scoring import score
from vigilab.scoring.evaluate import evaluate
from vigilab.workflows.inspect import inspect

# Sleep lasts from 35 to 50 minutes, of 90.
STAGES = ["W"] * 70 + ["N2"] * 20 + ["W"] * 2 + ["REM"] * 8 + ["W"] * 80
OFF, ON = (1900, 0, "Lights off"), (3310, 0, "Lights on")


def write(root, in_recording=(), in_labels=(), first_label=0):
    """Write a night that starts at 23:58, with markers in either file."""
    signals = {"EEG Fpz-Cz": noise(30 * len(STAGES))}
    path = write_edf(root / "a.edf", signals, annotations=list(in_recording) or None)
    rows = [(30 * index, 30, stage) for index, stage in enumerate(STAGES)][first_label:]
    lines = [",".join(map(str, row)) for row in [("onset", "duration", "event"), *rows, *in_labels]]
    path.with_suffix(".csv").write_text("\n".join(lines))
    return path


def kept(dataset):
    (recording,) = dataset.recordings
    return np.flatnonzero(recording.labels >= 0)[[0, -1]].tolist()


@pytest.mark.parametrize(
    ("in_recording", "in_labels", "trim", "expected"),
    [
        ([OFF, ON], [], "in_bed", [64, 109]),
        ([], [OFF, ON], "in_bed", [64, 109]),
        ([OFF], [(60, 0, "Lights off"), ON], "in_bed", [64, 109]),
        ([OFF], [], "in_bed", [64, 129]),
        ([ON], [], "in_bed", [0, 109]),
        ([OFF, ON], [], "in_bed_padded", [4, 169]),
        ([OFF, ON], [], "none", [0, 179]),
    ],
)
def test_in_bed_keeps_the_windows_between_the_markers(
    tmp_path, in_recording, in_labels, trim, expected
):
    write(tmp_path, in_recording, in_labels)
    assert kept(folder(tmp_path, f"data.trim={trim}")) == expected


def test_a_manifests_lights_off_comes_before_a_marker(tmp_path):
    write(tmp_path, [OFF, ON])
    (tmp_path / "m.tsv").write_text("file\tsubject\tlights_off\na.edf\ta\t00:08:10\n")
    dataset = folder(tmp_path, "data.trim=in_bed", "data.manifest=m.tsv")
    assert kept(dataset) == [21, 109]
    assert dataset.summary()["per_recording"][0]["time_in_bed"]["lights_off_s"] == 610


def test_markers_that_leave_no_night_are_not_used(tmp_path):
    write(tmp_path, [(5399, 0, "Lights off")])
    assert any("no time in bed" in text for text in folder(tmp_path).listing.warnings)
    with pytest.raises(UserError, match="mark 'Lights off'"):
        folder(tmp_path, "data.trim=in_bed")


def test_a_cached_recordings_markers_are_not_read_again(tmp_path, monkeypatch):
    write(tmp_path, [OFF, ON])
    folder(tmp_path)
    monkeypatch.delattr(SleepCorpus, "read_events")
    assert kept(folder(tmp_path, "data.trim=in_bed")) == [64, 109]


def test_without_markers_the_trimming_bounds_the_night(tmp_path):
    write(tmp_path)
    bed = folder(tmp_path, "data.trim=wake30").summary()["per_recording"][0]["time_in_bed"]
    assert (bed["first_onset_s"], bed["windows"]) == (300, 150)


def evaluated(tmp_path, *overrides):
    root = f"data.root={tmp_path / 'nights'}"
    return evaluate("starter", ["data=folder", root, *overrides, f"run_dir={tmp_path / 'run'}"])


@pytest.mark.parametrize(
    ("night", "trim", "latency_min"),
    [
        ({"in_recording": [OFF], "in_labels": [ON]}, "none", 3.5),
        ({"in_recording": [(1890, 0, "Lights off"), ON]}, "in_bed", 3.5),
        ({"in_labels": [(60, 0, "Lights off")]}, "wake30", 34),
        ({"first_label": 6}, "none", 35),
    ],
)
def test_a_runs_statistics_are_those_of_score(tmp_path, night, trim, latency_min):
    path = write(tmp_path / "nights", **night)
    summary = score(path, hypnogram=path.with_suffix(".csv")).summary()
    nights = evaluated(tmp_path, f"data.trim={trim}").nights.set_index("statistic")
    assert nights["expert"]["sleep_onset_latency_min"] == latency_min
    assert nights["expert"].to_dict() == {k: summary["expert_statistics"][k] for k in nights.index}
    if latency_min == 3.5:  # every window in bed was tested
        assert nights["model"].to_dict() == {k: summary["statistics"][k] for k in nights.index}


def test_a_trained_run_stores_its_times_in_bed(sleep_run):
    assert {bed["windows"] for bed in sleep_run.times_in_bed.values()} == {72}


def test_a_run_of_an_earlier_release_reports_and_is_told_why_it_cannot_resume(tmp_path):
    write(tmp_path / "nights", [OFF, ON])
    run = evaluated(tmp_path).run
    dataset = run.dataset()
    del dataset["per_recording"][0]["time_in_bed"]
    (run.path / "dataset.json").write_text(json.dumps(dataset | {"digest": "", "windows": 170}))
    results = Results.gather(RunFolder.open(run.path))
    assert results.metrics["sleep_statistics"]["sleep_onset_latency_min"]["expert_mean"] == 35
    assert "test windows" in sleep_statistics(results)[1].caption
    with pytest.raises(UserError, match=r"earlier release.*170 windows, and there are now 180"):
        evaluated(tmp_path)


def test_every_account_counts_the_windows_that_hold_a_change(tmp_path, capsys):
    path = write_edf(tmp_path / "a.edf")
    path.with_suffix(".txt").write_text("W\n" * 64 + "N1\n" * 50 + "N2\n" * 186)
    dataset = dataset_of("data=folder", f"data.root={tmp_path}", "data.label_s=1")
    scored = score(path, hypnogram=path.with_suffix(".txt"), label_s=1)
    findings = inspect(path, label_s=1)
    assert scored.expert == ["W"] * 2 + ["N1"] * 2 + ["N2"] * 6
    assert dataset.recordings[0].labels.tolist() == scored.labels.tolist()
    rows = (dataset.summary()["per_recording"][0], scored.summary(), findings["per_recording"][0])
    assert [row["labels"]["mixed_windows"] for row in rows] == [2, 2, 2]
    print_findings(findings)
    assert "2 window(s) hold a change of stage" in capsys.readouterr().out

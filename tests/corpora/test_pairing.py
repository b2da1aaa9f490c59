"""Which label file of a folder goes with which recording."""

import json

import label_writers
import pytest
from helpers import NIGHT, folder, noise, write_edf, write_night
from label_writers import text

from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.workflows.inspect import inspect


def labels_of(root, *overrides):
    rows = folder(root, *overrides).summary()["per_recording"]
    return {row["recording"]: row["labels"]["file"] for row in rows}


@pytest.mark.parametrize(
    ("signal", "labels"),
    [
        ("n1.rec", "n1_stage.txt"),
        ("n1.edf", "n1_1.txt"),
        ("n1.edf", "n1.eannot"),
        ("n1.edf", "Sleep profile.txt"),
        ("n1.edf", "Sleep Profile - n1.txt"),
        ("01-03-0001 PSG.edf", "scoring/01-03-0001 Base.txt"),
        ("sub-1_task-a_eeg.edf", "sub-1_task-a_acq-scoring_events.tsv"),
        ("sub-1_task-a_acq-PSG_eeg.edf", "sub-1_task-a_acq-PSGScoring_events.tsv"),
    ],
)
def test_the_usual_names_are_paired_past_files_without_stages(tmp_path, signal, labels):
    path = write_edf(tmp_path / signal)
    (tmp_path / labels).parent.mkdir(exist_ok=True)
    text(tmp_path / labels, NIGHT)
    text(path.with_suffix(".json"), json.dumps({"SamplingFrequency": 100}))
    if signal.startswith("sub"):
        text(
            tmp_path / signal.replace("eeg.edf", "events.tsv"),
            "onset\tduration\ttrial_type\n5\t0\tLamp",
        )
    assert labels_of(tmp_path) == {path.stem: labels.split("/")[-1]}


def test_a_numbered_file_belongs_to_its_own_recording_first(tmp_path):
    write_night(tmp_path, "ann_1")
    write_edf(tmp_path / "ann.edf", seed=1)
    assert labels_of(tmp_path) == {"ann_1": "ann_1.txt"}


def test_two_files_must_agree_or_be_chosen_from(tmp_path):
    write_edf(tmp_path / "7.rec")
    text(tmp_path / "7_1.txt", NIGHT)
    label_writers.ids(tmp_path, NIGHT).rename(tmp_path / "7_2.ids")
    assert "7_1.txt, 7_2.ids agree" in folder(tmp_path).listing.warnings[0]
    label_writers.ids(tmp_path, [*NIGHT[:-1], "N1"]).rename(tmp_path / "7_2.ids")
    with pytest.raises(UserError, match=r"differ: .*7_2\.ids.*data\.scorer="):
        folder(tmp_path)
    assert labels_of(tmp_path, "data.scorer=2") == {"7": "7_2.ids"}


def test_a_file_that_cannot_be_read_beside_one_that_can_is_named(tmp_path):
    write_night(tmp_path, "a")
    text(tmp_path / "a.csv", "onset,stage\n0,W\n30,N9")
    assert "'N9'" in folder(tmp_path).listing.warnings[0]


def test_near_matches_are_named(tmp_path):
    write_night(tmp_path, "other")
    write_edf(tmp_path / "night07.edf", seed=1)
    text(tmp_path / "night7 final.txt", NIGHT)
    assert "Near matches: night7 final.txt" in folder(tmp_path).listing.excluded["night07"]


def test_a_programs_labels_are_trained_on_only_when_asked_for(tmp_path):
    write_night(tmp_path, "a")
    write_edf(tmp_path / "b.edf", seed=1)
    text(tmp_path / "b.tsv", "onset\tstage_ai", (f"{30 * i}\t{s}" for i, s in enumerate(NIGHT)))
    assert "stage_ai" in folder(tmp_path).listing.excluded["b"]
    assert labels_of(tmp_path, "data.stage_column=stage_ai")["b"] == "b.tsv"


def test_our_own_outputs_are_never_labels(tmp_path, sleep_run):
    write_night(tmp_path, "a")
    for name in "bc":
        write_edf(tmp_path / f"{name}.edf", seed=ord(name))
    files = [str(tmp_path / f"{name}.edf") for name in "abc"]
    main(["score", str(sleep_run.run.path), *files, "--out", str(tmp_path), "--no-report"])
    assert labels_of(tmp_path) == {"a": "a.txt"}
    assert not any("another file" in warning for warning in folder(tmp_path).listing.warnings)
    text(tmp_path / "who.txt", "file,subject,labels\na,a,\nb,b,b.csv\nc,c,c.predicted.edf")
    asked = ["data.manifest=who.txt", "data.stage_column=predicted"]
    assert labels_of(tmp_path, *asked) == {"a": "a.txt"}
    (shown,) = inspect(tmp_path / "b.csv", source_rate=100)["per_recording"]
    assert "never taken as labels" in shown["errors"][0]


def test_a_folder_of_bare_columns_needs_their_rate(tmp_path):
    text(tmp_path / "a.csv", (f"{value:.2f}" for value in noise(300, 50)))
    text(tmp_path / "a_stages.txt", NIGHT)
    with pytest.raises(UserError, match="source_rate"):
        folder(tmp_path)
    (row,) = folder(tmp_path, "data.source_rate=50").summary()["per_recording"]
    assert (row["source_rate"], row["windows"]) == (50, 10)

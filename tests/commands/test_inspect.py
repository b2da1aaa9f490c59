import json

import pytest
from helpers import NIGHT, folder, noise, write_edf, write_night
from label_writers import text

from vigilab.cli import main
from vigilab.scoring import score
from vigilab.workflows.inspect import inspect


@pytest.fixture
def nights(tmp_path):
    write_night(tmp_path, "ann_1")
    write_edf(tmp_path / "ann_2.edf", rate=128, seed=1)
    rows = [f"{30 * index},30,{stage}" for index, stage in enumerate(NIGHT * 2)]
    text(tmp_path / "ann_2.csv", "onset,duration,event", rows, "7,3,[red]Snore")
    write_edf(tmp_path / "bo_1.edf", {"EEG C3": noise(300), "EEG C4": noise(300, seed=2)})
    return tmp_path


def test_a_folder_gives_the_counts_of_training_and_writes_nothing(nights):
    before = sorted(nights.iterdir())
    found = inspect(nights, subject_regex="^([a-z]+)", channel=["Fpz-Cz", "C3"])
    summary = folder(nights, "data.subject_regex=^([a-z]+)", "data.channel=[Fpz-Cz,C3]").summary()
    for key in ("subjects", "recordings", "windows", "class_counts"):
        assert found[key] == summary[key]
    for key in ("labels", "class_counts", "start", "subject"):
        assert found["per_recording"][1][key] == summary["per_recording"][1][key]
    assert found["per_recording"][2]["excluded"] == summary["excluded"][0]["reason"]
    assert sorted(nights.iterdir()) == before


def test_what_the_command_shows(nights, capsys):
    main(["inspect", str(nights)])
    shown = capsys.readouterr().out
    for said in (
        *("0:05:00 long, starting 2020-03-04 23:58:00", "EEG C3, EEG C4 (100 Hz, uV)"),
        *("ann_2.csv: a table", "21: 10 with a class, 1 other events, 10 outside the signal"),
        *("[red]Snore 1", "10: W 3, N1 1, N2 2, N3 2, REM 2", "has 2 EEG channels", "left out"),
        *("follow each other", "In all: 2 subjects, 2 labelled recordings, 20 windows"),
    ):
        assert said in shown


def test_a_label_file_is_held_against_its_recording_or_else_shown_alone(nights, capsys):
    def outside():
        main(["inspect", str(nights / "ann_2.csv"), "--json"])
        return json.loads(capsys.readouterr().out)["per_recording"][0]["labels"]["outside"]

    assert outside() == 10
    (nights / "ann_2.edf").unlink()
    assert outside() == 0


def test_a_bad_file_hides_no_other_and_fails_the_command(nights, capsys):
    text(nights / "ann_1.txt", "0\n4\n5")
    with pytest.raises(SystemExit, match="1 of 3 recordings"):
        main(["inspect", str(nights)])
    assert "ann_2.csv: a table" in capsys.readouterr().out
    main(["inspect", str(nights / "ann_1.edf"), "--stage-codes", "rk"])
    assert "3: W 1, N1 0, N2 0, N3 1, REM 1" in capsys.readouterr().out


def test_the_scores_json_keeps_the_account(nights, sleep_run):
    scored = score(sleep_run.run.path, nights / "ann_2.edf", hypnogram=nights / "ann_2.csv")
    assert scored.summary()["labels"] == inspect(nights / "ann_2.edf")["per_recording"][0]["labels"]


def test_a_programs_labels_are_not_called_an_experts(nights, sleep_run, capsys):
    labels = text(nights / "other.txt", "predicted", NIGHT)
    files = [str(nights / "ann_1.edf"), "--hypnogram", str(labels), "--out", str(nights / "out")]
    main(["score", str(sleep_run.run.path), *files])
    assert "against the other program" in capsys.readouterr().out
    assert "Agreement with the other program" in (nights / "out/ann_1.html").read_text()

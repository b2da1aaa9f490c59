"""Scoring into a folder that holds results: edits are kept, and the study keeps its rows."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import wfdb
from helpers import NIGHT, noise, write_edf, write_night

import vigilab
from vigilab.cli import main
from vigilab.errors import UserError
from vigilab.scoring import batch, open_model
from vigilab.scoring.study import rounded_statistic
from vigilab.scoring.unchecked import csv_looks_unedited

OUT = Path("scored")
OPTIONS = ["--lights-off", "60s"]  # under which the statistics differ


@pytest.fixture(autouse=True)
def _nights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("abc"):
        write_night(Path("nights"), name, NIGHT * 2, seed)


def score(*arguments):
    main(["score", *map(str, arguments), "--no-labels"])


def listing():
    return sorted(path.name for path in OUT.glob("[!.]*"))


def append_to(name, text=b"\n"):
    content = (OUT / name).read_bytes() + text
    (OUT / name).write_bytes(content)
    return content


def table(name="summary.csv"):
    return pd.read_csv(OUT / name, keep_default_na=False)


def drop_checksums():
    """Leave the results as a release without checksums wrote them."""
    (OUT / ".study.json").unlink(missing_ok=True)
    for path in OUT.glob("*.json"):
        summary = json.loads(path.read_text())
        del summary["checksums"], summary["model"]["digest"], summary["content"]
        summary.pop("options", None)
        path.write_text(json.dumps(summary, indent=2) + "\n")


@pytest.mark.parametrize("suffix", [".csv", ".json", ".html", ".predicted.edf"])
def test_an_edited_file_stays_and_copies_do_not_pile_up(suffix, caplog):
    night = ["nights/a.edf"] if suffix == ".html" else ["nights/a.edf", "--no-report"]
    score(*night)
    usual, edited = listing(), append_to(f"a{suffix}")
    for _ in range(2):
        score(*night, *OPTIONS)
        assert listing() == sorted([*usual, f"a.new{suffix}"])
    assert (OUT / f"a{suffix}").read_bytes() == edited
    assert (
        f"a{suffix} has been edited, so it is kept; the new result is a.new{suffix}" in caplog.text
    )
    newest = OUT / ("a.new.json" if suffix == ".json" else "a.json")
    assert json.loads(newest.read_text())["statistics"]["time_in_bed_min"] == 9

    edited_too = append_to(f"a.new{suffix}")
    score(*night)
    assert (OUT / f"a.new{suffix}").read_bytes() == edited_too
    assert listing() == sorted([*usual, f"a.new{suffix}", f"a.new-2{suffix}"])
    for name in (f"a{suffix}", f"a.new{suffix}"):
        (OUT / name).unlink()
    score(*night)
    assert listing() == usual


def test_no_report_deletes_only_an_unedited_page(caplog):
    score("nights")
    append_to("a.html")
    score("nights", "--no-report")
    assert [name for name in listing() if name.endswith("html")] == ["a.html", "summary.html"]
    assert "it shows an earlier scoring" in caplog.text
    assert 'href="./a.csv"' in (OUT / "summary.html").read_text()


def test_a_records_bare_name_replaces_its_own_results():
    wfdb.wrsamp("r", 100, ["uV"], ["EEG"], noise(60)[:, None], fmt=["16"])
    for _ in range(2):
        score("r", "--no-report")
    assert listing() == ["r.csv", "r.json", "r.predicted.edf"]


def test_without_checksums_what_cannot_be_told_is_kept():
    score("nights")
    drop_checksums()
    page, summary = (OUT / "a.html").read_bytes(), (OUT / "a.json").read_bytes()
    corrected = pd.read_csv(OUT / "b.csv").assign(predicted="REM").to_csv(index=False)
    (OUT / "b.csv").write_text(corrected)
    append_to("c.json")
    usual = listing()
    score("nights", *OPTIONS)
    added = {"a.json.bak", "b.json.bak", "b.new.csv", "c.new.json"}
    assert set(listing()) - set(usual) == added | {f"{name}.new.html" for name in "abc"}
    assert ((OUT / "a.html").read_bytes(), (OUT / "a.json.bak").read_bytes()) == (page, summary)
    assert (OUT / "b.csv").read_text() == corrected
    assert table()["time_in_bed_min"].tolist() == [9, 9, 9]


def test_without_a_checksum_any_changed_cell_shows():
    signal = noise(600)
    signal[3000:6000] = 0
    write_edf(Path("nights/a.edf"), {"EEG Fpz-Cz": signal})
    score("nights/a.edf", "--hypnogram", "nights/a.txt", "--no-report", "--lights-on", "8min")
    path, summary = OUT / "a.csv", json.loads((OUT / "a.json").read_text())
    text = path.read_text()
    assert csv_looks_unedited(path, summary)
    cells = pd.read_csv(path, dtype=str, keep_default_na=False)
    versions = [text.replace("\n", "\r\n"), "\ufeff" + text, text.replace(",", ";")]
    versions += [cells[:-1].to_csv(index=False), cells.assign(note="").to_csv(index=False)]
    changes = {"onset_s": ["1"], "p_W": ["0.5"], "flags": ["check"]}
    changes |= dict.fromkeys(("predicted", "label"), ("W", "N3", "?"))
    for row in (0, 1, 19):  # sound, flat, and after lights-on
        for column, values in changes.items():
            for value in set(values) - {cells.loc[row, column]}:
                changed = cells.copy()
                changed.loc[row, column] = value
                versions.append(changed.to_csv(index=False))
    for version in versions:
        path.write_bytes(version.encode())
        assert not csv_looks_unedited(path, summary)


def test_without_a_checksum_a_stage_changed_with_its_probabilities_shows():
    score("nights/a.edf", "--no-report")
    cells = pd.read_csv(OUT / "a.csv", dtype=str, keep_default_na=False)
    stage = "REM" if cells.loc[0, "predicted"] != "REM" else "W"
    cells.loc[0, cells.filter(like="p_").columns] = "0.0"
    cells.loc[0, ["predicted", f"p_{stage}"]] = stage, "1.0"
    cells.to_csv(OUT / "a.csv", index=False)
    assert not csv_looks_unedited(OUT / "a.csv", json.loads((OUT / "a.json").read_text()))


@pytest.mark.parametrize("has_checksums", [True, False])
def test_the_study_keeps_all_its_rows(has_checksums):
    Path("nights/bad.edf").write_text("not EDF")
    with pytest.raises(SystemExit):
        score("nights", "--no-report")
    if not has_checksums:
        drop_checksums()
    score("nights/c.edf", Path("nights/a.edf").resolve(), *OPTIONS, "--no-report")
    assert table()["time_in_bed_min"].tolist() == ["9.0", "10.0", "", "9.0"]
    Path("nights/bad.edf").unlink()
    score("nights/b.edf", "--lights-off", "120s", "--no-report")
    score(write_night(Path("more"), "d"), "--no-report")
    assert table()["results"].tolist() == ["a", "b", "c", "d"]
    assert table()["time_in_bed_min"].tolist() == [9, 8, 9, 5]
    assert "4 of 4 recordings" in (OUT / "summary.html").read_text()
    assert table()["model"].nunique() == 1
    assert [name for name in listing() if "summary" in name] == ["summary.csv", "summary.html"]

    Path("nights/b.edf").write_text("not EDF")
    for path in OUT.glob("d.*"):
        path.unlink()
    with pytest.raises(SystemExit, match="1 of 2 files"):
        score("nights/a.edf", "nights/b.edf", "--no-report")
    assert table()["time_in_bed_min"].tolist() == [10, 8, 9]
    assert "from an earlier scoring" in table()["error"][1]


@pytest.mark.parametrize("has_checksums", [True, False])
@pytest.mark.parametrize("edit", ["value", "row", "spreadsheet"])
def test_an_edited_table_stays(edit, has_checksums, caplog):
    score("nights", "--no-report")
    if not has_checksums:
        drop_checksums()
    content = (OUT / "summary.csv").read_bytes()
    edited = {
        "value": content.replace(b",10.0,", b",11.0,", 1),
        "row": b"".join(content.splitlines(keepends=True)[:-1]),
        "spreadsheet": b"\xef\xbb\xbf" + content.replace(b",", b";"),
    }[edit]
    (OUT / "summary.csv").write_bytes(edited)
    for _ in range(2):
        score("nights/b.edf", *OPTIONS, "--no-report")
    assert (OUT / "summary.csv").read_bytes() == edited
    in_bed = table("summary.new.csv").set_index("results")["time_in_bed_min"]
    assert in_bed.to_dict() == {"a": 10, "b": 9, "c": 10}
    assert "the new result is summary.new.csv" in caplog.text
    assert not list(OUT.glob("summary*-2*"))


def test_two_models_in_one_table_are_told_even_under_one_path(sleep_run, caplog):
    shutil.copytree(sleep_run.run.fold(0).model, "model")
    score("model", "nights", "--no-report")
    assert "mixes" not in caplog.text
    shutil.copytree(sleep_run.run.fold(1).model, "model", dirs_exist_ok=True)
    score("model", "nights/b.edf", "--no-report")
    assert pd.factorize(table()["model"])[0].tolist() == [0, 1, 0]
    assert "mixes 2 models: 2 by vigilnet" in caplog.text
    assert "mixes 2 models" in (OUT / "summary.html").read_text()


def test_a_moved_recording_does_not_count_twice_in_silence(caplog):
    score("nights", "--no-report")
    Path("nights/a.edf").rename("a.edf")
    score("a.edf", "--no-report")
    assert "deleting the files a.* drops the row" in caplog.text


def test_python_takes_a_folder(caplog):
    Path("nights/bad.edf").write_text("not EDF")
    results = vigilab.score("nights", lights_off=60)
    assert [Path(scored.name).stem for scored in results] == ["a", "b", "c"]
    assert results[1].statistics == vigilab.score("nights/b.edf", lights_off=60).statistics
    np.testing.assert_array_equal(
        results[2].probabilities, vigilab.score("starter", Path("nights"))[2].probabilities
    )
    assert "bad.edf is left out" in caplog.text
    with pytest.raises(UserError, match=r"No recording in nights could be scored.*O9"):
        vigilab.score("nights", channel="O9")
    with pytest.raises(UserError, match="one recording's labels"):
        vigilab.score("nights", hypnogram="nights/a.txt")


def test_devices(sleep_run):
    model = sleep_run.run.fold(0).model
    assert vigilab.score(model, "nights/a.edf", device=torch.device("cpu")).model.device == "cpu"
    for arguments, message in (
        ([model, "nights", "--device", "cuda:99"], "cuda:99 is absent"),
        ([model, "nights", "--device", "gpu"], "Give auto, cpu, cuda"),
        (["nights", "--device", "cuda"], "starter runs only on the CPU"),
    ):
        with pytest.raises(SystemExit, match=message):
            score(*arguments)
    for source in ("nights", "nights/a.edf"):
        with pytest.raises(UserError, match="cuda:99 is absent"):
            vigilab.score(model, source, device="cuda:99")
    with pytest.raises(UserError, match="is open on cpu"):
        vigilab.score(open_model(model, device="cpu"), "nights/a.edf", device="mps")


def test_the_pool_suits_the_device(monkeypatch):
    monkeypatch.setattr(batch, "usable_jobs", lambda: 16)
    jobs = [batch.default_jobs(100, device) for device in ("cpu", "cuda", "cuda:1", "mps")]
    assert jobs == [16, 1, 1, 1]


def test_numbers_are_rounded_for_people():
    summary = vigilab.score("nights/a.edf", hypnogram="nights/a.txt").summary()
    summary["statistics"]["minutes"] = {"calm": 19 / 6, "stress": 2.0}
    summary["agreement"]["kappa"] = -1e-4
    assert "minutes: calm 3.2, stress 2;" in batch._gist(summary)
    assert "kappa 0.000" in batch._gist(summary)
    assert f"{rounded_statistic('kappa', -1e-4):.3f}" == "0.000"
    assert rounded_statistic("kappa", -0.2) == -0.2

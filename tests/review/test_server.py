"""What the server answers, stores and writes, without a browser."""

import datetime
import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from helpers import NIGHT, noise, write_edf, write_night

from vigilab.cli import main
from vigilab.corpora.folder.corpus import SleepFolder
from vigilab.errors import UserError
from vigilab.labels import Hypnogram
from vigilab.review.open_night import read_night
from vigilab.review.serving import listen
from vigilab.scoring import score
from vigilab.scoring.night import Night

DECIDED = {0: "REM", 3: "N1", 4: "?", 7: "N3"}


def test_only_the_own_page_with_the_token_is_answered(night, open_desk):
    desk = open_desk(night)
    state, client = f"{desk.root}/state", desk.client
    for host in ("localhost:9999", "127.0.0.1:8642", "[::1]:1"):
        assert client.get(state, headers={"Host": host, "Origin": f"http://{host}"}).json
    refused = [
        client.get(state.replace("token", "tokén")),
        client.get("/"),
        client.get(state, headers={"Host": "localhost.example.org"}),
        client.get(state, headers={"Origin": "http://localhost:81"}),
        client.post(f"{desk.root}/decisions", json={}, headers={"Origin": "null"}),
    ]
    assert [answer.status_code for answer in refused] == [403] * 5
    for name in ("page/../app.py", "page/%2e%2e%2fapp.py", "nights/a/state", "page/a.csv"):
        assert client.get(f"/token/{name}").status_code == 404
    assert "default-src 'self'" in desk.get("").headers["Content-Security-Policy"]
    with listen(0) as listener:
        host, port = listener.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(UserError, match=f"--port {port} cannot be used"):
            listen(port)


def test_a_decision_is_stored_once_with_its_name_and_time(night, open_desk, tmp_path):
    desk = open_desk(night)
    for _ in range(2):
        desk.decide({2: "N1"}, id="same", reviewer=" B  C", blind=True)
    _, stored = map(json.loads, (tmp_path / "out/a.review.jsonl").read_text().splitlines())
    assert (stored["reviewer"], stored["stage"], stored["blind"]) == ("B C", "N1", True)
    assert stored["model_stage"] == score(night).predicted[2]
    age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(stored["time"])
    assert 0 <= age.total_seconds() < 600


def test_what_is_no_decision_is_refused_and_not_stored(night, open_desk):
    desk = open_desk(night)
    assert desk.send(about="lights_on", onset_s=90).status_code == 200
    for wrong in (
        {"onset_s": 600, "stage": "W"},
        {"onset_s": 0, "stage": "S4"},
        {"onset_s": "0", "stage": "W"},
        {"onset_s": 0, "stage": "W", "reviewer": " "},
        {"onset_s": 0, "stage": "W", "time": "1999"},
        {"about": "lights_off", "onset_s": 120},
    ):
        assert desk.send(**wrong).status_code == 400
    assert desk.get("state").json["length"] == 1


def test_a_window_holds_each_channels_own_samples(night, open_desk):
    desk = open_desk(night)
    shown = np.frombuffer(desk.get("windows/5?filters=off").data, "<f4").reshape(3, -1)
    expected = 1e6 * mne.io.read_raw(night, verbose="error").get_data(start=15_000, stop=18_000)
    np.testing.assert_allclose(shown, expected - np.median(expected, 1, keepdims=True), atol=0.01)
    assert desk.get("windows/20").status_code == 404


def test_the_review_drives_the_exports_the_page_and_the_table(night, open_desk, tmp_path):
    night.with_suffix(".txt").write_text("\n".join(2 * NIGHT))
    desk, out = open_desk(night.parent), tmp_path / "out"
    models_csv = (out / "a.csv").read_bytes()
    desk.decide(DECIDED, reviewer="=<b>A").send(about="lights_off", onset_s=60)
    desk.finish()
    model = score(night).predicted
    stages = [DECIDED.get(window, stage) for window, stage in enumerate(model)]
    assert stages != model
    assert (out / "a.csv").read_bytes() == models_csv

    table = pd.read_csv(out / "a.reviewed.csv")
    assert table["stage"].replace("UNS", "?").tolist() == stages
    assert table.index[table["labelled_by"] == "person"].tolist() == list(DECIDED)
    assert set(table["labeller"]) == {"'=<b>A", "starter"}
    assert table.loc[4, ["epoch", "clock_time"]].tolist() == [5, "2020-03-05 00:00:00"]
    notes = mne.read_annotations(out / "a.reviewed.edf")
    texts = np.repeat(notes.description, (notes.duration // 30).astype(int))
    assert texts.tolist() == [f"Sleep stage {stage.replace('REM', 'R')}" for stage in stages]

    expected, row = Hypnogram(tuple(stages[2:])).statistics(), pd.read_csv(out / "summary.csv")
    assert desk.get("state").json["statistics"] == expected
    for prefix, scorer in (("", stages), ("model_", model), ("expert_", 2 * NIGHT)):
        for stage in ("W", "N1", "N3"):
            assert row.loc[0, f"{prefix}{stage}_min"] == scorer[2:].count(stage) / 2
    assert row.loc[0, "share_reviewed"] == 0.2
    page = (out / "a.html").read_text()
    assert "=&lt;b&gt;A" in page
    assert "<b>" not in page
    assert f"<dd>{expected['total_sleep_min']:.1f}</dd>" in page


def test_yasa_reads_the_list_and_the_table(night, open_desk, tmp_path):
    yasa = pytest.importorskip("yasa")
    open_desk(night).decide(DECIDED).finish()
    listed = (tmp_path / "out/a.reviewed.txt").read_text().split()
    for words in (listed, pd.read_csv(tmp_path / "out/a.reviewed.csv")["stage"].tolist()):
        assert yasa.Hypnogram(words).as_int().iloc[list(DECIDED)].tolist() == [4, 1, -2, 3]


def test_scoring_again_keeps_the_review_and_an_open_page_follows(night, open_desk, tmp_path):
    desk, out = open_desk(night).decide(DECIDED), tmp_path / "out"
    before = desk.get("state").json["scoring"]
    main(["score", str(night), "--channel", "E1-M2", "--out", str(out)])
    assert json.loads((out / "a.json").read_text())["review"]["windows_reviewed"] == 4
    assert desk.get("state").json["scoring"] != before
    desk.decide({9: "W"}).finish()
    assert desk.decided() == DECIDED | {9: "W"}
    assert json.loads((out / "a.json").read_text())["channel"] == "E1-M2"

    for result in ("a.json", "a.csv", "a.html"):
        (out / result).unlink()
    assert open_desk(night).decided() == DECIDED | {9: "W"}


def test_only_what_is_not_scored_as_asked_is_scored(night, open_desk, tmp_path, capsys):
    def is_scored_again(*arguments, **options):
        capsys.readouterr()
        open_desk(*arguments, **options)
        return "20 windows" in capsys.readouterr().out

    assert is_scored_again(night, lights_off="1min")
    assert not is_scored_again(night, lights_off="1min")
    assert not is_scored_again("starter", night)
    assert is_scored_again(night, lights_off="2min")
    write_edf(night, {"C4-M1": noise(600, seed=7)})
    assert is_scored_again(night)
    summary = json.loads((tmp_path / "out/a.json").read_text())
    assert summary["time_in_bed"]["lights_off_s"] == 120


def test_a_manifests_subjects_reach_training_and_its_emptied_cell_counts(
    night, open_desk, tmp_path
):
    manifest = tmp_path / "nights.csv"
    for cell, lights_off_s in (("60s", 60), ("", 0)):
        manifest.write_text(f"file,subject,Lights out\na,p,{cell}\n")
        desk = open_desk(night, manifest=str(manifest)).decide(DECIDED)
        assert desk.get("state").json["lights"]["lights_off_s"] == lights_off_s
    listing = SleepFolder(name="folder", root=str(tmp_path / "out")).find(tmp_path)
    assert [source.subject for source in listing.sources] == ["p"]


def test_the_second_of_two_channels_with_one_name_is_reviewed(tmp_path, open_desk):
    path = write_edf(tmp_path / "a.edf", {"EEG": noise(60), "EEG ": 2 * noise(60, seed=1)})
    desk = open_desk(path, channel="2")
    shown = np.frombuffer(desk.get("windows/0?filters=off").data, "<f4").reshape(2, -1)
    np.testing.assert_allclose(shown.std(axis=1), [40, 20], rtol=0.05)


def test_an_edited_export_is_kept(night, open_desk, tmp_path):
    desk, path = open_desk(night).decide(DECIDED), tmp_path / "out/a.reviewed.csv"
    desk.finish()
    path.write_text("mine")
    for window in (10, 11):
        desk.decide({window: "W"}).finish()
    assert path.read_text() == "mine"
    assert (tmp_path / "out/a.new.reviewed.csv").read_text().count("person") == 6
    (warning,) = [
        w for w in json.loads((tmp_path / "out/a.json").read_text())["warnings"] if "kept" in w
    ]
    assert warning.startswith("a.reviewed.csv may have been edited")


def test_a_review_follows_its_moved_night_and_no_other(night, open_desk, tmp_path):
    open_desk(night.parent).decide(DECIDED).finish()
    shutil.move(night.parent, tmp_path / "moved")
    namesake = write_edf(tmp_path / "other/a.edf", {"C4-M1": noise(600, seed=9)})
    assert open_desk(namesake).decided() == {}
    assert open_desk(tmp_path / "moved").decided() == DECIDED
    assert sorted(pd.read_csv(tmp_path / "out/summary.csv")["results"]) == ["a", "a-2"]

    write_night(tmp_path / "moved", "a")
    answer = open_desk(tmp_path / "moved").send(onset_s=0, stage="W")
    assert answer.status_code == 409
    assert "another start or length" in answer.text
    assert "the review is not used" in (tmp_path / "out/a.json").read_text()


def test_decisions_follow_windows_that_have_shifted(night, open_desk, tmp_path):
    open_desk(night).decide({0: "REM", 7: "N3"})
    labels = tmp_path / "late.csv"
    labels.write_text("onset,duration,stage\n20,300,W\n320,240,N2\n")
    desk = open_desk(night, hypnograms=[str(labels)])
    assert desk.decided() == {6: "N3"}
    moved, unused = desk.get("state").json["warnings"]
    assert moved.startswith("1 reviewed windows began at other times")
    assert unused.startswith("1 decisions fit no window")
    desk.send(onset_s=200, stage="W")
    assert desk.decided() == {6: "W"}
    desk.send(onset_s=200, stage=None)
    assert desk.decided() == {}


def test_stored_results_read_back_as_they_were_scored(tmp_path, open_desk):
    samples = noise(600)
    samples[6000:9500] = 0  # all of one window, and a little of the next
    path = write_edf(tmp_path / "a.edf", {"C4-M1": samples})
    open_desk(path)
    stored, fresh = read_night(tmp_path / "out", "a")[0], Night.of(score(path))
    assert stored.stages == fresh.stages
    assert (stored.stages[2], stored.flags["flat"][3]) == ("?", True)
    assert stored.stages[3] != "?"
    np.testing.assert_allclose(stored.probabilities, fresh.probabilities, atol=1e-6)
    np.testing.assert_allclose(stored.doubt, fresh.doubt, atol=1e-3)


def test_a_folder_lists_its_progress_and_its_bad_files(night, open_desk):
    write_night(night.parent, "b")
    (night.parent / "c.edf").write_bytes(b"0       broken")
    listing = open_desk(night.parent).decide(DECIDED).client.get("/token/nights").json
    progress = [(one["name"], one["reviewed"], one["windows"]) for one in listing["nights"]]
    assert progress == [("a", 4, 20), ("b", 0, 10)]
    assert list(listing["errors"]) == [str(night.parent / "c.edf")]

import csv
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
import wfdb
from helpers import SHARED, dataset_of, needs_shared, write_edf
from loopback import serving

from vigilab.compat.retired.corpora import PhysioNetCorpus
from vigilab.corpora.base import Listing, UnusableRecordingError
from vigilab.corpora.published.drive_markers import label_drive
from vigilab.corpora.simulated.demo_ecg import DemoEcg
from vigilab.corpora.simulated.ecg_simulator import RATE, Heart, simulate_ecg
from vigilab.corpora.stress import StressCorpus
from vigilab.errors import UserError
from vigilab.heart.hrv import hrv_features
from vigilab.signals.formats.wfdb_record import read_wfdb
from vigilab.signals.read import read_recording

DRIVES = SHARED / "data" / "drivedb"


def boundaries(name):
    with np.load(DRIVES / "markers.npz") as markers:
        items = label_drive(markers[name], 15.5).items
    return [item.label for item in items], [items[0].onset_s, *(item.end_s for item in items)]


@needs_shared
def test_markers_land_within_30_s_of_the_published_segments():
    rows = list(csv.reader((DRIVES / "segments.csv").read_text().splitlines()))[1:]
    assert len(rows) == 10
    for name, first, *minutes in rows:
        edges = int(first) / 15.5 + 60 * np.cumsum([0, *(float(m) for m in minutes if m)])
        labels, found = boundaries(name)
        assert labels == ["rest", "stress", "rest"][: len(edges) - 5], name
        np.testing.assert_allclose(found, [*edges[:2], *edges[6:]], atol=30, err_msg=name)


@needs_shared
@pytest.mark.parametrize(
    ("name", "labels", "frames"),
    [
        ("drive13", ["rest", "stress", "rest"], [178, 14377, 59543, 73527]),
        ("drive17a", ["rest", "stress"], [402, 14353, 26132]),
        ("drive17b", ["stress", "rest"], [0, 9461, 23408]),
    ],
)
def test_other_drives(name, labels, frames):
    assert boundaries(name) == (labels, pytest.approx(np.array(frames) / 15.5, abs=5))


@needs_shared
@pytest.mark.parametrize("name", ["drive02", "drive04"])
def test_ambiguous_drives(name):
    with pytest.raises(UnusableRecordingError, match="ambiguous"):
        boundaries(name)


@needs_shared
@pytest.mark.parametrize("name", ["drive17a", "drive17b"])
def test_the_real_driver_is_read_at_the_rate_that_mains_hum_shows(name):
    dataset = dataset_of("data=drivedb", f"data.root={DRIVES}")
    assert dataset.subjects == ["drive17"]
    samples = next(r for r in dataset.recordings if r.name == name).signal.samples()
    hz, power = np.fft.rfftfreq(len(samples), 1 / 256), np.abs(np.fft.rfft(samples))
    assert hz[hz > 55][power[hz > 55].argmax()] == pytest.approx(2 * 60, abs=0.2)


@needs_shared
@pytest.mark.parametrize(("window_s", "counts"), [(10, [563, 192]), (60, [93, 32])])
def test_eegmat(window_s, counts):
    dataset = dataset_of(
        "data=eegmat", f"data.root={SHARED / 'data/eegmat'}", f"data.window_s={window_s}"
    )
    assert list(dataset.summary()["class_counts"].values()) == counts
    silent = [name for name, reason in dataset.listing.excluded.items() if "heartbeat" in reason]
    assert silent == ["Subject02_1", "Subject13_1", "Subject20_2", "Subject35_2"]


def heartbeat(seconds, rate, seed):
    rng = np.random.default_rng(seed)
    heart = Heart.draw(rng)
    ecg = simulate_ecg(np.arange(0.5, seconds, 0.8), seconds, heart, rng)
    return np.interp(np.arange(int(seconds * rate)) / rate, np.arange(len(ecg)) / RATE, ecg)


def write_drive(folder, name, layout, seed, presses_s=(10, 910), header_rate=15.5):
    """`layout` gives each channel's samples a frame, in the file's order."""
    frames = 1000 * 31 // 2
    signals = {label: np.full(frames * count, 1100) for label, count in layout.items()}
    signals["ECG"] = heartbeat(1000, 15.5 * layout["ECG"], seed).astype(int)
    if "marker" in layout:
        signals["marker"][(np.array(presses_s) * 15.5).astype(int)] += 2000
    n = len(layout)
    wfdb.wrsamp(
        name,
        header_rate,
        ["mV"] * n,
        list(layout),
        e_d_signal=list(signals.values()),
        samps_per_frame=list(layout.values()),
        fmt=["16"] * n,
        adc_gain=[1000 if label == "ECG" else 100 for label in layout],
        baseline=[0] * n,
        write_dir=str(folder),
    )


@pytest.fixture(scope="module")
def drives(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drives")
    write_drive(folder, "drive01", {"ECG": 32, "EMG": 128}, 1)
    write_drive(folder, "drive02", {"ECG": 32, "marker": 1}, 2, range(50, 950, 80))
    write_drive(folder, "drive12", {"ECG": 23, "EMG": 1, "marker": 1, "RESP": 2}, 12)
    write_drive(folder, "drive13", {"ECG": 32, "HR": 1, "marker": 1}, 13)
    write_drive(folder, "drive14", {"ECG": 32, "hand GSR": 2, "marker": 1}, 13)
    write_drive(folder, "drive15", {"marker": 1, "ECG": 31}, 15)
    write_drive(folder, "drive17a", {"ECG": 32, "marker": 1}, 17, header_rate=15)
    return folder


def test_drive_layouts_and_exclusions(drives):
    dataset = dataset_of("data=drivedb", f"data.root={drives}")
    assert [r.name for r in dataset.recordings] == ["drive12", "drive13", "drive15", "drive17a"]
    for recording in dataset.recordings:
        assert recording.labels.tolist()[:99] == [-1] + [0] * 90 + [1] * 8
        assert hrv_features(recording.windows()[50], 256)[0] == pytest.approx(75, abs=0.2)
    reasons = {item["recording"]: item["reason"] for item in dataset.summary()["excluded"]}
    assert "no marker" in reasons["drive01"]
    assert "ambiguous" in reasons["drive02"]
    assert "that of drive13" in reasons["drive14"]
    assert reasons["drive03"] == "its files are not in data.root"
    assert dataset.listing.origin == "real"
    assert dataset.listing.description.endswith("7 of 18 records")


def test_a_users_subclass_of_physionetcorpus_locates_its_records(drives, tmp_path):
    @dataclass(kw_only=True)
    class TwoDrives(StressCorpus, PhysioNetCorpus):
        def find(self, cache_dir):
            raise NotImplementedError

    listing = Listing([], "real", "Two drives")
    corpus = TwoDrives(name="two", url="", root=str(drives))
    paths = corpus.locate({"drive01": "a", "drive03": "b"}, (".hea", ".dat"), tmp_path, listing)
    assert (paths, list(listing.excluded)) == ({"drive01": drives / "drive01.hea"}, ["drive03"])


def test_an_interval_table_replaces_the_markers(drives, tmp_path):
    (tmp_path / "t.csv").write_text(
        "record;start (min);end (min);label\ndrive01;0;1,25;Rest\ndrive01;1,25;2;City\n"
    )
    (recording,) = dataset_of(
        "data=drivedb", f"data.root={drives}", f"data.intervals={tmp_path / 't.csv'}"
    ).recordings
    assert recording.labels[:13].tolist() == [0] * 7 + [-1] + [1] * 4 + [-1]


def test_a_cut_wfdb_file_says_what_was_lost(drives, tmp_path):
    shutil.copy(drives / "drive17a.hea", tmp_path)
    (tmp_path / "drive17a.dat").write_bytes((drives / "drive17a.dat").read_bytes()[: -66 * 150])
    assert "10 s are lost" in read_wfdb(tmp_path / "drive17a.hea").notes[0]


def test_both_corpora_download(drives, tmp_path):
    files = {path.name: path.read_bytes() for path in drives.glob("drive12.*")}
    for part in (1, 2):
        path = write_edf(
            tmp_path / f"Subject05_{part}.edf", {"ECG ECG": heartbeat(30 + part, 500, part)}, 500
        )
        files[path.name] = path.read_bytes()
    with serving(files) as server:
        common = [f"data.url={server.url}", f"cache_dir={tmp_path}"]
        assert dataset_of("data=drivedb", "data.subjects=[drive12]", *common).subjects == [
            "drive12"
        ]
        summary = dataset_of("data=eegmat", "data.subjects=[Subject05]", *common).summary()
    assert summary["class_counts"] == {"rest": 2, "stress": 3}  # without the 2 s of padding
    assert (tmp_path / "downloads/drivedb/drive12.dat").exists()
    assert (tmp_path / "downloads/eegmat/Subject05_1.edf").exists()


@pytest.mark.parametrize("choice", ["data.task=stress", "model=hrv"])
def test_own_ecg_with_a_table_beside_each_file(tmp_path, choice):
    DemoEcg(name="", n_subjects=2, minutes=3).write(tmp_path)
    summary = dataset_of("data=folder", f"data.root={tmp_path}", choice).summary()
    assert (summary["rate"], summary["class_counts"]) == (256, {"rest": 16, "stress": 16})
    (tmp_path / "sim01-session.csv").write_text("onset,duration,label\n0,60,1\n")
    with pytest.raises(UserError, match="line 2: '1' is not a label"):
        dataset_of("data=folder", f"data.root={tmp_path}", choice)
    codes = "data.stage_codes=1:stress,walking:?"
    summary = dataset_of("data=folder", f"data.root={tmp_path}", choice, codes).summary()
    assert summary["class_counts"] == {"rest": 8, "stress": 14}


def test_a_wfdb_record_of_segments_has_their_channels(tmp_path):
    signal = np.sin(np.arange(500) / 9)[:, None]
    for name in ("one", "two"):
        wfdb.wrsamp(name, 250, ["mV"], ["ECG"], signal, fmt=["16"], write_dir=str(tmp_path))
    (tmp_path / "both.hea").write_text("both/2 1 250 1000\none 500\ntwo 500\n")
    recording = read_recording(tmp_path / "both.hea", "ECG")
    np.testing.assert_allclose(recording.samples, 1000 * np.tile(signal[:, 0], 2), atol=0.1)

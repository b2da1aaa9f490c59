import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import NIGHT, folder, noise, write_edf, write_night

from vigilab.corpora.folder.manifest import read_manifest
from vigilab.corpora.simulated.demo import Demo
from vigilab.errors import UserError


def subjects(dataset):
    return {recording.name: recording.subject for recording in dataset.recordings}


@pytest.fixture
def nights(tmp_path):
    root = tmp_path / "my nights=é"
    for seed, (name, rate) in enumerate({"ann_1": 100, "ann_2": 256, "bo_1": 125}.items()):
        write_night(root, name, seed=seed, rate=rate)
    return root


def test_any_rate_is_read_and_the_root_is_left_alone(nights):
    before = sorted(nights.iterdir())
    dataset = folder(nights)
    assert dataset.summary()["class_counts"] == {"W": 9, "N1": 3, "N2": 6, "N3": 6, "REM": 6}
    assert {recording.windows().shape for recording in dataset.recordings} == {(10, 3000)}
    assert "different person" in dataset.listing.warnings[0]
    assert sorted(nights.iterdir()) == before


def test_a_regex_names_subjects(nights):
    expected = {"ann_1": "ann", "ann_2": "ann", "bo_1": "bo"}
    assert subjects(folder(nights, r"data.subject_regex=^([a-z]+)_\d")) == expected
    with pytest.raises(UserError, match="no subject in bo_1"):
        folder(nights, "data.subject_regex=(ann)")


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_manifest_names_subjects(nights, separator):
    text = "Étude 3\n\nSubject ID,File,Lights off\n007,ann_1.edf,23:59\n007,ANN_2,11:57 PM\n"
    (nights / "who.csv").write_text(text.replace(",", separator), encoding="utf-16")
    dataset = folder(nights, "data.manifest=who.csv", "data.trim=in_bed")
    assert subjects(dataset) == {"ann_1": "007", "ann_2": "007"}
    assert dataset.summary()["windows"] == 8 + 10
    assert list(dataset.listing.excluded) == ["bo_1"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("ann_9,a", "line 2: 'ann_9'"),
        ("ann_1,", "line 2 lacks"),
        ("ann_1,a\nann_1,b", "line 3 lists"),
        ("ann_1,a\nann_2,A", "letter case"),
    ],
)
def test_manifest_mistakes(nights, rows, cause):
    (nights / "who.csv").write_text(f"file,subject\n{rows}\n")
    with pytest.raises(UserError, match=cause):
        folder(nights, "data.manifest=who.csv")


def test_annotations_inside_or_beside_and_namesakes(tmp_path):
    annotations = [(30 * i, 30, stage) for i, stage in enumerate(NIGHT)]
    write_edf(tmp_path / "a" / "night.EDF", annotations=annotations)
    write_edf(tmp_path / "b" / "night.edf", seed=1)
    write_edf(tmp_path / "b" / "night-Hypnogram.edf", {}, annotations=annotations[:4])
    write_edf(tmp_path / "unlabelled.edf", seed=2)
    (tmp_path / "._night.edf").write_bytes(b"left by macOS")
    summary = folder(tmp_path).summary()
    assert {row["recording"]: row["windows"] for row in summary["per_recording"]} == {
        "a/night": 10,
        "b/night": 4,
    }
    assert [item["recording"] for item in summary["excluded"]] == ["unlabelled"]


def test_a_bad_file_is_named_and_can_be_skipped(nights):
    (nights / "bad.edf").write_bytes(b"not an EDF file")
    with pytest.raises(UserError, match=r"(?s)bad\.edf.*skip_unreadable"):
        folder(nights)
    assert list(folder(nights, "data.skip_unreadable=true").listing.excluded) == ["bad"]


def test_simulated_files_stay_simulated(tmp_path):
    Demo(name="demo", n_subjects=1, hours=0.2).write(tmp_path)
    assert folder(tmp_path, "data.origin=real").listing.origin == "simulated"


def test_cache_follows_the_file_and_the_settings(tmp_path):
    path = write_night(tmp_path, "a")
    signal = folder(tmp_path).recordings[0].signal
    stored_at = signal.path.stat().st_mtime_ns
    assert folder(tmp_path, "data.trim=wake30").recordings[0].signal == signal
    assert signal.path.stat().st_mtime_ns == stored_at
    assert folder(tmp_path, "data.rate=50").recordings[0].windows().shape == (10, 1500)
    status = path.stat()
    write_night(tmp_path, "a", seed=1)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    np.testing.assert_allclose(
        folder(tmp_path).recordings[0].windows().ravel(), noise(300, seed=1), atol=0.01
    )


def test_a_damaged_cache_entry_is_made_again(tmp_path):
    write_night(tmp_path, "a")
    folder(tmp_path).recordings[0].signal.path.write_bytes(b"cut")
    np.testing.assert_allclose(
        folder(tmp_path).recordings[0].windows().ravel(), noise(300), atol=0.01
    )


def test_parallel_jobs_share_one_entry(nights, tmp_path):
    from vigilab.corpora.folder.corpus import SleepFolder
    from vigilab.data.dataset import prepare

    def job(_):
        return prepare(SleepFolder(name="folder", root=str(nights)), tmp_path / "cache").summary()

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(job, range(4))
    assert others == [first] * 3
    assert len(list((tmp_path / "cache" / "signals").glob("*.npy"))) == 3


def test_memory_does_not_grow_with_the_corpus(tmp_path):
    peaks = []
    for count in (2, 12):
        for seed in range(count):
            write_night(tmp_path / str(count), f"n{seed}", NIGHT * 30, seed)
        tracemalloc.start()
        folder(tmp_path / str(count))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(("encoding", "warned"), [("cp1251", True), ("utf-16", False)])
def test_a_manifest_in_a_code_page_gets_a_warning(tmp_path, caplog, encoding, warned):
    (tmp_path / "who.csv").write_text("file,subject\na.edf,\u042f\u043d\n", encoding)
    read_manifest(tmp_path / "who.csv", tmp_path, [tmp_path / "a.edf"])
    assert ("not UTF-8" in caplog.text) == warned

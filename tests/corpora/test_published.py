"""The published corpora: small copies in their layouts, and real labels over noise."""

import datetime
import json
import shutil

import layouts
import numpy as np
import pytest
from helpers import NIGHT, SHARED, dataset_of, needs_shared, train
from loopback import serving

from vigilab.corpora.download import fetching as download
from vigilab.corpora.published.cap import Cap
from vigilab.corpora.published.ucddb import Ucddb
from vigilab.corpora.published.wesad import Wesad
from vigilab.errors import UserError
from vigilab.labels.stages import STAGES

REAL = SHARED / "corpora"
DOWNLOADED = ["ucddb", "slpdb", "hmc", "cap", "physionet2018", "boas", "boas_headband"]
LOCAL = ["isruc", "dodh", "dodo", "shhs", "mesa"]
LEFT_OUT = {
    "hmc": {"SN014": "withdrew"},
    "cap": {"n13": "no channel", "nfle27": "48 minutes"},
    "mesa": {"mesa-sleep-1738": "damaged"},
} | {name: {"5d8e93a5-d26a-436d-bc2c-e9527dc92cbf": "consensus"} for name in ("dodh", "dodo")}


@pytest.fixture(scope="module")
def copy_of(tmp_path_factory):
    made = {}

    def copy(name):
        if name not in made:
            root = tmp_path_factory.mktemp("copy")
            made[name] = root, getattr(layouts, name)(root)
        return made[name]

    return copy


def read(name, root, *more):
    return dataset_of(f"data={name}", f"data.root={root}", *more)


def files_of(root):
    return {p.relative_to(root).as_posix(): p.read_bytes() for p in root.rglob("*") if p.is_file()}


@pytest.mark.parametrize("name", DOWNLOADED + LOCAL)
def test_people_stages_and_bad_records(copy_of, name):
    root, subjects = copy_of(name)
    dataset = read(name, root)
    assert dataset.owners == subjects
    for recording in dataset.recordings:
        assert [STAGES[5][label] for label in recording.labels] == NIGHT
    reasons = LEFT_OUT.get(name, {})
    assert dataset.listing.excluded.keys() == reasons.keys()
    assert all(word in dataset.listing.excluded[key] for key, word in reasons.items())
    assert (dataset.listing.origin, dataset.listing.published_windows) == ("user-supplied", None)
    assert "records were found" in dataset.listing.warnings[0]


@pytest.mark.parametrize(
    ("name", "wanted", "channel", "label"),
    [
        ("ucddb", None, "C3A2", "C3A2"),
        ("shhs", None, "C4-A1", "EEG"),
        ("shhs", "C3-M2", "C3-A2", "EEG(sec)"),
        ("mesa", None, "C4-M1", "EEG3"),
        ("boas", "HB_2", "HB_2", "HB_2"),
    ],
)
def test_the_channel_is_the_one_that_is_meant(copy_of, name, wanted, channel, label):
    overrides = [f"data.channel={wanted}"] if wanted else []
    dataset = read(name, copy_of(name)[0], *overrides)
    signal, path = dataset.recordings[0].signal, dataset.listing.sources[0].path
    written = layouts.signal(path.parts[-4:], label, rate=signal.source_rate)
    assert signal.channel == channel
    assert (
        np.corrcoef(dataset.corpus.read_signal(dataset.listing.sources[0]).samples, written)[0, 1]
        > 0.999
    )
    assert signal.unit == ("" if name == "ucddb" else "uV")


@pytest.mark.parametrize("name", DOWNLOADED)
def test_a_download_takes_only_the_named_subject_and_then_works_offline(copy_of, tmp_path, name):
    root, subjects = copy_of(name)
    subject = next(iter(subjects.values()))
    owners = {recording: person for recording, person in subjects.items() if person == subject}
    with serving(files_of(root)) as server:
        if name in ("boas", "physionet2018"):
            del server.files["SHA256SUMS.txt"]
        settings = [f"data={name}", f"data.url={server.url}", f"cache_dir={tmp_path}"]
        dataset = dataset_of(*settings, f"data.subjects=[{subject}]")
    assert (dataset.owners, dataset.listing.origin) == (owners, "real")
    records = set(server.requests) - {"SHA256SUMS.txt", "participants.tsv", "training/RECORDS"}
    assert len(records) == len(owners) * (3 if name in ("slpdb", "physionet2018") else 2)
    assert dataset_of(*settings, f"data.subjects=[{subject}]").owners == owners


def test_a_list_of_the_users_is_held_to(copy_of, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
    name = "sub-3/eeg/sub-3_task-Sleep_acq-psg_eeg.edf"
    (tmp_path / "sums.tsv").write_text(f"sha256\tbytes\tpath\n{'0' * 64}\t5\t{name}\n")
    settings = ["data=boas", f"cache_dir={tmp_path}", f"data.checksums={tmp_path / 'sums.tsv'}"]
    with (
        serving(files_of(copy_of("boas")[0])) as server,
        pytest.raises(UserError, match="checksum"),
    ):
        dataset_of(*settings, f"data.url={server.url}", "data.subjects=[pid-1]")


@pytest.mark.parametrize("name", [*LOCAL, "wesad"])
def test_without_its_files_it_says_where_to_get_them(tmp_path, name):
    for settings in ([], [f"data.root={tmp_path}"]):
        with pytest.raises(UserError, match=r"data\.root.*https://"):
            dataset_of(f"data={name}", *settings)


def test_a_record_without_its_labels_is_named(copy_of, tmp_path):
    root = shutil.copytree(copy_of("ucddb")[0], tmp_path / "copy")
    (root / "ucddb003_stage.txt").unlink()
    assert read("ucddb", root).listing.excluded == {"ucddb003": "it lacks ucddb003_stage.txt"}


@pytest.mark.parametrize(
    ("total", "more", "warns"), [(30, [], 0), (31, [], 1), (31, ["data.trim=wake30"], 0)]
)
def test_a_whole_corpus_is_held_against_its_total(copy_of, monkeypatch, total, more, warns):
    monkeypatch.setattr(Ucddb, "n_records", 3)
    monkeypatch.setattr(Ucddb, "n_windows", total)
    warnings = read("ucddb", copy_of("ucddb")[0], *more).listing.warnings
    assert len(warnings) == warns
    assert all("30 windows here, and its published total is 31" in text for text in warnings)


def test_isrucs_subgroups_and_scorers(copy_of, tmp_path):
    root = copy_of("isruc")[0]
    second = read("isruc", root, "data.scorer=2", "data.subgroups=[2,III]")
    assert second.subjects == ["isruc-II-3", "isruc-III-1"]
    assert second.summary()["class_counts"]["N2"] == 30
    assert read("isruc", root / "Subgroup 3").subjects == ["isruc-III-1"]
    unnamed = shutil.copytree(root / "subgroupII", tmp_path / "nights")
    with pytest.raises(UserError, match="which subgroup"):
        read("isruc", unnamed)
    assert set(read("isruc", unnamed, "data.subgroups=[II]").owners.values()) == {"isruc-II-3"}


def test_one_visit_of_shhs(copy_of):
    assert list(read("shhs", copy_of("shhs")[0], "data.visits=[2]").owners) == ["shhs2-200077"]


def test_boas_is_refused_without_its_people(tmp_path):
    layouts.boas_night(tmp_path, "sub-1")
    with pytest.raises(UserError, match=r"participants\.tsv"):
        read("boas", tmp_path)


def test_wesads_schedule_and_millivolts(copy_of, monkeypatch):
    root, subjects = copy_of("wesad")
    monkeypatch.setattr(Wesad, "n_records", 3)
    dataset = read("wesad", root)
    first = dataset.recordings[0]
    assert dataset.owners == subjects
    onsets = [first.onsets_s[first.labels == label].tolist() for label in (0, 1)]
    assert onsets == [[20, 30, 40, 50, 60, 70], [190, 200, 210, 220]]
    assert first.signal.samples().max() == pytest.approx(1000, rel=0.1)
    assert "give 195 s of Base, and the published total is 17,611" in dataset.listing.warnings[0]
    assert read("wesad", root, "data.amusement=rest").summary()["class_counts"]["rest"] == 3 * 8


def test_a_folder_heeds_who_is_who_in_bids(tmp_path):
    subjects = layouts.boas(tmp_path)
    for path in tmp_path.rglob("*headband*"):
        path.unlink()
    settings = [
        "data=folder",
        f"data.root={tmp_path}",
        "data.channel=PSG_C4",
        "data.stage_codes=aasm",
    ]
    assert sorted(dataset_of(*settings).owners.values()) == sorted(subjects.values())
    for setting in ("data.participants=false", "data.subject_regex=sub-([0-9]+)"):
        ignoring = dataset_of(*settings, setting)
        assert len(ignoring.subjects) == 4
        assert "are one person" in ignoring.listing.warnings[0]

    table = tmp_path / "participants.tsv"
    for heading, values, n_subjects, phrase in (
        ("person_id", "a a n/a n/a", 3, "who is who"),
        ("family_id", "1 1 2 3", 4, "share a value of family_id"),
        ("patient", "PD PD HC HC", 4, ""),
    ):
        rows = map("\t".join, zip(subjects, values.split(), strict=True))
        layouts.text(table, [f"participant_id\t{heading}", *rows])
        dataset = dataset_of(*settings)
        assert len(dataset.subjects) == n_subjects
        warnings = [text for text in dataset.listing.warnings if "participants.tsv" in text]
        assert len(warnings) == (1 if phrase else 0)
        assert all(phrase in text for text in warnings)


def test_a_folder_run_from_before_that_resumes(tmp_path):
    layouts.boas(tmp_path / "bids")
    settings = ["data=folder", f"data.root={tmp_path / 'bids'}", "data.channel=[PSG_C4,HB_1]"]
    settings += ["data.stage_codes=aasm", "model=iir_mmd_trees"]
    before = train(tmp_path / "run", *settings, "data.participants=false")
    config = tmp_path / "run/config.yaml"
    config.write_text(config.read_text().replace("  participants: false\n", ""))
    assert train(tmp_path / "run", *settings).predictions.equals(before.predictions)


@needs_shared
def test_ucddbs_real_labels_give_its_total(tmp_path):
    for path in (REAL / "ucddb").glob("*_stage.txt"):
        shutil.copy(path, tmp_path)
        seconds = 30 * len(path.read_text().split())
        layouts.edf(tmp_path / f"{path.name[:8]}.rec", ["C3A2"], 2, seconds)
    summary = read("ucddb", tmp_path, "data.rate=2", "data.classes=6").summary()
    assert list(summary["class_counts"].values()) == [4707, 3403, 6985, 673, 1990, 3016]
    assert (summary["windows"], summary["published_windows"]) == (20_774, 20_774)
    assert (summary["subjects"], summary["warnings"]) == (25, [])


def write_slpdb(root, header, slower):
    """The real header and notes, over random bytes; `slower` divides the signal's rate."""
    first, *rest = header.read_text().splitlines()
    name, n_signals, _, length, *start = first.split()
    frames = int(length) // slower
    if slower > 1:
        first = " ".join([name, n_signals, str(250 // slower), str(frames), *start])
    layouts.text(root / header.name, [first, *rest])
    rng = np.random.default_rng(list(name.encode()))
    (root / f"{name}.dat").write_bytes(rng.bytes(frames * int(n_signals) * 3 // 2 + 3))
    rows = [line.split("\t") for line in header.with_suffix(".an").read_text().splitlines()[1:]]
    samples, words = zip(*((int(r[0].split()[1]), r[1]) for r in rows if len(r) > 1), strict=True)
    layouts.notes(root, name, "st", samples, list(words), **({"fs": 250} if slower > 1 else {}))


@needs_shared
def test_slpdbs_real_headers_and_notes_give_its_total(tmp_path):
    for header in (REAL / "slpdb").glob("*.hea"):
        write_slpdb(tmp_path, header, 1 if header.stem == "slp67x" else 50)
    summary = read("slpdb", tmp_path, "data.rate=5", "data.classes=6").summary()
    assert list(summary["class_counts"].values()) == [3115, 1815, 3887, 483, 181, 700]
    assert (summary["windows"], summary["published_windows"]) == (10_181, 10_181)
    assert (summary["subjects"], summary["recordings"]) == (16, 18)


@needs_shared
def test_boas_has_100_people_and_its_real_labels(tmp_path):
    shutil.copy(REAL / "boas/participants.tsv", tmp_path)
    for number in range(1, 129):
        layouts.boas_night(tmp_path, f"sub-{number}", 2)
    expected = {}
    for path in (REAL / "boas").glob("sub-*/eeg/*psg_events.tsv"):
        target = shutil.copyfile(path, tmp_path / path.relative_to(REAL / "boas"))
        codes = [int(line.split("\t")[5]) for line in path.read_text().splitlines()[1:]]
        name = target.name.replace("psg_events.tsv", "headband_eeg.edf")
        layouts.edf(target.with_name(name), ["HB_1"], 2, 30 * len(codes))
        expected[path.parts[-3]] = [-1 if code == 8 else code for code in codes]
    dataset = read("boas_headband", tmp_path, "data.rate=2")
    assert (len(dataset.subjects), len(dataset.recordings)) == (100, 128)
    assert dataset.owners["sub-23"] == dataset.owners["sub-124"]
    assert {r.name: r.labels.tolist() for r in dataset.recordings if r.name in expected} == expected


@needs_shared
def test_caps_real_labels_after_hours_of_signal(tmp_path):
    shutil.copy(SHARED / "data/formats/cap-brux1-remlogic.txt", tmp_path / "brux1.txt")
    start = {"starttime": datetime.time(20, 1, 7), "date": datetime.date(2007, 1, 1)}
    layouts.edf(tmp_path / "brux1.edf", ["C4-A1"], 2, 13 * 3600, **start)
    summary = read("cap", tmp_path, "data.rate=2", "data.classes=6").summary()
    assert list(summary["class_counts"].values()) == [106, 91, 482, 55, 112, 179]
    assert Cap.n_records + len(Cap.bad) == 16 + 2 + 9 + 5 + 40 + 10 + 22 + 4


@needs_shared
def test_the_challenges_real_header_and_notes(tmp_path):
    shutil.copy(REAL / "challenge2018/tr03-0005.arousal", tmp_path)
    header = (REAL / "challenge2018/tr03-0005.hea").read_text()
    (tmp_path / "tr03-0005.hea").write_text(header)
    second = np.random.default_rng(0).integers(-99, 99, (1000, 13)).astype("<i2").tobytes()
    (tmp_path / "tr03-0005.mat").write_bytes(bytes(24) + second * 5147)
    (recording,) = read("physionet2018", tmp_path).recordings
    with layouts.h5py.File(REAL / "challenge2018/tr03-0005-arousal.mat") as file:
        names = ("wake", "nonrem1", "nonrem2", "nonrem3", "rem", "undefined")
        stages = [np.ravel(file[f"data/sleep_stages/{name}"])[3000::6000][:857] for name in names]
    assert (recording.labels % 6).tolist() == np.argmax(stages, axis=0).tolist()
    assert np.sum(recording.labels < 0) == 12


@needs_shared
def test_a_real_scorers_list_as_dods_hypnogram(tmp_path):
    (path,) = (REAL / "dod/dodo/scorer_1").glob("*.json")
    codes = json.loads(path.read_text())
    layouts.dod_night(tmp_path / f"{path.stem}.h5", codes, 2)
    assert read("dodo", tmp_path, "data.rate=2").recordings[0].labels.tolist() == codes


def test_a_night_never_takes_a_namesakes_labels(copy_of, tmp_path):
    root = shutil.copytree(copy_of("isruc")[0], tmp_path / "copy")
    shutil.rmtree(root / "subgroupII")
    (root / "Subgroup_1/1/1_1.txt").unlink()
    assert read("isruc", root).listing.excluded == {"isruc-I-1": "it lacks 1_1.txt"}


def test_other_corpora_under_the_same_root_do_no_harm(copy_of, tmp_path):
    for name in ("boas", "isruc"):
        shutil.copytree(copy_of(name)[0], tmp_path / "all" / f"{name}-copy")
    layouts.text(tmp_path / "all/other/participants.tsv", ["participant_id", "sub-1"])
    layouts.edf(tmp_path / "all/other/001.edf", ["EEG"])
    for name in ("boas", "isruc"):
        assert read(name, tmp_path / "all").owners == copy_of(name)[1]


def test_in_bed_starts_at_the_label_files_lights_off(copy_of):
    for recording in read("hmc", copy_of("hmc")[0], "data.trim=in_bed").recordings:
        assert recording.onsets_s[recording.labels >= 0][0] == 60


def test_a_list_that_was_put_right_is_fetched_again(copy_of, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FIRST_PAUSE_S", 0)
    with serving(files_of(copy_of("ucddb")[0])) as server:
        settings = ["data=ucddb", f"data.url={server.url}", f"cache_dir={tmp_path}"]
        right = server.files["SHA256SUMS.txt"]
        server.files["SHA256SUMS.txt"] = right.replace(b"1", b"7")
        with pytest.raises(UserError, match="checksum is wrong"):
            dataset_of(*settings)
        server.files["SHA256SUMS.txt"] = right
        assert len(dataset_of(*settings).subjects) == 3

import csv
import shutil
from collections import defaultdict

import mne
import numpy as np
import pytest
from helpers import SHARED, dataset_of, needs_shared, write_edf

from vigilab.compat.retired.labels import stages_of_events
from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.corpora.base import Source
from vigilab.corpora.published.sleepedf import all_nights
from vigilab.errors import UserError
from vigilab.labels.stages import classes_of_stages
from vigilab.signals.formats.edf_layout import Annotation, EdfLayout
from vigilab.signals.recording import Start, Timeline
from vigilab.tables.clock import parse_clock

FOLDER = SHARED / "data" / "sleep-edf"


def nights_of(corpus):
    return [night for night in all_nights().values() if any(map(night.is_in, corpus.studies))]


@pytest.mark.parametrize(
    ("name", "n_subjects", "n_nights"),
    [
        ("sleepedf_sc", 20, 39),
        ("sleepedf_sc78", 78, 153),
        ("sleepedf_st", 22, 22),
        ("sleepedf_all", 42, 61),
    ],
)
def test_who_is_in_each_part(name, n_subjects, n_nights):
    nights = nights_of(targets.build(compose([f"data={name}"])["data"], "data"))
    assert (len({night.subject for night in nights}), len(nights)) == (n_subjects, n_nights)


@pytest.fixture(scope="module")
def expert():
    events = defaultdict(list)
    for row in csv.DictReader((FOLDER / "annotations.csv").read_text().splitlines()):
        events[row["record"]].append(
            Annotation(int(row["onset_s"]), int(row["duration_s"]), row["annotation"])
        )
    return events


@needs_shared
@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ("data=sleepedf_sc data.trim=none", [72391, 2804, 17799, 5703, 7717]),
        ("data=sleepedf_sc", [8285, 2804, 17799, 5703, 7717]),
        ("data=sleepedf_sc data.trim=in_bed", [4511, 2762, 17577, 5591, 7711]),
        ("data=sleepedf_sc data.trim=in_bed_padded", [12567, 2779, 17599, 5629, 7711]),
        ("data=sleepedf_sc data.classes=6", [8285, 2804, 17799, 3370, 2333, 7717]),
        ("data=sleepedf_sc78", [65951, 21522, 69132, 13039, 25835]),
        ("data=sleepedf_st data.trim=none", [2435, 2044, 9493, 3145, 4131]),
    ],
)
def test_counts_from_the_real_hypnograms(expert, overrides, expected):
    corpus = targets.build(compose(overrides.split())["data"], "data")
    facts = {
        row["record"]: row
        for row in csv.DictReader((FOLDER / "nights.csv").read_text().splitlines())
    }
    counts = 0
    for night in nights_of(corpus):
        row = facts[night.name]
        timeline = Timeline(int(row["signal_s"]), Start(parse_clock(row["start_time"])))
        onsets = np.arange(timeline.duration_s // 30) * 30.0
        stages = stages_of_events(expert[night.name], 30, FOLDER)
        stages = stages.renamed(classes_of_stages(stages.names, corpus.classes, ""))
        labels = stages.to_windows(corpus.class_names, len(onsets), 30)
        labels = corpus.trimmed(Source(night.name, night.subject, FOLDER), labels, onsets, timeline)
        counts += np.bincount(labels[labels >= 0], minlength=len(expected))
    assert counts.tolist() == expected


@needs_shared
def test_the_original_hypnogram_files_are_read_whole(expert):
    for night in all_nights().values():
        if (path := FOLDER / "hypnograms" / night.hypnogram).exists():
            assert EdfLayout.read(path).annotations() == expert[night.name]


@needs_shared
@pytest.mark.parametrize("channel", ["Fpz-Cz", "Pz-Oz"])
def test_real_windows_equal_mnes(tmp_path, channel):
    psg = shutil.copyfile(FOLDER / "SC4001E0-first-5-min.edf", tmp_path / "SC4001E0-PSG.edf")
    shutil.copyfile(
        FOLDER / "hypnograms/SC4001EC-Hypnogram.edf", tmp_path / "SC4001EC-Hypnogram.edf"
    )
    dataset = dataset_of("data=sleepedf_sc", f"data.root={tmp_path}", f"data.channel={channel}")
    raw = mne.io.read_raw_edf(psg, include=[f"EEG {channel}"], verbose="error")
    expected = mne.make_fixed_length_epochs(raw, 30, verbose="error").get_data(verbose="error")
    np.testing.assert_allclose(dataset.recordings[0].windows(), expected[:, 0] * 1e6, atol=1e-4)
    assert dataset.subjects == ["SC00"]
    assert "only 1 of the 39 nights" in dataset.listing.warnings[0]
    assert dataset.listing.origin == "stand-in"


def test_a_root_without_nights(tmp_path):
    with pytest.raises(UserError, match="SC4001E0-PSG"):
        dataset_of("data=sleepedf_sc", f"data.root={tmp_path}")


def test_missing_nights_are_named_and_a_missing_channel_stops_the_run(tmp_path):
    for seed, name in enumerate(("SC4001E0", "SC4002E0")):
        night = all_nights()[name]
        write_edf(tmp_path / night.psg, seed=seed)
        write_edf(tmp_path / "elsewhere" / night.hypnogram, {}, annotations=[(0, 300, "N2")])
    settings = ["data=sleepedf_sc", f"data.root={tmp_path}", "data.subjects=[SC00,SC01]"]
    listing = dataset_of(*settings).listing
    assert listing.warnings[0].endswith("nights of data=sleepedf_sc; missing: SC4011E0, SC4012E0")
    assert (listing.excluded, listing.origin) == ({}, "stand-in")
    write_edf(tmp_path / "SC4002E0-PSG.edf", {"EEG Pz-Oz": np.arange(30_000) % 50})
    with pytest.raises(UserError, match="skip_unreadable"):
        dataset_of(*settings)

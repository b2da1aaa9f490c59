"""`data=folder` takes reviewed nights, and only a person's windows of them."""

import shutil

import numpy as np
import pytest
import torch
from helpers import NIGHT, folder, network_of, noise, train, write_edf
from review_files import write_exports, write_log

import vigilab
from vigilab.corpora.folder.pairing import label_candidates
from vigilab.data.module import Sequences
from vigilab.data.samplers import Tiles, draws_of
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError
from vigilab.evaluation.alignment import can_be_judged
from vigilab.scoring.outputs import write_outputs
from vigilab.training import special
from vigilab.workflows.inspect import inspect, inspect_and_print

DECIDED = {2: "N2", 5: "N3", 6: "?", 7: "REM"}
LABELS = [-1, -1, 2, -1, -1, 3, -1, 4, -1, -1]


def labels_of(dataset):
    return {night.name: night.labels.tolist() for night in dataset.recordings}


def warnings_of(dataset):
    return "\n".join(dataset.listing.warnings)


@pytest.fixture
def study(tmp_path):
    """A folder with nights/a.edf and nights/b.edf, whose reviews are in scored/."""
    root = tmp_path / "study"
    for seed, name in enumerate("ab"):
        night = write_edf(root / "nights" / f"{name}.edf", seed=seed)
        write_log(night, root / "scored", DECIDED, stem=f"night-{seed + 2}")
        write_exports(root / "scored", f"night-{seed + 2}", NIGHT, DECIDED)
    return root


@pytest.mark.parametrize("inner", ["scored", "."])
def test_only_a_persons_windows_are_labels_also_after_a_move(study, inner):
    dataset = folder(study / inner)
    assert labels_of(dataset) == {"a": LABELS, "b": LABELS}
    assert dataset.recordings[0].undecided.tolist() == [0, 1, 3, 4, 8, 9]
    assert "The 6 windows that a person decided are labels, and the other 12" in warnings_of(
        dataset
    )
    moved = study.rename(study.with_name("moved"))
    assert labels_of(folder(moved / inner)) == {"a": LABELS, "b": LABELS}


def test_recordings_that_moved_away_are_named(study):
    (study / "nights" / "a.edf").rename(study / "a.edf")
    with pytest.raises(
        UserError, match=r"night-2.review.jsonl is the review of .*a.edf, which has"
    ):
        folder(study / "scored")
    dataset = folder(study / "scored", "data.skip_unreadable=true")
    assert list(labels_of(dataset)) == ["b"]
    assert "night-2.review.jsonl is not used" in warnings_of(dataset)
    assert list(labels_of(folder(study))) == ["a", "b"]


def test_namesakes_are_told_apart_by_their_folders_after_a_move(tmp_path):
    for number, name in enumerate(["s1", "s2"]):
        night = write_edf(tmp_path / "old" / name / "night.edf", seed=number)
        write_log(night, tmp_path / "old" / "scored", {number: "W"}, f"night-{3 - number}", False)
    labels = labels_of(folder((tmp_path / "old").rename(tmp_path / "new")))
    assert {name: row.index(0) for name, row in labels.items()} == {"s1/night": 0, "s2/night": 1}


def test_a_recording_is_known_by_its_content(study):
    (study / "nights" / "a.edf").rename(study / "renamed.edf")
    write_edf(study / "other" / "a.edf", seed=7)
    write_edf(study / "nights" / "b.edf", seed=8)
    dataset = folder(study)
    assert list(labels_of(dataset)) == ["b", "renamed"]
    assert "b.edf have changed since night-3" in warnings_of(dataset)


def test_a_log_of_another_recording_is_refused(study):
    write_edf(study / "nights" / "a.edf", {"EEG Fpz-Cz": noise(330)})
    with pytest.raises(UserError, match=r"review of another recording.*300 s.*330 s"):
        folder(study / "scored")


def test_a_grown_log_is_noticed(study):
    before = folder(study / "scored").summary()
    write_log(study / "nights" / "a.edf", study / "scored", {0: "W"}, stem="night-2")
    after = folder(study / "scored").summary()
    assert after["windows"] == before["windows"] + 1
    assert after["digest"] != before["digest"]


def test_scored_nights_give_their_channel_and_unreviewed_ones_are_left_out(tmp_path):
    signals = {"EEG C3-M2": noise(300), "EEG C4-M1": noise(300, seed=1)}
    out = tmp_path / "scored"
    for name in "ab":
        night = write_edf(tmp_path / "nights" / f"{name}.edf", signals)
        write_outputs(vigilab.score(night, channel="C3-M2"), out, name, report=False)
    with pytest.raises(UserError, match="none of these nights has been reviewed"):
        folder(out)
    write_log(night, out, DECIDED)
    (out / "who.csv").write_text("file,subject\na,one\nb,one\n")
    dataset = folder(out, "data.manifest=who.csv")
    assert (dataset.owners, dataset.channels) == ({"b": "one"}, ["EEG C3-M2"])
    assert dataset.listing.excluded == {"a": "it has not been reviewed yet"}
    assert folder(out, "data.channel=C4-M1").channels == ["EEG C4-M1"]


def test_an_expert_comes_first_unless_only_the_reviews_are_given(study):
    (study / "nights" / "a.txt").write_text("N1\n" * 10)
    write_edf(study / "nights" / "b.edf", seed=1, annotations=[(0, 300, "Sleep stage W")])
    dataset = folder(study)
    assert labels_of(dataset) == {"a": [1] * 10, "b": [0] * 10}
    assert "those of a.txt, taken for an expert's, and not those of night-2" in warnings_of(dataset)
    dataset = folder(study / "scored")
    assert labels_of(dataset) == {"a": LABELS, "b": LABELS}
    assert "taken for an expert" not in warnings_of(dataset)


def test_exports_never_bring_a_models_stages(study):
    nights, scored = study / "nights", study / "scored"
    shutil.copy(scored / "night-2.reviewed.txt", nights / "a.txt")
    shutil.copy(scored / "night-3.reviewed.edf", nights / "b-Hypnogram.edf")
    dataset = folder(study)
    assert labels_of(dataset) == {"a": LABELS, "b": LABELS}
    assert "a.txt is not taken" in warnings_of(dataset)
    (study / "who.csv").write_text("file,subject,labels\na,a,scored/night-2.reviewed.txt\n")
    with pytest.raises(UserError, match="never taken as labels"):
        folder(study, "data.manifest=who.csv", "data.scorer=1")


def test_a_table_without_its_log_is_paired_by_name_but_is_no_label_candidate(study):
    nights = study / "nights"
    (study / "scored" / "night-2.reviewed.csv").rename(nights / "a.reviewed.csv")
    (study / "scored" / "night-3.reviewed.csv").rename(nights / "b.csv")
    assert labels_of(folder(nights)) == {"a": LABELS, "b": LABELS}
    candidates = label_candidates(sorted(nights.iterdir()), sorted(nights.glob("*.edf")))
    assert list(candidates.values()) == [[], []]


def test_an_edited_table_is_told_of_and_can_be_named(study):
    write_exports(study / "scored", "night-2", NIGHT, DECIDED | {0: "N1"})
    assert "1 stage(s) that were edited in night-2" in warnings_of(folder(study / "scored"))
    (study / "scored" / "who.csv").write_text("file,subject,labels\na,a,night-2.reviewed.csv\n")
    dataset = folder(study / "scored", "data.manifest=who.csv")
    assert labels_of(dataset) == {"a": [1, *LABELS[1:]]}


def test_two_reviews_of_a_night_must_not_differ(study):
    write_log(study / "nights" / "a.edf", study / "backup", {2: "N2"})
    assert labels_of(folder(study))["a"] == LABELS
    write_log(study / "nights" / "a.edf", study / "backup", {2: "W"})
    with pytest.raises(UserError, match="several reviews"):
        folder(study)


def test_trimming_keeps_to_the_reviewers_lights_and_takes_undecided_windows_for_sleep(tmp_path):
    signals = {"EEG Fpz-Cz": noise(3000)}
    night = write_edf(tmp_path / "n.edf", signals, annotations=[(0, 0, "Lights off")])
    write_log(night, tmp_path, {0: "W", 3: "N1", 90: "W"}, lights_off=60)
    (recording,) = folder(tmp_path, "data.trim=in_bed").recordings
    assert np.flatnonzero(recording.labels >= 0).tolist() == [3, 90]
    assert recording.undecided.tolist() == [i for i in range(2, 100) if i not in (3, 90)]


def test_inspect_shows_what_is_taken(study, capsys):
    rows = inspect(study / "scored")["per_recording"]
    assert [row["undecided_windows"] for row in rows] == [6, 6]
    inspect_and_print(study / "scored")
    printed = capsys.readouterr().out
    assert "reviewers reviewer A" in printed
    assert "6 windows that nobody decided" in printed


def test_scattered_labels_are_not_held_against_the_eeg():
    labels = (np.arange(1000) // 7 % 5).astype(np.int8)
    assert can_be_judged(np.where(np.arange(1000) % 50, labels, -1))
    assert not can_be_judged(np.where(np.arange(1000) % 10 < 3, labels, -1))


def test_the_starter_reads_undecided_windows_and_learns_only_from_the_others(study, monkeypatch):
    windows = WindowSet(folder(study / "scored").recordings)
    batch = Sequences(Tiles(windows, 16))[draws_of(np.array([2]), 4)]
    assert batch["undecided"].sum() == 6  # the padding on either side is not
    seen = {}

    def loss(logits, labels):
        seen["labels"] = labels.tolist()
        return logits.sum()

    def montages(features, stages, n_classes):
        seen["stages"] = stages
        return features

    monkeypatch.setattr(special, "CUT_LENGTHS", (800,))
    monkeypatch.setattr(special, "other_montages", montages)
    module = special.CutsAndMontages.__new__(special.CutsAndMontages)
    torch.nn.Module.__init__(module)
    module.network, module.loss = network_of("starter"), loss
    module.training_loss(batch)
    assert seen["labels"] == [LABELS[:6] + LABELS[7:]]
    assert seen["stages"].min() >= 0


def test_a_test_on_reviewed_windows_alone_is_warned_of(study, tmp_path, capsys):
    write_log(study / "nights" / "b.edf", study / "scored", dict(enumerate(NIGHT)), stem="night-3")
    # Enough of night a is decided to pass for a whole night.
    write_log(study / "nights" / "a.edf", study / "scored", dict(enumerate(NIGHT[:9])), "night-2")
    data = ["data=folder", f"data.root={study / 'scored'}"]
    results = vigilab.evaluate("starter", *data, f"run_dir={tmp_path / 'run'}")
    expected = {"recordings": ["a"], "tested_windows": 9, "undecided_windows": 1}
    assert results.metrics["partly_reviewed"] == expected
    assert set(results.nights["recording"]) == {"b"}
    assert "Tested on reviewed windows alone" in capsys.readouterr().out
    assert "Tested on reviewed windows alone" in (tmp_path / "run" / "report.html").read_text()


def test_the_starter_learns_from_a_folder_of_reviews(study, tmp_path):
    write_log(write_edf(study / "nights" / "c.edf", seed=2), study / "scored", DECIDED)
    data = ["data=folder", f"data.root={study / 'scored'}"]
    results = train(tmp_path / "run", "init_from=starter", *data, "trainer.max_epochs=1")
    assert results.predictions["onset_s"].tolist() == [60, 150, 210]
    assert "sleep_statistics" not in results.metrics
    assert "What a review could gain" not in (tmp_path / "run" / "report.html").read_text()

"""Each known make of label file: read back whole, accounted for, and safe on damaged input."""

import contextlib
import csv
import importlib
import json
import shutil
from collections import Counter

import label_writers
import numpy as np
import pytest
import wfdb
from helpers import NIGHT, SHARED, bounded, needs_shared
from hypothesis import given, settings
from hypothesis import strategies as st
from label_writers import AASM, NEED_CODES, START, WITH_AROUSAL, WRITERS, text
from test_labels import windows_of

from vigilab.errors import UserError
from vigilab.labels.formats import FORMATS
from vigilab.labels.read import read_stages
from vigilab.signals.recording import Start, Timeline

each_writer = pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)
INSERTIONS = [b"9" * 30, b"1e308", b"-", b"nan", b"\0", b"\n", b'"', b",", b"\t", b"<", b"[" * 999]
hypnograms = st.lists(st.tuples(st.sampled_from(list(AASM)), st.integers(1, 9)), max_size=12).map(
    lambda runs: ["W", "W", *(stage for stage, count in runs for _ in range(count)), "N2"]
)


def signal_of(stages):
    return Timeline(30 * len(stages), Start.at(START.time(), START.date()))


def test_every_format_has_a_writer():
    modules = {reader.__name__.rpartition(".")[2] for reader in FORMATS}
    of_reviews = ("review_decisions", "review_export", "review_table")  # see test_review_formats.py
    assert modules - {write.__name__ for write in WRITERS} == {"npz", "own_output", *of_reviews}


@each_writer
@settings(max_examples=15)
@given(stages=hypnograms)
def test_a_random_hypnogram_is_read_back(tmp_path_factory, write, stages):
    path = write(tmp_path_factory.mktemp("labels"), stages)
    labels = read_stages(path, signal_of(stages), "aasm" if write in NEED_CODES else None)
    assert windows_of(labels, len(stages)) == stages
    account = labels.account
    name = importlib.import_module(f"vigilab.labels.formats.{write.__name__}").NAME
    assert account.format == ("a table" if write is label_writers.general else name)
    assert sum(account.events.values()) == (write in WITH_AROUSAL)
    assert account.stages + account.unscored == len(labels.items)
    assert bool(account.unscored) == ("?" in stages)
    assert len(labels.notes) == (write is label_writers.mne_text)


@pytest.mark.parametrize("write", [w for w in WRITERS if w is not label_writers.mne_annotations])
def test_damage_gives_a_result_or_a_message_soon_and_in_little_memory(tmp_path, write):
    path = write(tmp_path, NIGHT)
    whole = path.read_bytes()
    rng = np.random.default_rng(0)
    codes = "aasm" if write in NEED_CODES else None
    with bounded(peak_bytes=50e6, seconds=120):  # only a hang takes so long
        for _ in range(60):
            content = bytearray(whole)
            for place in rng.integers(len(whole), size=rng.integers(1, 4)):
                choices = [rng.bytes(1), b"", INSERTIONS[rng.integers(len(INSERTIONS))]]
                damage = choices[rng.integers(3)]
                content[place : place + rng.choice([0, 1, 1, 12, 9999])] = damage
            path.write_bytes(content)
            with contextlib.suppress(UserError):
                labels = read_stages(path, signal_of(NIGHT), codes)
                assert len(windows_of(labels, offset_s=labels.grid_offset_s(30))) == 10


def test_dominos_other_exports_are_no_scoring(tmp_path):
    head = "Signal ID: SchlafProfil\\reliability\nSignal Type: Discret\nRate: 30 s\n"
    with pytest.raises(UserError, match="Give the sleep profile"):
        read_stages(text(tmp_path / "a.txt", head, "23:52:30,000; 1"), signal_of(NIGHT), "rk")


def test_a_users_codes_beat_a_sidecar_with_a_warning(tmp_path):
    labels = read_stages(label_writers.bids(tmp_path, ["W", "N1"]), Timeline(60), "aasm")
    assert windows_of(labels, 2) == ["N1", "N3"]
    assert "sidecar" in labels.notes[0]


def test_a_logs_pauses_are_closed_only_if_the_signal_has_no_room_for_them(tmp_path):
    rows = ["22:00:00\tSTART RECORDING", "22:00:00\tSTAGE - W", "22:01:00\tPAUSED"]
    rows += ["22:21:00\tRECORDING RESUMED", "22:22:00\tSTAGE - N2"]
    path = text(tmp_path / "a.txt", rows)
    assert windows_of(read_stages(path, Timeline(180)), 6) == ["W"] * 4 + ["N2"] * 2
    with pytest.raises(UserError, match="--times"):
        read_stages(path, Timeline(1400))
    assert read_stages(path, Timeline(1400), times="clock").items[1].onset_s == 1320


def test_an_array_of_probabilities_is_a_programs_and_objects_are_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", 0.1 + 0.5 * np.eye(5)[[AASM[stage] for stage in NIGHT]])
    labels = read_stages(tmp_path / "a.npy", Timeline(300), "aasm")
    assert (windows_of(labels), labels.account.by_program) == (NIGHT, True)
    np.save(tmp_path / "a.npy", np.array(NIGHT, object))
    with pytest.raises(UserError, match="not objects"):
        read_stages(tmp_path / "a.npy", Timeline(300))


CORPORA = SHARED / "corpora"


@needs_shared
def test_the_real_challenge_annotations_equal_wfdbs():
    record = CORPORA / "challenge2018/tr03-0005"
    notes = wfdb.rdann(str(record), "arousal")
    expected = ["?"] * 857
    for sample, note in zip(notes.sample, notes.aux_note, strict=True):
        if note in ("W", "N1", "N2", "N3", "R"):
            expected[sample // 6000 :] = [note.replace("R", "REM")] * (857 - sample // 6000)
    labels = read_stages(record.with_suffix(".arousal"), Timeline(5_147_000 / 200))
    assert (windows_of(labels, 857), labels.account.rows) == (expected, len(notes.sample))


@needs_shared
def test_real_dreem_and_boas_files():
    path = next(CORPORA.glob("dod/dodh/scorer_1/*.json"))
    codes = json.loads(path.read_text())
    names = {code: stage for stage, code in AASM.items()}
    labels = read_stages(path, Timeline(30 * len(codes)), "aasm")
    assert windows_of(labels, len(codes)) == [names[code] for code in codes]
    for path in CORPORA.glob("boas/sub-1/eeg/*events.tsv"):
        rows = list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))
        labels = read_stages(path, Timeline(30 * len(rows)), "aasm")
        column = "stage_ai" if "headband" in path.name else "stage_hum"
        assert windows_of(labels, len(rows)) == [names.get(int(row[column]), "?") for row in rows]
        assert labels.account.by_program == (column == "stage_ai")


@needs_shared
def test_the_real_notes_of_slpdb_give_its_totals(tmp_path):
    counts = Counter()
    for dump in (SHARED / "corpora/slpdb").glob("*.an"):
        rows = [line.split("\t") for line in dump.read_text().splitlines()[1:] if line.strip()]
        samples = np.array([int(row[0].split()[1]) for row in rows])
        notes = [row[1] for row in rows]
        wfdb.wrann(dump.stem, "st", samples, ['"'] * len(rows), aux_note=notes, write_dir=tmp_path)
        shutil.copy(dump.with_suffix(".hea"), tmp_path)
        stages = read_stages(tmp_path / f"{dump.stem}.st", Timeline(samples[-1] / 250 + 30))
        counts.update(item.label for item in stages.items if abs(item.duration_s - 30) < 0.1)
    assert counts == {"W": 3115, "N1": 1815, "N2": 3887, "S3": 483, "S4": 181, "REM": 700, "?": 16}

"""The column `doubt` of a score's CSV file."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import NIGHT, SHARED, needs_shared, noise, write_edf, write_night

from vigilab.cli import main
from vigilab.evaluation.doubt import doubt_of
from vigilab.scoring import score
from vigilab.scoring.unchecked import csv_looks_unedited
from vigilab.signals.read import read_recording

RELEASED = ["onset_s", "predicted", "p_W", "p_N1", "p_N2", "p_N3", "p_REM", "flags", "label"]
WINDOW = 3000


@pytest.fixture
def written(tmp_path):
    """The CSV file of a night that was scored with its labels."""
    night = write_night(tmp_path / "nights", "a", NIGHT * 2)
    options = ["--hypnogram", str(night.with_suffix(".txt")), "--no-report"]
    main(["score", str(night), *options, "--out", str(tmp_path)])
    return tmp_path / "a.csv"


def test_doubt_follows_the_released_columns_and_the_probabilities(written):
    table = pd.read_csv(written)
    assert list(table) == [*RELEASED, "doubt"]
    np.testing.assert_allclose(table["doubt"], doubt_of(table.filter(like="p_")), atol=1e-6)


def test_without_a_checksum_a_persons_column_of_that_name_is_an_edit(written):
    summary = json.loads(written.with_suffix(".json").read_text())
    cells = pd.read_csv(written, dtype=str, keep_default_na=False)
    for version, is_unedited in [
        (cells, True),
        (cells[RELEASED], True),
        (cells.assign(doubt="0"), False),
        (cells.assign(doubt="yes"), False),
        (cells.assign(doubt=["0.5", *cells["doubt"][1:]]), False),
    ]:
        version.to_csv(written, index=False, lineterminator="\n")
        assert csv_looks_unedited(written, summary) == is_unedited


def test_a_fault_raises_doubt_only_if_it_fills_the_window_of_every_voter(tmp_path):
    left, right = noise(600, seed=1), noise(600, seed=2)
    left[3 * WINDOW : 4 * WINDOW] = 0
    left[9 * WINDOW : 9 * WINDOW + 800] = 0
    path = write_edf(tmp_path / "a.edf", {"C3-M2": left, "C4-M1": right})
    alone, voted = score(path, channel="C3-M2"), score(path, channels="C3-M2,C4-M1")
    assert np.flatnonzero(alone.flags["flat"]).tolist() == [3, 9]
    assert np.flatnonzero(alone.doubt > doubt_of(alone.probabilities)).tolist() == [3]
    assert voted.doubt.tolist() == doubt_of(voted.probabilities).tolist()


@needs_shared
@pytest.mark.parametrize("keep_loose", [False, True])
def test_a_loose_electrodes_windows_are_the_most_doubtful(keep_loose):
    night = read_recording(SHARED / "data" / "ucddb" / "night" / "ucddb018.edf")
    window = round(30 * night.rate)
    samples = night.samples[: 200 * window].copy()
    hum = np.sin(2 * np.pi * 50 * np.arange(20 * window) / night.rate)
    samples[100 * window : 120 * window] = samples.std() * (5 * hum + noise(600, night.rate) / 500)
    scored = score(samples, rate=night.rate, unit="", keep_loose=keep_loose)
    assert sorted(np.argsort(-scored.doubt)[:20]) == list(range(100, 120))

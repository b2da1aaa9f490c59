"""Sleep statistics, against a night worked out step by step and against YASA."""

import numpy as np
import pandas as pd
import pytest
from helpers import SHARED, needs_shared
from test_labels import windows_of

from vigilab.labels.hypnogram import Hypnogram
from vigilab.labels.read import read_stages
from vigilab.signals.recording import Timeline


def test_a_night_worked_by_hand():
    night = ("W", "W", "N1", "N2", "W", "W", "N2", "?", "N2", "REM", "W", "N3", "W", "W", "W")
    results = Hypnogram(night).statistics()
    expected = {
        "time_in_bed_min": 7.5,
        "total_sleep_min": 3,
        "sleep_efficiency": 0.4,
        "sleep_onset_latency_min": 1,
        "sleep_period_min": 5,
        "waso_min": 1.5,
        "waso_aasm_min": 3,
        "rem_latency_min": 3.5,
        "awakenings": 2,
        "transitions": 8,
        "unscored_min": 0.5,
    }
    assert {name: results[name] for name in expected} == expected
    assert results["share_of_sleep"]["N2"] == 0.5


def test_what_never_happened_is_missing_not_zero():
    awake = Hypnogram(("W", "W")).statistics()
    no_rem = Hypnogram(("W", "N2")).statistics()
    assert awake["sleep_onset_latency_min"] is None
    assert awake["waso_min"] is None
    assert awake["total_sleep_min"] == 0
    assert awake["share_of_sleep"]["N2"] is None
    assert no_rem["rem_latency_min"] is None


@needs_shared
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "path", sorted((SHARED / "data/sleep-edf/hypnograms").glob("*.edf")), ids=lambda p: p.name[:6]
)
def test_real_hypnograms_equal_yasas(path):
    yasa = pytest.importorskip("yasa", reason="YASA is in the peers extra")
    windows = windows_of(read_stages(path, Timeline(86_400)), 2880)
    stages = np.trim_zeros(np.char.replace(windows, "?", ""), "b")
    ours = Hypnogram(tuple(str(stage) or "?" for stage in stages)).statistics()
    reference = yasa.Hypnogram([str(stage) or "UNS" for stage in stages], freq="30s")
    theirs = pd.Series(reference.sleep_statistics())
    pairs = {
        "TIB": "time_in_bed_min",
        "TST": "total_sleep_min",
        "SPT": "sleep_period_min",
        "WASO": "waso_min",
        "SOL": "sleep_onset_latency_min",
    }
    assert [ours[name] for name in pairs.values()] == theirs[list(pairs)].tolist()
    # YASA counts from the start.
    assert ours["rem_latency_min"] == theirs["Lat_REM"] - theirs["SOL"]
    assert 100 * ours["sleep_efficiency"] == pytest.approx(theirs["SE"], abs=0.01)
    for stage, share in ours["share_of_sleep"].items():
        assert (ours["minutes"][stage], 100 * share) == pytest.approx(
            (theirs[stage], theirs[f"%{stage}"]), abs=0.01
        )
    if ours["unscored_min"] == 0:
        counts = reference.transition_matrix()[0].to_numpy()
        assert ours["transitions"] == counts.sum() - counts.trace()

"""Missed, extra and ectopic beats, planted in simulated and in real series."""

import numpy as np
import pytest
from helpers import SHARED, needs_shared
from hypothesis import given
from hypothesis import strategies as st

import vigilab
from tools.hrv_checks import FAULTS, gudb_series, measures_of, planted
from vigilab.heart import Beats, correct
from vigilab.heart.read import read_beats


def breathing(n_beats=300, mean_s=0.9, swing_s=0.03, beats_a_breath=4.3, seed=0):
    wave = swing_s * np.sin(2 * np.pi * np.arange(n_beats) / beats_a_breath)
    return np.cumsum(mean_s + wave + np.random.default_rng(seed).normal(0, 0.008, n_beats))


def flagged(times_s, **options):
    beats = correct(Beats(times_s, times_s[-1], **options))
    pairs = zip(beats.times_s, beats.kinds, strict=True)
    return [(pytest.approx(time_s, abs=0.06), kind) for time_s, kind in pairs if kind != "normal"]


@given(beat=st.integers(2, 296), mean_s=st.floats(0.5, 1.3), early=st.floats(0.25, 0.4))
def test_each_fault_is_found_at_its_own_beat_and_nowhere_else(beat, mean_s, early):
    times_s = breathing(mean_s=mean_s, swing_s=0.025 * mean_s)
    assert flagged(times_s) == []
    assert flagged(np.delete(times_s, beat)) == [(times_s[beat], "inserted")]
    extra_s = times_s[beat] + early * mean_s
    assert flagged(np.insert(times_s, beat + 1, extra_s)) == [(extra_s, "extra")]
    for moved in (np.arange(300) == beat, np.arange(300) >= beat):
        faulty_s = times_s - early * mean_s * moved
        assert flagged(faulty_s) == [(faulty_s[beat], "ectopic")]


def test_in_bigeminy_the_early_beats_are_the_ectopic_ones():
    times_s = breathing()
    times_s[101:141:2] -= 0.38
    assert flagged(times_s) == [(time_s, "ectopic") for time_s in times_s[101:141:2]]


def test_a_young_hearts_sudden_slowing_is_normal():
    lengths_s = np.diff(breathing(mean_s=0.62, swing_s=0.01))
    lengths_s[100:104] = [0.9, 0.82, 0.74, 0.68]
    assert flagged(np.cumsum(lengths_s)) == []


def test_an_odd_beat_on_time_is_ectopic_and_its_pause_is_not_filled():
    times_s = np.delete(breathing(), 51)
    assert flagged(times_s, is_odd=np.arange(299) == 50) == [(times_s[50], "ectopic")]


def test_a_long_gap_is_unusable_and_no_step_crosses_it():
    lengths_s = np.repeat([0.7, 0.78], 150) + np.tile([0, 0.02], 150)
    result = vigilab.hrv(np.cumsum(np.insert(lengths_s, 150, 20)), unit="s")
    assert set(result.beats["kind"]) == {"normal"}
    assert result.whole["rmssd_ms"] == pytest.approx(20)
    assert result.whole["share_unusable"] == pytest.approx(20 / (20 + lengths_s.sum()))


@given(st.lists(st.floats(0.01, 30), max_size=40))
def test_any_series_keeps_its_beats_in_order(lengths_s):
    times_s = np.cumsum(lengths_s)
    beats = correct(Beats(times_s, 1300))
    assert beats.times_s[beats.kinds != "inserted"].tolist() == times_s.tolist()
    assert (beats.intervals.lengths_s > 0).all()


def test_an_irregular_rhythm_is_warned_of_and_deep_breathing_is_not():
    at_random = vigilab.hrv(np.random.default_rng(0).gamma(20, 35, 420), unit="ms")
    assert any("too irregular" in warning for warning in at_random.warnings)
    assert at_random.windows["heart_rate_bpm"][0] == pytest.approx(60 / 0.7, rel=0.05)
    assert np.isnan(at_random.whole["rmssd_ms"])
    deep = vigilab.hrv(breathing(mean_s=1.1, swing_s=0.13), unit="s")
    assert (deep.warnings, deep.whole["share_irregular"]) == ([], 0)


@needs_shared
@pytest.mark.parametrize("fault", FAULTS)
def test_planted_faults_leave_the_rmssd_of_real_beats(fault):
    rng, errors = np.random.default_rng(1), []
    for _, task, times_s in gudb_series(SHARED / "data"):
        if task in ("sitting", "maths"):
            clean, faulty = (measures_of(one) for one in (times_s, planted(times_s, fault, rng)))
            errors.append(abs(faulty["rmssd_ms"] / clean["rmssd_ms"] - 1))
    assert np.quantile(errors, 0.9) < 0.1


@needs_shared
def test_few_beats_are_inserted_among_real_arrhythmias_that_lack_none():
    kinds = []
    for path in (SHARED / "data/mitdb").glob("*.atr"):
        times_s = read_beats(path).times_s
        kinds += correct(Beats(times_s, times_s[-1])).kinds.tolist()
    assert len(kinds) > 50_000
    assert kinds.count("inserted") < 0.004 * len(kinds)

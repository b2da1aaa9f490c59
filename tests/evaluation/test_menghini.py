"""Menghini's analysis, against YASA's and against differences of a known make."""

import numpy as np
import pandas as pd
import pytest
import yasa
from scipy.stats import linregress

from vigilab.evaluation.menghini import analyse, bias_and_limits

NO_GATES = dict.fromkeys(["skew", "kurtosis", "r2", "sd_ratio"])


def nights(slope=0.0, spread_slope=0.0, n=60, seed=1):
    """Simulate a reference's values and another scorer's, and a person for each night."""
    generator = np.random.default_rng(seed)
    reference = generator.uniform(200, 500, n)
    noise = generator.normal(size=n) * (10 + spread_slope * (reference - 200))
    return reference, reference + 5 + slope * reference + noise, [f"p{i}" for i in range(n)]


@pytest.mark.parametrize(("slope", "spread_slope"), [(0, 0), (-0.2, 0), (0, 0.1), (0.3, 0.1)])
def test_estimates_intervals_and_choices_are_yasas(slope, spread_slope):
    reference, other, people = nights(slope, spread_slope)
    ours = analyse(reference, other, people)
    tables = pd.DataFrame({"TST": reference}), pd.DataFrame({"TST": other})
    theirs = yasa.SleepStatsAgreement(*tables, effect_size_gates=NO_GATES)
    summary, tests = theirs.summary(ci_method="param").loc["TST"], theirs.assumptions.loc["TST"]
    names = {"bias": "bias_mean", "low": "loa_lower", "high": "loa_upper"}
    names |= {f"bias_{term}": f"bias_{term}" for term in ("intercept", "slope")}
    names |= {f"deviation_{term}": f"loa_{term}" for term in ("intercept", "slope")}
    assert ours["intervals_by"] == "t"
    for name, their_name in names.items():
        expected = summary[their_name][["center", "lower", "upper"]].tolist()
        assert [ours["estimates"][name], *ours["intervals"][name]] == pytest.approx(expected)
    assert ours["normality_p"] == pytest.approx(tests["normal", "pvalue"])
    assert ours["proportional_bias"] == (not tests["constant_bias", "passed"]) == bool(slope)
    assert ours["heteroscedastic"] == (not tests["homoscedastic", "passed"]) == bool(spread_slope)
    if slope and not spread_slope:
        assert ours["half_width"]["intercept"] == pytest.approx(summary["loa_halfwidth", "center"])


@pytest.mark.parametrize(("slope", "spread_slope"), [(0, 0), (-0.2, 0), (0, 0.2), (0.3, 0.2)])
def test_the_limits_hold_95_percent_of_new_nights_at_both_ends(slope, spread_slope):
    analysis = analyse(*nights(slope, spread_slope, n=500))
    reference, other, _ = nights(slope, spread_slope, n=8000, seed=2)
    _, low, high = bias_and_limits(analysis, reference)
    is_inside = (low < other - reference) & (other - reference < high)
    for half in (reference < 350, reference >= 350):
        assert is_inside[half].mean() == pytest.approx(0.95, abs=0.025)


def test_skewed_differences_get_a_bootstrap_whose_interval_is_skewed_too():
    reference, _, people = nights(n=30)
    differences = np.random.default_rng(0).exponential(size=30) ** 3
    analysis = analyse(reference, reference + differences, people)
    low, high = analysis["intervals"]["bias"]
    assert analysis["intervals_by"] == "bootstrap"
    assert high - differences.mean() > 1.1 * (differences.mean() - low) > 0


def test_copies_of_a_persons_night_do_not_narrow_the_interval():
    reference, other, people = nights(n=12)
    once = analyse(reference, other, people)
    copied = analyse(np.tile(reference, 2), np.tile(other, 2), people * 2)
    assert (copied["nights"], copied["people"], copied["intervals_by"]) == (24, 12, "bootstrap")
    assert np.ptp(copied["intervals"]["bias"]) > 0.75 * np.ptp(once["intervals"]["bias"])


def test_a_slope_that_the_references_own_error_makes_is_marked():
    generator = np.random.default_rng(0)
    truth, people = generator.normal(400, 20, 100), list(map(str, range(100)))
    reference, other = truth + generator.normal(0, 20, (2, 100))
    analysis = analyse(reference, other, people)
    assert analysis["bias"]["slope"] == pytest.approx(linregress(reference, other - reference)[0])
    assert analysis["may_be_the_references_error"]
    assert not analyse(*nights(slope=-0.4))["may_be_the_references_error"]


def test_two_people_give_no_number_and_four_no_line():
    reference, other, people = nights(slope=0.9, n=4)
    assert set(analyse(reference, other, list("aabb"))) == {"nights", "people", "too_few"}
    assert analyse(reference, other, people)["bias"]["slope"] == 0


@pytest.mark.parametrize("reference", [np.arange(8) / 10, np.zeros(8)])
def test_a_constant_difference_is_flat_with_no_width(reference):
    analysis = analyse(reference, reference + 0.1, list("abcdefgh"))
    assert analysis["bias"] == {"intercept": pytest.approx(0.1), "slope": 0}
    assert analysis["half_width"] == {"intercept": pytest.approx(0), "slope": 0}


def test_a_runs_report_counts_people_and_keeps_its_keys(sleep_run):
    of_sleep_time = sleep_run.metrics["sleep_statistics"]["total_sleep_min"]
    assert list(of_sleep_time) == ["recordings", "expert_mean", "bias", "low", "high", "menghini"]
    analysis = of_sleep_time["menghini"]
    assert (analysis["nights"], analysis["people"]) == (10, 5)
    assert analysis["estimates"]["high"] == pytest.approx(of_sleep_time["high"])
    table = pd.read_csv(sleep_run.run.path / "tables/menghini.csv", index_col="statistic")
    assert table["estimates.bias"]["total_sleep_min"] == pytest.approx(of_sleep_time["bias"])

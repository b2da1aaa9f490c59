import math

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from helpers import SMALL, dataset_of

from vigilab.evaluation.cohorts import cohort_anova, cohort_features
from vigilab.reports.cohorts import cohort_densities
from vigilab.signals.bands import band_features


@pytest.mark.parametrize("band", range(5))
def test_band_features_equal_their_definitions(band):
    low, high = [(0.5, 4), (4, 8), (8, 12), (12, 30), (30, 49.5)][band]
    window = np.random.default_rng(band).normal(0, 20, 3000)
    x = scipy.signal.lfilter(
        *scipy.signal.butter(4, (low, high), "band", fs=100), window - window.mean()
    )
    distance = sum(
        math.dist((second.argmin(), second.min()), (second.argmax(), second.max()))
        for second in np.split(x, 30)
    )
    hz, power = scipy.signal.periodogram(x, 100, np.hanning(3000), detrend=False)
    spectrum = scipy.stats.rv_discrete(values=(range(len(hz)), power**0.5 / (power**0.5).sum()))
    expected = [
        distance,
        x @ x * (low + high) / 2 * 100,
        spectrum.ppf(0.85) / 30,
        spectrum.std() / 30,
    ]
    assert band_features(window[None] + 500, 100)[0, band] == pytest.approx(expected, rel=2e-3)


def test_anova_of_two_cohorts_is_the_t_test():
    features = cohort_features(
        dataset_of(*SMALL), lambda subject: "A" if subject < "sim02" else "B"
    )
    row = cohort_anova(features).loc["alpha", "mmd"]
    windows = [rows for _, rows in features.groupby("cohort")]
    assert row["p_windows"] == pytest.approx(
        scipy.stats.ttest_ind(*(w["alpha_mmd"] for w in windows)).pvalue
    )
    means = (w.groupby("subject")["alpha_mmd"].mean() for w in windows)
    assert row["p_subjects"] == pytest.approx(scipy.stats.ttest_ind(*means).pvalue)
    assert [len(axes.lines) for axes in cohort_densities(features).axes] == [2] * 20

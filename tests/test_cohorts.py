import numpy as np
import pytest
import scipy.stats
from helpers import SMALL, dataset_of

from vigilab.evaluation.cohorts import cohort_anova, cohort_densities, cohort_features
from vigilab.signals.bands import band_features


def test_features_of_a_pure_alpha_wave():
    wave = 50 * np.cos(2 * np.pi * 10 * np.arange(3000) / 100)
    features = band_features(wave[None], 100)[0]
    distance, energysis, rolloff, _ = features[2]
    assert 30 * 95 < distance < 30 * np.hypot(100, 100)
    assert energysis == pytest.approx((wave**2).sum() * 10 * 100, rel=0.02)
    assert rolloff == pytest.approx(10, abs=0.8)
    assert features[:, 1].argmax() == 2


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

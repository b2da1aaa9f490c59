"""Tests of whether runs differ."""

import itertools
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy.stats

from vigilab.evaluation.uncertainty import percentile_interval, subject_weights

Scores = Mapping[str, pd.Series]
"""For each run, one metric's value for each subject or fold."""


def holm(p_values: Sequence[float]) -> list[float]:
    """Apply Holm's step-down correction, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)].tolist()


def paired_tests(by_subject: Scores) -> list[list[object]]:
    """Test each pair of runs by Wilcoxon's signed-rank test.

    A pair's test takes the subjects for whom both runs define the metric. Its row holds both
    names, the number of subjects, the mean difference, both ends of its interval, p and Holm's p.
    """
    rows, p_values = [], []
    for first, second in itertools.combinations(by_subject, 2):
        differences = (by_subject[first] - by_subject[second]).dropna().to_numpy()
        n_subjects = len(differences)
        if n_subjects < 2:
            continue
        p_value = float(scipy.stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
        low, high = percentile_interval(subject_weights(n_subjects) @ differences / n_subjects)
        rows.append([first, second, n_subjects, float(differences.mean()), low, high, p_value])
        p_values.append(p_value)
    return [[*row, corrected] for row, corrected in zip(rows, holm(p_values), strict=True)]


def anova_and_tukey(by_fold: Scores) -> tuple[dict[str, float], list[list[object]]] | None:
    """Run Cho et al.'s tests over folds: one-way ANOVA, and Tukey's test of each pair of runs.

    A pair's row holds both names, the mean difference, both ends of its interval, and p. The result
    is None unless each run has two folds that define the metric.
    """
    groups = [scores.dropna().to_numpy() for scores in by_fold.values()]
    if min(map(len, groups)) < 2:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # folds that all score alike give NaN, which is shown
        anova, tukey = scipy.stats.f_oneway(*groups), scipy.stats.tukey_hsd(*groups)
        ends = tukey.confidence_interval()
    names = list(by_fold)
    tables = (tukey.statistic, ends.low, ends.high, tukey.pvalue)
    rows: list[list[object]] = [
        [names[i], names[j], *(float(table[i, j]) for table in tables)]
        for i, j in itertools.combinations(range(len(names)), 2)
    ]
    return {"F": float(anova.statistic), "p": float(anova.pvalue)}, rows

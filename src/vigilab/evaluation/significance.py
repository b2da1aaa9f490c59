"""Tests of whether runs differ."""

import itertools
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy.stats

from vigilab.evaluation.uncertainty import percentile_interval, subject_weights

Scores = Mapping[str, pd.Series]
"""For each run, a figure for each subject or fold."""


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which bounds the chance of any false finding."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)].tolist()


def paired_tests(by_subject: Scores) -> list[list[object]]:
    """For each pair of runs: both names, subjects, mean difference, its interval, p and Holm's p.

    The test is Wilcoxon's signed-rank test, over the subjects for whom both define the figure.
    """
    rows, p_values = [], []
    for first, second in itertools.combinations(by_subject, 2):
        differences = (by_subject[first] - by_subject[second]).dropna().to_numpy()
        if len(differences) < 2:
            continue
        p_values.append(
            float(scipy.stats.wilcoxon(differences).pvalue) if differences.any() else 1.0
        )
        interval = percentile_interval(
            subject_weights(len(differences)) @ differences / len(differences)
        )
        rows.append(
            [first, second, len(differences), float(differences.mean()), *interval, p_values[-1]]
        )
    return [[*row, corrected] for row, corrected in zip(rows, holm(p_values), strict=True)]


def anova_and_tukey(by_fold: Scores) -> tuple[dict[str, float], list[list[object]]] | None:
    """Cho et al.'s tests over folds: one-way ANOVA, and Tukey's test of each pair of runs.

    None unless each run has two folds that define the figure.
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

"""Tests of whether two studies' signals differ: Humayun et al.'s cassette against telemetry."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy.stats

from vigilab.data.dataset import Dataset
from vigilab.errors import UserError
from vigilab.labels.intervals import UNSCORED
from vigilab.signals.bands import BANDS_HZ, FEATURES, band_features

_COLUMNS = [f"{band}_{feature}" for band in BANDS_HZ for feature in FEATURES]
_WINDOWS_PER_CALL = 256


def study_of(subject: str) -> str:
    """Return the study of a Sleep-EDF subject: SC (cassette) or ST (telemetry)."""
    return subject[:2]


def cohort_features(dataset: Dataset, cohort_of: Callable[[str], str] = study_of) -> pd.DataFrame:
    """Return a row for each scored window: its cohort, subject, and 4 features in 5 bands."""
    tables = []
    for recording in dataset.recordings:
        scored = np.flatnonzero(recording.labels != UNSCORED)
        for chunk in np.array_split(scored, len(scored) // _WINDOWS_PER_CALL + 1):
            values = band_features(recording.windows(chunk), recording.rate).reshape(len(chunk), -1)
            owner = {"cohort": cohort_of(recording.subject), "subject": recording.subject}
            tables.append(pd.DataFrame(values, columns=_COLUMNS).assign(**owner))
    return pd.concat(tables, ignore_index=True)


def cohort_anova(features: pd.DataFrame) -> pd.DataFrame:
    """Return the one-way ANOVA of each feature between the cohorts.

    `p_windows` is the paper's test. It takes one person's windows as independent, which makes
    almost any difference significant; `p_subjects` tests the subjects' means instead.
    """
    if features["cohort"].nunique() < 2:
        raise UserError("ANOVA needs two cohorts. Use data=sleepedf_all, or another cohort_of.")
    means = features.groupby(["cohort", "subject"]).mean().reset_index()
    columns: dict[str, np.ndarray] = {}
    for unit, table in (("windows", features), ("subjects", means)):
        cohorts = [rows[_COLUMNS].to_numpy() for _, rows in table.groupby("cohort")]
        test = scipy.stats.f_oneway(*cohorts)
        columns |= {f"F_{unit}": test.statistic, f"p_{unit}": test.pvalue}
    index = pd.MultiIndex.from_product([BANDS_HZ, FEATURES], names=["band", "feature"])
    return pd.DataFrame(columns, index)

"""Seeded rows of predictions.csv, for the tests of metrics and reports."""

import numpy as np
import pandas as pd

from vigilab.runs.predictions import answer_columns

CLASSES = ["W", "N1", "N2", "N3", "REM"]


def random_predictions(seed, n, classes=CLASSES, subjects=("a", "b")):
    rng = np.random.default_rng(seed)
    who = rng.choice(list(subjects), n)
    columns = {"fold": 0, "subject": who, "recording": who, "onset_s": 30.0 * np.arange(n)}
    probabilities = rng.dirichlet(np.ones(len(classes)), n).astype(np.float32)
    return pd.DataFrame(
        columns | {"label": rng.choice(classes, n)} | answer_columns(probabilities, classes)
    )

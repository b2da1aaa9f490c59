"""The plot of how two studies' band features are spread."""

import numpy as np
import pandas as pd
import scipy.stats
from matplotlib.figure import Figure

from vigilab.reports.style import FULL_WIDTH, panels, styled
from vigilab.signals.bands import BANDS_HZ, FEATURES

_DENSITY_POINTS = 4000


@styled()
def cohort_densities(features: pd.DataFrame) -> Figure:
    """Plot kernel density estimates, with a row for each feature and a column for each band."""
    figure, all_axes = panels(FULL_WIDTH, 7, rows=len(FEATURES), columns=len(BANDS_HZ))
    cells = ((band, feature) for feature in FEATURES for band in BANDS_HZ)
    for axes, (band, feature) in zip(all_axes, cells, strict=True):
        values = features[f"{band}_{feature}"]
        if feature == "energysis":  # it spans several powers of ten
            values = np.log10(values.clip(lower=1e-9))
            feature = f"log10 {feature}"
        grid = np.linspace(values.quantile(0.002), values.quantile(0.998), 200)
        for cohort, cohort_values in values.groupby(features["cohort"]):
            sample = cohort_values.iloc[:: len(cohort_values) // _DENSITY_POINTS + 1]
            if sample.nunique() > 1:
                axes.plot(grid, scipy.stats.gaussian_kde(sample)(grid), label=cohort)
        axes.set(title=f"{band} {feature}", yticks=[])
    all_axes[0].legend()
    return figure

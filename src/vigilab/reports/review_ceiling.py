"""The report's section on what a person's review of the most doubtful windows could gain."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from vigilab.evaluation.results import Results
from vigilab.evaluation.review_ceiling import review_ceiling
from vigilab.reports.page import Plot, Table
from vigilab.reports.style import BLUE, GREY, panels, styled

_PLOTTED_SHARES = [percent / 100 for percent in range(0, 101, 2)]
_TABULATED_SHARES = [0.0, 0.1, 0.2, 0.3, 0.5]


def review_ceiling_items(results: Results) -> list[Plot | Table]:
    """Return the plot and the table of kappa against the share of windows reviewed."""
    if results.of_whole_nights.empty:
        return []
    curve = review_ceiling(results.of_whole_nights, results.dataset["window_s"], _PLOTTED_SHARES)
    plot_caption = (
        "Pooled kappa if a share of each recording's test windows were reviewed. This is a "
        "ceiling: every reviewed window takes the expert's label here. A real reviewer disagrees "
        "with that expert too, most of all on doubtful windows, and is swayed by the model."
    )
    caption = "The ceiling of a review that takes each recording's most doubtful windows first."
    header = ["Reviewed", "Share of errors found", "Kappa at most", "In a random order"]
    rows = [[f"{share:.0%}", *curve.loc[share].tolist()] for share in _TABULATED_SHARES]
    return [
        Plot("review_ceiling", plot_caption, _kappa_against_share(curve)),
        Table("review_ceiling", caption, header, rows),
    ]


@styled()
def _kappa_against_share(curve: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(4.8, 3.6)
    axes.plot(curve["kappa"], color=BLUE, label="most doubtful first")
    axes.plot(curve["kappa_at_random"], "--", color=GREY, label="random order")
    axes.plot(curve["kappa"].loc[_TABULATED_SHARES], "o", color=BLUE, markersize=4, clip_on=False)
    axes.set(xlabel="Share of windows reviewed", ylabel="Ceiling of kappa", xlim=(0, 1))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(linewidth=0.4, alpha=0.5)
    axes.legend(loc="lower right", fontsize=8)
    return figure

"""Menghini's analysis of sleep statistics as a plot and a table, for runs and for any scorers."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vigilab.evaluation.menghini import LEAST_PEOPLE, LEAST_PEOPLE_FOR_A_LINE, bias_and_limits
from vigilab.evaluation.metrics import Figures
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports.page import Plot, Table, TextBlock
from vigilab.reports.style import BLUE, FULL_WIDTH, GREY, ORANGE, panels, styled

_PLUS_MINUS = "\N{PLUS-MINUS SIGN}"


def title_of(statistic: str) -> str:
    """Return the heading of a key of `STATISTICS`, or of one such as N2_min or REM_share."""
    stage, _, kind = statistic.rpartition("_")
    return STATISTICS.get(statistic, f"{stage} (min)" if kind == "min" else f"{stage} / sleep")


@styled()
def plot(
    nights: pd.DataFrame,
    analyses: Mapping[str, Figures],
    reference: str,
    other: str,
    name: str = "bland_altman",
) -> Plot:
    """Plot each statistic's differences. `nights` has `statistic`, `reference` and `other`."""
    n_rows = math.ceil(len(analyses) / 3)
    figure, all_axes = panels(FULL_WIDTH, 0.5 + 2.1 * n_rows, n_rows, 3)
    for axes, (statistic, analysis) in zip(all_axes, analyses.items(), strict=False):
        rows = nights[nights["statistic"] == statistic]
        x = rows["reference"]
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.plot(x, rows["other"] - x, "o", color=BLUE, markersize=4, alpha=0.75)
        if "too_few" not in analysis:
            margin = 0.5 if x.min() == x.max() else 0
            at = np.linspace(x.min() - margin, x.max() + margin)
            for line, dash in zip(bias_and_limits(analysis, at), ("-", "--", "--"), strict=True):
                axes.plot(at, line, color=ORANGE, linestyle=dash, linewidth=1.2)
        axes.set_title(title_of(statistic))
    for axes in all_axes[len(analyses) :]:
        axes.set_axis_off()
    figure.supxlabel(reference, size=9)
    figure.supylabel(f"{other} less {reference}", size=9)
    caption = "Bland-Altman plots: a dot a night, with the bias and its limits of agreement."
    if any("too_few" in analysis for analysis in analyses.values()):
        caption += f" Lines take the nights of at least {LEAST_PEOPLE} people."
    return Plot(name, caption, figure)


def table_or_reason(
    analyses: Mapping[str, Figures], reference: str, other: str, name: str = "menghini"
) -> Table | TextBlock:
    """Tabulate each statistic's bias and limits, or say why none has any."""
    if all("too_few" in analysis for analysis in analyses.values()):
        return TextBlock(
            f"Too few nights for Menghini's analysis: it takes those of at least {LEAST_PEOPLE} "
            "people."
        )
    header = ["Statistic", "Nights", reference, other, "Bias", "95% interval", "Limits"]
    rows = [_row(statistic, analysis) for statistic, analysis in analyses.items()]
    caption = (
        f"Menghini's analysis: each scorer's mean and SD, and {other} less {reference}. With "
        f"{LEAST_PEOPLE_FOR_A_LINE} people or more, the bias and the limits are lines over x, the "
        f"value of {reference}, where the slope's interval excludes 0."
    )
    if any(analysis.get("intervals_by") == "bootstrap" for analysis in analyses.values()):
        caption += (
            " (b) A bootstrap over people, since the differences are not normal or a person has "
            "several nights."
        )
    if any(analysis.get("may_be_the_references_error") for analysis in analyses.values()):
        caption += (
            " (r) There is no slope over the mean of both scorers, so this one may come from the "
            "reference's own error."
        )
    return Table(name, caption, header, rows, as_csv=_numbers(analyses, name))


def _row(statistic: str, analysis: Figures) -> list[object]:
    cells: list[object] = [title_of(statistic), analysis["nights"]]
    if "too_few" in analysis:
        return [*cells, None, None, "too few nights", None, None]
    is_share = statistic.endswith(("efficiency", "share"))
    digits = 3 if is_share else 1

    def line(terms: Mapping[str, float]) -> str:
        sign = "-" if terms["slope"] < 0 else "+"
        slope = f" {sign} {abs(terms['slope']):.3f}x" if terms["slope"] else ""
        return f"{terms['intercept']:z.{digits}f}{slope}"

    def span(ends: list[float], digits: int = digits) -> str:
        return f"{ends[0]:z.{digits}f} to {ends[1]:z.{digits}f}"

    for scorer in (analysis["reference"], analysis["other"]):
        cells.append(f"{scorer['mean']:.{digits}f}{_PLUS_MINUS}{scorer['sd']:.{digits}f}")
    bias, interval = line(analysis["bias"]), span(analysis["intervals"]["bias"])
    limits = span([analysis["estimates"]["low"], analysis["estimates"]["high"]])
    if analysis["proportional_bias"]:
        interval = f"slope {span(analysis['intervals']['bias_slope'], 2)}"
        limits = f"bias {_PLUS_MINUS} {line(analysis['half_width'])}"
    if analysis["heteroscedastic"]:
        limits = f"bias {_PLUS_MINUS} ({line(analysis['half_width'])})"
    if analysis["may_be_the_references_error"]:
        bias += " (r)"
    if analysis["intervals_by"] == "bootstrap":
        interval += " (b)"
    return [*cells, bias, interval, limits]


def _numbers(analyses: Mapping[str, Figures], name: str) -> Table:
    """Return the analyses with a column for each number."""
    records = []
    for statistic, analysis in analyses.items():
        record: Figures = {"statistic": statistic, **analysis}
        intervals = record.pop("intervals", {})
        record["intervals"] = {key: {"low": a, "high": b} for key, (a, b) in intervals.items()}
        records.append(record)
    numbers = pd.json_normalize(records)
    return Table(name, "", list(numbers.columns), numbers.to_numpy(object).tolist())

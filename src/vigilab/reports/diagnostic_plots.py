"""The report's sections on recordings, calibration, transitions and sleep statistics."""

import pandas as pd

from vigilab.evaluation.metrics import Figures
from vigilab.evaluation.results import Results
from vigilab.labels.hypnogram import STATISTICS
from vigilab.reports import bland_altman
from vigilab.reports.page import Plot, Table, TextBlock, shown
from vigilab.reports.style import BLUE, FULL_WIDTH, GREY, ORANGE, panels, styled

_MOST_NAMES = 70


@styled()
def accuracy_per_recording(metrics: Figures) -> Plot:
    """Plot each test recording's accuracy and majority-class rate, best first."""
    groups = dict(sorted(metrics["per_recording"].items(), key=lambda item: -item[1]["accuracy"]))
    figure, (axes,) = panels(min(3.5 + 0.25 * len(groups), FULL_WIDTH), 3.2)
    places = range(len(groups))
    axes.bar(places, [group["accuracy"] for group in groups.values()], color=BLUE, label="accuracy")
    majority = [group["majority_rate"] for group in groups.values()]
    axes.plot(places, majority, "D", color=ORANGE, markersize=3.5, label="majority-class rate")
    names = [name[-28:] for name in groups] if len(groups) <= _MOST_NAMES else []
    axes.set_xticks(range(len(names)), names, rotation=90, size=7)
    axes.set(ylabel="Share of windows", ylim=(0, 1.02))
    axes.margins(x=0.01)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize=8)
    return Plot("accuracy_per_recording", "Each test recording, best first.", figure)


@styled()
def reliability(metrics: Figures) -> Plot:
    """Plot accuracy against confidence, above the share of windows in each bin."""
    calibration = metrics["calibration"]
    bins = pd.DataFrame(calibration["bins"])
    figure, (axes,) = panels(4.4, 3.8)
    shares = bins["windows"] / bins["windows"].sum()
    bin_middles = (bins["confidence"] * 10 - 1e-9) // 1 / 10 + 0.05
    axes.bar(bin_middles, shares, 0.09, color=GREY, alpha=0.35, label="share of windows")
    axes.plot([0, 1], [0, 1], ":", color="black", linewidth=0.8)
    axes.plot(bins["confidence"], bins["accuracy"], "o-", color=BLUE, label="accuracy")
    axes.set(xlabel="Probability of the predicted class", xlim=(0, 1.02))
    axes.set(ylabel="Share", ylim=(0, 1.02))
    axes.legend(loc="upper left", fontsize=8)
    caption = (
        "Calibration of the probabilities: below the diagonal the model is too sure. Expected "
        f"calibration error {shown(calibration['expected_calibration_error'])}, Brier score "
        f"{shown(calibration['brier'])}."
    )
    return Plot("calibration", caption, figure)


def transitions(metrics: Figures) -> list[Table]:
    """Tabulate the errors by their distance from a change of stage. Only sleep has the table."""
    rows = [[name, *values.values()] for name, values in metrics.get("transitions", {}).items()]
    caption = (
        "Errors by distance from a change in the expert's stage, where experts disagree most too."
    )
    header = ["Where", "Windows", "Accuracy", "Share of errors"]
    return Table("transitions", caption, header, rows).unless_empty()


def sleep_statistics(results: Results) -> list[Plot | Table | TextBlock]:
    """Return Bland-Altman plots and their table, if any recording has sleep statistics."""
    limits = results.metrics.get("sleep_statistics")
    if not limits:
        return []
    keys = ("recordings", "expert_mean", "bias", "low", "high")
    rows = [[STATISTICS[name], *(values[key] for key in keys)] for name, values in limits.items()]
    header = ["Statistic", "Recordings", "Expert's mean", "Bias", "Lower limit", "Upper limit"]
    span = "Over each recording's test windows, so trimming shapes them."
    if results.times_in_bed:
        span = (
            "Over each recording's time in bed, whose ends dataset.json gives. Windows that were "
            "not tested count as unscored."
        )
    caption = (
        f"{span} Limits are the bias and 1.96 SD either side; nights of one person count as "
        "independent."
    )
    analyses = {name: values["menghini"] for name, values in limits.items()}
    nights = results.nights.rename(columns={"expert": "reference", "model": "other"})
    return [
        bland_altman.plot(nights, analyses, "Expert", "Model"),
        Table("sleep_statistics", caption, header, rows),
        bland_altman.table_or_reason(analyses, "Expert", "Model"),
    ]

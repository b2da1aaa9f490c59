"""The overview as a matplotlib figure, to change or to show in a notebook."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vigilab.reports import plots
from vigilab.reports.look import RED
from vigilab.reports.style import FULL_WIDTH, GREY, YELLOW, panels, styled
from vigilab.scoring.overview.content import (
    HEART_TITLE,
    MINUTES_TITLE,
    POWER_TITLE,
    HeartRate,
    Overview,
)


@styled()
def as_figure(shown: Overview) -> Figure:
    """Draw a panel for each hypnogram, then the probabilities, the signal and the flags."""
    ratios = [1.0] * len(shown.traces) + [1.0, 1.5, 0.6]
    height = sum(ratios) + 1
    figure, all_axes = panels(FULL_WIDTH, height, len(ratios), sharex=True, height_ratios=ratios)
    classes = list(shown.fills)
    edges_h, edges_s = shown.edges_h, 3600 * shown.edges_h
    for axes, (title, stages, colour) in zip(all_axes, shown.traces, strict=False):
        onsets_s, window_s = edges_s[:-1].tolist(), edges_s[1] - edges_s[0]
        plots.draw_hypnogram(axes, onsets_s, stages, classes, window_s, colour)
        axes.set_ylabel(title)
        for span in shown.out_of_bed:
            axes.axvspan(*span, color=YELLOW, alpha=0.3, linewidth=0)
    for axes, spans in zip(all_axes, shown.differences, strict=False):
        for span in spans:
            axes.axvspan(*span, color=RED, alpha=0.45, linewidth=0)

    probabilities, signal, flags = all_axes[-3:]
    closed = np.vstack([shown.probabilities, shown.probabilities[-1:]]).T
    options = {"step": "post", "linewidth": 0, "rasterized": True}
    probabilities.stackplot(edges_h, closed, labels=classes, colors=shown.fills.values(), **options)
    probabilities.set(ylabel="Probability", ylim=(0, 1))
    compact = {"fontsize": 7, "handlelength": 1, "labelspacing": 0.2}
    probabilities.legend(loc="center left", bbox_to_anchor=(1, 0.5), **compact)

    if isinstance(shown.signal, HeartRate):
        signal.stairs(shown.signal.bpm, edges_h, baseline=None, color=RED)
        signal.set(ylabel=HEART_TITLE, ylim=shown.signal.limits)
    else:
        extent = (edges_h[0], edges_h[-1], 0, shown.signal.top_hz)
        power = shown.signal.decibels.T
        image = signal.imshow(power, "viridis", aspect="auto", origin="lower", extent=extent)
        image.set_clim(shown.signal.decibel_range)
        signal.set_ylabel("Frequency (Hz)")
        figure.colorbar(image, signal.inset_axes((1.01, 0, 0.012, 1)), label=POWER_TITLE)

    for row, spans in enumerate(shown.flags.values()):
        bars = [(first, end - first) for first, end in spans]
        flags.broken_barh(bars, (row - 0.35, 0.7), color=GREY, linewidth=0.3)
    flags.set_yticks(range(len(shown.flags)), list(shown.flags), size=7)
    flags.set(xlim=edges_h[[0, -1]], ylim=(len(shown.flags) - 0.5, -0.5))
    if shown.counts_minutes:
        minutes = np.array(MaxNLocator(steps=[1, 2, 5, 10]).tick_values(0, 60 * edges_h[-1]))
        flags.set_xticks(minutes / 60, [f"{value:g}" for value in minutes])
        flags.set(xlim=edges_h[[0, -1]], xlabel=MINUTES_TITLE)
    else:
        plots.label_time_axis(flags, shown.clock_s)
    return figure

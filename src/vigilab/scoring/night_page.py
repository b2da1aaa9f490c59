"""The page of one scored recording."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilab.errors import _sentence
from vigilab.evaluation import plots, tables
from vigilab.evaluation.metrics import TITLES, headline_names
from vigilab.evaluation.page import Page, Plot, Section, Table, _Text
from vigilab.evaluation.style import (
    BLUE,
    FULL_WIDTH,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    panels,
    styled,
)
from vigilab.scoring._study import _name_of, _short
from vigilab.scoring.scored import Scored
from vigilab.signals.hypnogram import STATISTICS
from vigilab.signals.quality import runs_of

_FILLS = {
    5: (ORANGE, PURPLE, SKY, BLUE, GREEN),
    6: (ORANGE, PURPLE, SKY, BLUE, "#000000", GREEN),
    2: (SKY, RED),
}
_TOP_HZ = 30
_SEGMENT_S = 4


def night_page(scored: Scored) -> Page:
    card, name = scored.card, Path(scored.name).name
    caption = (
        "The model's classes, their probabilities, the signal's spectrogram, and flagged windows."
    )
    if scored.lights and not scored.lights.in_bed(scored.onsets_s, card.window_s).all():
        caption += " Yellow is outside the time in bed."
    sections = [
        Section("The recording", [Plot("overview", caption, overview(scored))]),
        Section("Statistics", _statistics(scored)),
        Section(f"Agreement with the {scored.labeller}", _agreement(scored)),
        Section("The model", [_Text(card.about)] * bool(card.about)),
    ]
    if card.task == "sleep":
        keys = ("total_sleep_min", "sleep_efficiency", "sleep_onset_latency_min")
        headline = {STATISTICS[key]: _short(key, scored.statistics[key]) for key in keys}
    else:
        headline = {"Share of stress": scored.statistics["share_of_stress"]}
    if scored.agreement:
        headline |= {TITLES[key]: scored.agreement[key] for key in ("accuracy", "kappa")}
    model = _name_of(card)
    channels = " and ".join(scored.votes) or scored.recording.channel
    subtitle = f"{channels} at {scored.recording.rate:g} Hz. Model-labelled by {model}."
    warnings = list(map(_sentence, scored.warnings))
    return Page(name, subtitle, sections, warnings, headline, f"{name}, by {model}")


def _statistics(scored: Scored) -> list[Table]:
    scorers = {"Model": scored.statistics}
    if scored.expert:
        scorers[scored.labeller.capitalize()] = scored.statistics_of(scored.expert)
    is_sleep = scored.card.task == "sleep"
    header = ["Class"]
    stage_rows: list[list[object]] = [[name] for name in scored.card.classes]
    for scorer, own in scorers.items():
        header += [f"{scorer}: minutes", *([f"{scorer}: share"] if is_sleep else [])]
        for row, name in zip(stage_rows, scored.card.classes, strict=True):
            row += [
                _short("_min", own["minutes"][name]),
                *([own["share_of_sleep"].get(name)] if is_sleep else []),
            ]
    found = [Table("classes", "Shares are of total sleep." * is_sleep, header, stage_rows)]
    if is_sleep:
        values = [
            [title, *(_short(key, own[key]) for own in scorers.values())]
            for key, title in STATISTICS.items()
        ]
        caption = f"{scored.lights or ''} REM latency counts from sleep onset."
        found.insert(0, Table("statistics", caption, ["Statistic", *scorers], values))
    return found


def _agreement(scored: Scored) -> list[Table | Plot]:
    if (figures := scored.agreement) is None:
        return []
    classes = scored.card.classes
    rows = [[TITLES[key], figures[key]] for key in (*headline_names(len(classes)), "majority_rate")]
    matrix = plots.confusion(figures["confusion_matrix"], classes)
    return [
        Plot("confusion_matrix", "Windows, and their share of each expert class.", matrix),
        tables.per_class(figures),
        Table("agreement", f"Over {figures['windows']:,} windows.", ["Figure", "Value"], rows),
    ]


@styled()
def overview(scored: Scored) -> Figure:
    """Hypnograms, probabilities, spectrogram and flags, on one time axis."""
    card = scored.card
    traces = [(scored.labeller.capitalize(), scored.expert, "black")] if scored.expert else []
    traces.append(("Model", scored.usable, BLUE))
    heights = [*[1.0] * len(traces), 1.0, 1.5, 0.6]
    figure, all_axes = panels(
        FULL_WIDTH, sum(heights) + 1, len(heights), sharex=True, height_ratios=heights
    )
    for axes, (title, stages, colour) in zip(all_axes, traces, strict=False):
        plots.draw_hypnogram(
            axes, scored.onsets_s.tolist(), stages, card.classes, card.window_s, colour
        )
        axes.set_ylabel(title)
        if lights := scored.lights:
            for span_s in ((0, lights.off.at_s), (lights.on.at_s, scored.recording.duration_s)):
                if span_s[0] < span_s[1]:
                    axes.axvspan(*np.divide(span_s, 3600), color=YELLOW, alpha=0.3, linewidth=0)
    probabilities, spectrogram, flags = all_axes[-3:]
    edges_h = np.append(scored.onsets_s, scored.onsets_s[-1] + card.window_s) / 3600
    answered = scored.probabilities * ~np.reshape(scored.loose, (-1, 1))
    closed = np.vstack([answered, answered[-1:]])
    options: dict[str, Any] = {"step": "post", "linewidth": 0, "rasterized": True}
    probabilities.stackplot(
        edges_h, closed.T, labels=card.classes, colors=_FILLS[len(card.classes)], **options
    )
    probabilities.set(ylabel="Probability", ylim=(0, 1))
    probabilities.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), fontsize=7, handlelength=1, labelspacing=0.2
    )
    _draw_spectrogram(spectrogram, scored, edges_h)
    for row, mask in enumerate(scored.flags.values()):
        spans = [(edges_h[first], edges_h[end] - edges_h[first]) for first, end in runs_of(mask)]
        flags.broken_barh(spans, (row - 0.35, 0.7), color=GREY, linewidth=0.3)
    flags.set_yticks(
        range(len(scored.flags)), [name.replace("_", " ") for name in scored.flags], size=7
    )
    flags.set(xlim=edges_h[[0, -1]], ylim=(len(scored.flags) - 0.5, -0.5))
    start = scored.recording.start
    plots._label_time(flags, start.clock_s if start else None)
    return figure


def _draw_spectrogram(axes: Axes, scored: Scored, edges_h: np.ndarray) -> None:
    """Each window's mean power over its 4 s segments."""
    windows, rate = scored.windows, scored.card.rate
    size = min(round(_SEGMENT_S * rate), windows.shape[1])
    hz = np.fft.rfftfreq(size, 1 / rate)
    shown, taper, columns = hz <= _TOP_HZ, np.hanning(size).astype(np.float32), []
    for part in np.array_split(windows, len(windows) // 256 + 1):
        segments = part[:, : part.shape[1] // size * size].reshape(len(part), -1, size)
        spectra = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)[
            ..., shown
        ]
        columns.append((np.abs(spectra) ** 2).mean(axis=1))
    decibels = 10 * np.log10(np.concatenate(columns) + 1e-20)
    decibels[scored.empty] = np.nan
    low, high = (
        np.quantile(decibels[~scored.empty], [0.02, 0.99]) if not scored.empty.all() else (0, 1)
    )
    extent = (edges_h[0], edges_h[-1], 0, hz[shown][-1])
    image = axes.imshow(
        decibels.T, "viridis", vmin=low, vmax=high, aspect="auto", origin="lower", extent=extent
    )
    axes.set_ylabel("Frequency (Hz)")
    axes.figure.colorbar(image, axes.inset_axes((1.01, 0, 0.012, 1)), label="Relative power (dB)")

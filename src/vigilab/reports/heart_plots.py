"""The plots of a recording's heartbeats."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vigilab.heart.correction import ECTOPIC, EXTRA, INSERTED, NORMAL, merged
from vigilab.heart.result import HeartResult
from vigilab.heart.spectrum import BANDS_HZ, FREQUENCIES_HZ, Spectrum
from vigilab.reports.look import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW
from vigilab.reports.plots import label_time_axis
from vigilab.reports.style import FULL_WIDTH, panels, styled
from vigilab.signals.recording import Values, clock_time_at

_MARKS = {ECTOPIC: ("o", RED), EXTRA: ("x", PURPLE), INSERTED: ("^", GREEN)}
_CONDITION_COLOURS = (ORANGE, PURPLE, SKY, BLUE, GREEN, RED, YELLOW, "#000000")
_STRIP_S = 10
_MOST_STRIPS = 6
_MOST_CONDITIONS = len(_CONDITION_COLOURS)
_LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": 8}


@styled()
def over_time(result: HeartResult) -> Figure:
    """Draw the conditions, each beat's heart rate with the corrected beats, and RMSSD."""
    names = list(result.condition_spans)[: 2 * _MOST_CONDITIONS]
    ratios = [0.22 * len(names)] * bool(names) + [3, 1.3]
    figure, axes = panels(
        FULL_WIDTH, sum(ratios) + 1, len(ratios), sharex=True, height_ratios=ratios
    )
    start, duration_s = result.found.start, result.found.duration_s
    # With a clock, the axis counts hours and shows times of day.
    unit_s, unit = (3600, "Hours") if start or duration_s > 7200 else (60, "Minutes")
    for row, name in enumerate(names):
        bars = [(a / unit_s, (b - a) / unit_s) for a, b in result.condition_spans[name]]
        axes[0].broken_barh(bars, (row - 0.4, 0.8), color=_colour_of(result, name), linewidth=0)
    if names:
        axes[0].set_yticks(range(len(names)), [_short(name) for name in names])
        axes[0].set_ylim(len(names) - 0.5, -0.5)
    _draw_heart_rate(axes[-2], result, unit_s)
    _draw_windows(axes[-1], result, "rmssd_ms", unit_s)
    axes[-1].set(ylabel="RMSSD (ms)", xlim=(0, duration_s / unit_s), ylim=(0, None))
    if start:
        label_time_axis(axes[-1], start.clock_s)
    else:
        axes[-1].set_xlabel(f"{unit} from the start of the recording")
    return figure


def _draw_heart_rate(axes: Axes, result: HeartResult, unit_s: float) -> None:
    beats, intervals = result.corrected, result.corrected.intervals
    bpm = 60 / intervals.lengths_s
    dots: dict[str, Any] = {
        "linestyle": "",
        "marker": ".",
        "markersize": 2.5 if len(bpm) < 3000 else 1,
    }
    for mask, colour, label in (
        (intervals.is_nn, SKY, "normal"),
        (intervals.is_irregular, ORANGE, "irregular rhythm"),
    ):
        if mask.any():
            place = (intervals.ends_s[mask] / unit_s, bpm[mask])
            axes.plot(*place, color=colour, label=label, rasterized=True, **dots)
    for kind, (marker, colour) in _MARKS.items():
        if len(times_s := beats.times_s[beats.kinds == kind]):
            place = (times_s / unit_s, np.interp(times_s, intervals.ends_s, bpm))
            label = f"{kind} ({len(times_s):,})"
            axes.plot(*place, marker, color=colour, markersize=3, label=label, rasterized=True)
    if len(beats.unusable_s):
        bars = [(a / unit_s, (b - a) / unit_s) for a, b in beats.unusable_s]
        style: dict[str, Any] = {
            "color": GREY,
            "alpha": 0.35,
            "linewidth": 0.3,
            "label": "unusable",
        }
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), **style)
    _draw_windows(axes, result, "heart_rate_bpm", unit_s, "a window's mean")
    if intervals.is_usable.any():
        low, high = np.quantile(bpm[intervals.is_usable], [0.0005, 0.9995])
        axes.set_ylim(0.9 * low, 1.1 * high)
    axes.set_ylabel("Heart rate (bpm)")
    axes.legend(markerscale=2, **_LEGEND)


def _draw_windows(
    axes: Axes, result: HeartResult, key: str, unit_s: float, label: str | None = None
) -> None:
    rows = result.window_rows
    starts = np.array([row["onset_s"] for row in rows]) / unit_s
    ends = starts + np.array([row["duration_s"] for row in rows]) / unit_s
    values = np.repeat([row[key] for row in rows], 2)
    axes.plot(
        np.column_stack([starts, ends]).ravel(), values, color="black", linewidth=1, label=label
    )
    axes.update_datalim([(0, 1.1 * np.nanmax(values, initial=1))])


@styled()
def spectra(result: HeartResult, by_name: dict[str, Spectrum]) -> Figure:
    """Draw the spectrum of each condition, or of the whole recording under the name ''."""
    figure, (axes,) = panels(6.2, 3.8)
    is_shown = (BANDS_HZ["vlf"][0] <= FREQUENCIES_HZ) & (FREQUENCIES_HZ <= 0.5)
    for name, spectrum in by_name.items():
        colour = _colour_of(result, name) if name else BLUE
        axes.plot(FREQUENCIES_HZ[is_shown], spectrum.density[is_shown], color=colour, linewidth=1)
    for band, (low, high) in BANDS_HZ.items():
        axes.axvline(high, color=GREY, linewidth=0.6)
        place = {"transform": axes.get_xaxis_transform(), "ha": "center"}
        axes.text((low + high) / 2, 1.01, band.upper(), **place)
    if any(spectrum.power("hf") > 1e-6 for spectrum in by_name.values()):
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], axes.get_ylim()[1] / 1e6))
        # The default labels are formulas, which this style does not parse.
        axes.yaxis.set_major_formatter("{x:,.7g}")
        axes.yaxis.set_minor_formatter("")
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (ms²/Hz)", xlim=(0, 0.5))
    if "" not in by_name:
        # Given apart, a name that begins with an underscore is shown too.
        axes.legend(axes.lines[: len(by_name)], [_short(name) for name in by_name], fontsize=8)
    return figure


@styled()
def poincare(result: HeartResult, pairs_ms: Values) -> Figure:
    """Draw each normal interval against the next, with the ellipse of SD1 and SD2."""
    figure, (axes,) = panels(4, 3.8)
    size, alpha = (3, 0.6) if len(pairs_ms) < 3000 else (1.5, 0.25)
    axes.plot(*pairs_ms.T, ".", color=BLUE, markersize=size, alpha=alpha, rasterized=True)
    angles = np.linspace(0, 2 * np.pi, 100)
    along, across = result.whole["sd2_ms"] * np.cos(angles), result.whole["sd1_ms"] * np.sin(angles)
    outline = pairs_ms.mean() + np.array([along - across, along + across]) / np.sqrt(2)
    axes.plot(*outline, color=RED, linewidth=1.2)
    limits = (pairs_ms.min() - 20, pairs_ms.max() + 20)
    axes.plot(limits, limits, color=GREY, linewidth=0.6)
    axes.set(xlim=limits, ylim=limits, xlabel="An interval (ms)", ylabel="The next (ms)")
    axes.set_aspect("equal")
    return figure


def doubtful_places(result: HeartResult) -> list[tuple[float, str]]:
    """Return the start and the title of each strip: some of each kind of doubt, and a usual one."""
    beats, intervals = result.corrected, result.corrected.intervals
    times_s = {kind: beats.times_s[beats.kinds == kind] for kind in (INSERTED, EXTRA, ECTOPIC)}
    times_s["unusable"] = merged(beats.unusable_s)[:, 0]
    times_s["irregular rhythm"] = intervals.ends_s[intervals.is_irregular]
    places: list[tuple[float, str]] = []
    last_s = max(result.found.duration_s - _STRIP_S, 0)

    def add(candidates_s: Values, share: float, title: str) -> None:
        if len(candidates_s):
            start_s = np.clip(
                candidates_s[int(share * len(candidates_s))] - _STRIP_S / 2, 0, last_s
            )
            if all(abs(start_s - other_s) >= _STRIP_S for other_s, _ in places):
                places.append((float(start_s), title))

    for share in (0.5, 0.1, 0.9, 0.3, 0.7):
        for title, candidates_s in times_s.items():
            if len(places) < _MOST_STRIPS - 1:
                add(candidates_s, share, title)
    add(intervals.ends_s[intervals.is_nn], 0.4, "normal, for comparison")
    return sorted(places)


@styled()
def strips(result: HeartResult, places: list[tuple[float, str]]) -> Figure:
    """Draw ten seconds of ECG at each place, with a mark above each beat."""
    ecg, beats = result.ecg, result.corrected
    assert ecg is not None
    figure, all_axes = panels(FULL_WIDTH, 1.25 * len(places) + 0.6, len(places))
    for axes, (start_s, title) in zip(all_axes, places, strict=True):
        first = round(start_s * ecg.rate)
        samples = ecg.samples[first : first + round(_STRIP_S * ecg.rate)]
        times_s = (first + np.arange(len(samples))) / ecg.rate
        axes.plot(times_s, samples / (1000 if ecg.unit else 1), color="black", linewidth=0.6)
        axes.margins(y=0.25)
        on_axis = axes.get_xaxis_transform()
        is_near = np.abs(beats.times_s - start_s - _STRIP_S / 2) < _STRIP_S / 2
        for kind, (marker, colour) in ({NORMAL: ("v", SKY)} | _MARKS).items():
            marks_s = beats.times_s[is_near & (beats.kinds == kind)]
            style = {"color": colour, "markersize": 5, "label": kind, "transform": on_axis}
            axes.plot(marks_s, np.full(len(marks_s), 0.93), marker, **style)
        for span in beats.unusable_s:
            if span[0] < start_s + _STRIP_S and span[1] > start_s:
                axes.axvspan(*span, color=GREY, alpha=0.25, linewidth=0)
        clock = clock_time_at(result.found.start, round(start_s))
        axes.set_title(", ".join(filter(None, [title.capitalize(), clock])), loc="left")
        axes.set(xlim=(start_s, start_s + _STRIP_S), ylabel="mV" if ecg.unit else "")
        axes.ticklabel_format(axis="x", useOffset=False)
    all_axes[0].legend(**_LEGEND)
    all_axes[-1].set_xlabel("Seconds from the start of the recording")
    return figure


def _colour_of(result: HeartResult, condition: str) -> str:
    return _CONDITION_COLOURS[list(result.condition_spans).index(condition) % _MOST_CONDITIONS]


def _short(name: str) -> str:
    printable = "".join(c if c.isprintable() else " " for c in name)
    return printable if len(printable) <= 24 else f"{printable[:21]}..."

"""The overview as SVG. Loading matplotlib and drawing with it takes longer than scoring a night."""

import base64
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape

from vigilab.reports import look
from vigilab.scoring.overview.content import (
    HEART_TITLE,
    MINUTES_TITLE,
    POWER_TITLE,
    HeartRate,
    Overview,
    Span,
)
from vigilab.scoring.overview.spectrogram import Spectrogram, colour_scale_png

_LINE = 14


@dataclass(frozen=True)
class Layout:
    """A picture's measures in pixels: its width, its panels' sides, and the gap between panels.

    A narrow picture has no margins for titles and legends, so they stand above their panels.
    """

    width: int
    left: int
    right: int
    gap: int
    is_narrow: bool = False


WIDE = Layout(width=1020, left=88, right=930, gap=16)
NARROW = Layout(width=350, left=34, right=334, gap=28, is_narrow=True)


@dataclass(frozen=True)
class _Panel:
    """A strip of the picture, in pixels, whose width spans the hours in `limits_h`."""

    layout: Layout
    top: float
    height: float
    limits_h: Span

    def x(self, hours: float) -> float:
        """Return the pixel of a time, which is clipped to the panel."""
        first, last = self.limits_h
        share = min(max((hours - first) / (last - first), 0), 1)
        return round(self.layout.left + (self.layout.right - self.layout.left) * share, 2)

    def y(self, share: float) -> float:
        """Return the pixel of a share of the height, from 0 at the bottom to 1 at the top."""
        return round(self.top + self.height * (1 - share), 1)

    def rows(self, names: Sequence[str]) -> dict[str, float]:
        """Return the y of the middle of each named row, from the top."""
        return {name: self.y(1 - (row + 0.5) / len(names)) for row, name in enumerate(names)}

    def bar(self, span: Span, top: float, height: float, style: str) -> str:
        left, right = map(self.x, span)
        return f'<rect x="{left}" y="{top}" width="{right - left:.2f}" height="{height}" {style}/>'

    def axes(self, title: str, ticks: dict[str, float]) -> Iterator[str]:
        """Draw both axes, with a title and labelled ticks on the vertical one."""
        left = self.layout.left
        yield _line(f"M{left} {self.top}V{self.y(0)}H{self.layout.right}")
        if self.layout.is_narrow:
            yield _text(left, self.top - 9, title, size=12)
        else:
            yield _upright(left - 48, self.y(0.5), title)
        for name, y in ticks.items():
            yield _line(f"M{left} {y}h-4") + _text(left - 7, y, name, "end")


def as_svg(shown: Overview, data_name: str, layout: Layout = WIDE) -> str:
    """Draw the overview as an SVG document, with `data_name` in its corner."""
    limits_h = (float(shown.edges_h[0]), float(shown.edges_h[-1]))
    flag_height = 2 * _LINE if layout.is_narrow else _LINE
    heights = [96] * len(shown.traces) + [96, 144, flag_height * len(shown.flags)]
    width, gap = layout.width, layout.gap
    stamp = look.wrapped(data_name, partial(_fits, width))
    first_top = 8 + gap + _LINE * (len(stamp) - 1)
    tops = itertools.accumulate((height + gap for height in heights), initial=first_top)
    panels = [_Panel(layout, *place, limits_h) for place in zip(tops, heights, strict=False)]
    lines = (_text(width - 4, 8 + _LINE * row, line, "end") for row, line in enumerate(stamp))
    parts = [f'<g fill="{look.GREY}">{"".join(lines)}</g>']
    red = f'class="difference" fill="{look.RED}" opacity="0.45"'
    for panel, trace, spans in zip(panels, shown.traces, shown.differences, strict=False):
        parts += (panel.bar(span, panel.top, panel.height, red) for span in spans)
        parts += _hypnogram(panel, shown, *trace)
    parts += _probabilities(panels[-3], shown)
    if isinstance(shown.signal, HeartRate):
        parts += _heart_rate(panels[-2], shown.signal, shown.edges_h.tolist())
    else:
        parts += _spectrogram(panels[-2], shown.signal)
    parts += _flags(panels[-1], shown)
    parts += _time_axis(panels, shown)
    height = panels[-1].y(0) + 44
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="10">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _fits(width: int, line: str) -> bool:
    """Return whether a line of 10-pixel text fits. The viewer picks the font, so this errs wide."""
    is_narrow = (c.isascii() and not c.isupper() and c not in "mw@%" for c in line)
    return sum(6.5 if narrow else 10 for narrow in is_narrow) <= width - 8


def _hypnogram(
    panel: _Panel, shown: Overview, title: str, stages: list[str], colour: str
) -> Iterator[str]:
    """Draw a hypnogram, whose line breaks where a window has no class."""
    for span in shown.out_of_bed:
        yield panel.bar(span, panel.top, panel.height, f'fill="{look.YELLOW}" opacity="0.3"')
    rows = panel.rows(look.stage_order(list(shown.fills)))
    steps = []
    end = 0
    is_joined = False
    for stage, run in itertools.groupby(stages):
        start, end = end, end + len(list(run))
        if stage in rows:
            left, right = panel.x(shown.edges_h[start]), panel.x(shown.edges_h[end])
            steps.append(f"{'L' if is_joined else 'M'}{left} {rows[stage]}H{right}")
        is_joined = stage in rows
    yield f'<path class="stages" d="{"".join(steps)}" fill="none" stroke="{colour}"/>'
    yield from panel.axes(title, rows)


def _probabilities(panel: _Panel, shown: Overview) -> Iterator[str]:
    """Draw the stacked probabilities, painting each class's running total over the larger ones."""
    rights = [panel.x(hours) for hours in shown.edges_h[1:].tolist()]
    totals = shown.probabilities.cumsum(axis=1).T.tolist()
    for total, fill in reversed(list(zip(totals, shown.fills.values(), strict=True))):
        steps = "".join(f"V{panel.y(share)}H{x}" for share, x in zip(total, rights, strict=True))
        outline = f"M{panel.layout.left} {panel.y(0)}{steps}V{panel.y(0)}"
        yield f'<path class="total" d="{outline}" fill="{fill}"/>'
    for place, (name, y) in enumerate(panel.rows(list(shown.fills)).items()):
        x = panel.layout.right + 10
        if panel.layout.is_narrow:
            step = 220 // len(shown.fills)
            x, y = panel.layout.left + 78 + step * place, panel.top - 9
        yield f'<path d="M{x} {y}h12" stroke="{shown.fills[name]}" stroke-width="8"/>'
        yield _text(x + 15, y, name)
    yield from panel.axes("Probability", {f"{share:g}": panel.y(share) for share in (0, 0.5, 1)})


def _heart_rate(panel: _Panel, heart_rate: HeartRate, edges_h: list[float]) -> Iterator[str]:
    """Draw a step for each window. The line breaks where a window has no heart rate."""
    low, high = heart_rate.limits
    steps = []
    is_joined = False
    for bpm, span in zip(heart_rate.bpm.tolist(), itertools.pairwise(edges_h), strict=True):
        if not math.isnan(bpm):
            left, right = map(panel.x, span)
            y = panel.y((bpm - low) / (high - low))
            steps.append(f"{'L' if is_joined else 'M'}{left} {y}H{right}")
        is_joined = not math.isnan(bpm)
    yield f'<path class="heart-rate" d="{"".join(steps)}" fill="none" stroke="{look.RED}"/>'
    ticks = {f"{bpm:g}": panel.y((bpm - low) / (high - low)) for bpm in _round_values(low, high, 6)}
    yield from panel.axes(HEART_TITLE, ticks)


def _spectrogram(panel: _Panel, spectrogram: Spectrogram) -> Iterator[str]:
    left, right = panel.layout.left, panel.layout.right
    # Smoothing would blur a few wide windows, and without it narrow ones would be skipped.
    is_sharp = 2 * len(spectrogram.decibels) < right - left
    yield _image(spectrogram.png(), panel, left, right - left, is_sharp)
    top_hz = spectrogram.top_hz
    ticks = {f"{hz:g}": panel.y(hz / top_hz) for hz in _round_values(0, top_hz, 4)}
    if panel.layout.is_narrow:
        yield from panel.axes("Frequency (Hz); yellow is more power", ticks)
        return
    yield from panel.axes("Frequency (Hz)", ticks)
    yield _image(colour_scale_png(), panel, right + 10, 12, is_sharp=True)
    low, high = spectrogram.decibel_range
    for value in _round_values(low, high, 5):
        y = panel.y((value - low) / (high - low))
        yield _line(f"M{right + 22} {y}h3") + _text(right + 28, y, f"{value:g}")
    yield _upright(right + 66, panel.y(0.5), POWER_TITLE)


def _flags(panel: _Panel, shown: Overview) -> Iterator[str]:
    rows, is_narrow = panel.rows(list(shown.flags)), panel.layout.is_narrow
    style = f'class="flag" fill="{look.GREY}" stroke="{look.GREY}" stroke-width="0.3"'
    for name, spans in shown.flags.items():
        top = rows[name] if is_narrow else rows[name] - 5
        yield from (panel.bar(span, top, 10, style) for span in spans)
        if is_narrow:
            yield _text(panel.layout.left + 4, top - 7, name)
    yield from panel.axes("Flags", {}) if is_narrow else panel.axes("", rows)


def _time_axis(panels: list[_Panel], shown: Overview) -> Iterator[str]:
    last, layout = panels[-1], panels[-1].layout
    most_steps = 6 if layout.is_narrow else 13
    ticks: Iterable[tuple[float, str]]
    if shown.counts_minutes:
        minutes = _round_values(60 * last.limits_h[0], 60 * last.limits_h[1], most_steps - 1)
        ticks, title = ((value / 60, f"{value:g}") for value in minutes), MINUTES_TITLE
    elif shown.clock_s is None:
        title = look.HOURS_TITLE
        ticks = ((hours, f"{hours:g}") for hours in _round_values(*last.limits_h, most_steps - 1))
    else:
        title = look.CLOCK_TITLE
        ticks = zip(*look.clock_ticks(shown.clock_s, last.limits_h, most_steps), strict=True)
    for hours, text in ticks:
        yield _line("".join(f"M{last.x(hours)} {panel.y(0)}v4" for panel in panels))
        yield _text(last.x(hours), last.y(0) + 13, text, "middle", 12)
    yield _text((layout.left + layout.right) / 2, last.y(0) + 32, title, "middle", 12)


def _round_values(low: float, high: float, most_steps: int) -> list[float]:
    """Return ticks from `low` to `high`, in steps of 1, 2 or 5 times a power of ten."""
    least = (high - low) / most_steps
    unit = 10 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _image(png: bytes, panel: _Panel, left: float, width: float, is_sharp: bool) -> str:
    sharp = ' style="image-rendering:pixelated"' if is_sharp else ""
    return (
        f'<image x="{left}" y="{panel.top}" width="{width}" height="{panel.height}"{sharp} '
        'preserveAspectRatio="none" '
        f'href="data:image/png;base64,{base64.b64encode(png).decode()}"/>'
    )


def _line(path: str) -> str:
    return f'<path d="{path}" fill="none" stroke="black"/>'


def _text(x: float, y: float, text: str, anchor: str = "start", size: int = 10) -> str:
    # XML cannot hold every character that a file's name can.
    legal = "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)
    place = f'x="{x}" y="{y}" dy="0.35em" text-anchor="{anchor}"'
    return f'<text {place} font-size="{size}">{escape(legal)}</text>'


def _upright(x: float, y: float, text: str) -> str:
    """Draw text that reads from bottom to top."""
    return f'<g transform="rotate(-90 {x} {y})">{_text(x, y, text, "middle", 12)}</g>'

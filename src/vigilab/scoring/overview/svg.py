"""The overview as SVG. Loading matplotlib and drawing with it takes longer than scoring a night."""

import base64
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from vigilab.reports import look
from vigilab.scoring.overview.content import POWER_TITLE, Overview, Span

_WIDTH, _LEFT, _RIGHT = 1020, 88, 930
_GAP, _LINE = 16, 14
_VIRIDIS = "440154 472d7b 3b528b 2c728e 21918c 28ae80 5ec962 addc30 fde725"
_EMPTY = 255  # the palette's index for an empty window; the lower ones are powers
_MOST_COLUMNS = 8192  # browsers refuse a far wider image


@dataclass(frozen=True)
class _Panel:
    """A strip of the picture, in pixels, whose width spans the hours in `limits_h`."""

    top: float
    height: float
    limits_h: Span

    def x(self, hours: float) -> float:
        """Return the pixel of a time, which is clipped to the panel."""
        first, last = self.limits_h
        return round(_LEFT + (_RIGHT - _LEFT) * min(max((hours - first) / (last - first), 0), 1), 2)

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
        yield _line(f"M{_LEFT} {self.top}V{self.y(0)}H{_RIGHT}")
        yield _upright(_LEFT - 48, self.y(0.5), title)
        for name, y in ticks.items():
            yield _line(f"M{_LEFT} {y}h-4") + _text(_LEFT - 7, y, name, "end")


def as_svg(shown: Overview, data_name: str) -> str:
    """Draw the overview as an SVG document, with `data_name` in its corner."""
    limits_h = (float(shown.edges_h[0]), float(shown.edges_h[-1]))
    heights = [96] * len(shown.traces) + [96, 144, _LINE * len(shown.flags)]
    stamp = look.wrapped(data_name, _fits_the_width)
    first_top = 24 + _LINE * (len(stamp) - 1)
    tops = itertools.accumulate((height + _GAP for height in heights), initial=first_top)
    panels = [_Panel(top, height, limits_h) for top, height in zip(tops, heights, strict=False)]
    lines = (_text(_WIDTH - 4, 8 + _LINE * row, line, "end") for row, line in enumerate(stamp))
    parts = [f'<g fill="{look.GREY}">{"".join(lines)}</g>']
    red = f'class="difference" fill="{look.RED}" opacity="0.45"'
    for panel, trace, spans in zip(panels, shown.traces, shown.differences, strict=False):
        parts += (panel.bar(span, panel.top, panel.height, red) for span in spans)
        parts += _hypnogram(panel, shown, *trace)
    parts += _probabilities(panels[-3], shown)
    parts += _spectrogram(panels[-2], shown)
    parts += _flags(panels[-1], shown)
    parts += _time_axis(panels, shown.clock_s)
    height = panels[-1].y(0) + 44
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        f'viewBox="0 0 {_WIDTH} {height}" font-family="sans-serif" font-size="10">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _fits_the_width(line: str) -> bool:
    """Return whether a line of 10-pixel text fits. The viewer picks the font, so this errs wide."""
    is_narrow = (c.isascii() and not c.isupper() and c not in "mw@%" for c in line)
    return sum(6.5 if narrow else 10 for narrow in is_narrow) <= _WIDTH - 8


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
        yield f'<path class="total" d="M{_LEFT} {panel.y(0)}{steps}V{panel.y(0)}" fill="{fill}"/>'
    for name, y in panel.rows(list(shown.fills)).items():
        yield f'<path d="M{_RIGHT + 10} {y}h12" stroke="{shown.fills[name]}" stroke-width="8"/>'
        yield _text(_RIGHT + 28, y, name)
    yield from panel.axes("Probability", {f"{share:g}": panel.y(share) for share in (0, 0.5, 1)})


def _spectrogram(panel: _Panel, shown: Overview) -> Iterator[str]:
    low, high = shown.decibel_range
    shares = np.clip((shown.decibels.T[::-1] - low) / (high - low), 0, 1)
    colours = np.nan_to_num(np.rint(shares * (_EMPTY - 1)), nan=_EMPTY)
    yield _image(colours, panel, _LEFT, _RIGHT - _LEFT)
    ticks = {f"{hz:g}": panel.y(hz / shown.top_hz) for hz in _round_values(0, shown.top_hz, 4)}
    yield from panel.axes("Frequency (Hz)", ticks)
    yield _image(np.arange(_EMPTY)[::-1, None], panel, _RIGHT + 10, 12)
    for value in _round_values(low, high, 5):
        y = panel.y((value - low) / (high - low))
        yield _line(f"M{_RIGHT + 22} {y}h3") + _text(_RIGHT + 28, y, f"{value:g}")
    yield _upright(_RIGHT + 66, panel.y(0.5), POWER_TITLE)


def _flags(panel: _Panel, shown: Overview) -> Iterator[str]:
    rows = panel.rows(list(shown.flags))
    style = f'class="flag" fill="{look.GREY}" stroke="{look.GREY}" stroke-width="0.3"'
    for name, spans in shown.flags.items():
        yield from (panel.bar(span, rows[name] - 5, 10, style) for span in spans)
    yield from panel.axes("", rows)


def _time_axis(panels: list[_Panel], clock_s: float | None) -> Iterator[str]:
    last = panels[-1]
    ticks: Iterable[tuple[float, str]]
    if clock_s is None:
        ticks = ((hours, f"{hours:g}") for hours in _round_values(*last.limits_h, 12))
    else:
        ticks = zip(*look.clock_ticks(clock_s, last.limits_h), strict=True)
    for hours, text in ticks:
        yield _line("".join(f"M{last.x(hours)} {panel.y(0)}v4" for panel in panels))
        yield _text(last.x(hours), last.y(0) + 13, text, "middle", 12)
    title = look.HOURS_TITLE if clock_s is None else look.CLOCK_TITLE
    yield _text((_LEFT + _RIGHT) / 2, last.y(0) + 32, title, "middle", 12)


def _round_values(low: float, high: float, most_steps: int) -> list[float]:
    """Return ticks from `low` to `high`, in steps of 1, 2 or 5 times a power of ten."""
    least = (high - low) / most_steps
    unit = 10 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= least)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _image(colours: NDArray[np.generic], panel: _Panel, left: float, width: float) -> str:
    """Embed palette indices of shape (rows, columns) as a PNG image."""
    anchors = np.frombuffer(bytes.fromhex(_VIRIDIS), np.uint8).reshape(-1, 3)
    places = np.linspace(0, len(anchors) - 1, _EMPTY)
    palette = np.column_stack([np.interp(places, range(len(band)), band) for band in anchors.T])
    kept = colours[:, :: math.ceil(colours.shape[1] / _MOST_COLUMNS)]
    image = Image.fromarray(kept.astype(np.uint8))
    image.putpalette(palette.round().astype(np.uint8).tobytes() + b"\xff\xff\xff")
    png = io.BytesIO()
    image.save(png, "png", compress_level=1)
    # Smoothing would blur a few wide windows, and without it narrow ones would be skipped.
    sharp = ' style="image-rendering:pixelated"' if 2 * kept.shape[1] < width else ""
    return (
        f'<image x="{left}" y="{panel.top}" width="{width}" height="{panel.height}"{sharp} '
        'preserveAspectRatio="none" '
        f'href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'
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

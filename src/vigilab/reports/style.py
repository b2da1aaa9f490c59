"""One look for every plot. No global matplotlib state is touched."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.rcsetup import cycler
from matplotlib.textpath import text_to_path

from vigilab.reports.look import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, YELLOW, wrapped

COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, "#000000", YELLOW)
FULL_WIDTH = 10.6

_STAMP_POINTS = 7
_STAMP_LINE_INCHES = 0.115
_STAMP_SHARE = 0.92  # of the width, since text drawn in pixels comes out wider than measured

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "text.parse_math": False,  # a user's file name may hold a dollar sign
    "svg.hashsalt": "vigilab",
    "pdf.fonttype": 42,
}


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style inside a `with` block, or as the decorator of a function that draws."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure, whose size is in inches, and its axes as a flat array."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


@styled()
def stamp(figure: Figure, data_name: str) -> None:
    """Name the data in the figure itself, since figures travel without their captions.

    A long name takes several lines, by which the figure grows.
    """
    font, room_points = (
        FontProperties(size=_STAMP_POINTS),
        72 * _STAMP_SHARE * figure.get_figwidth(),
    )

    def fits(line: str) -> bool:
        return text_to_path.get_text_width_height_descent(line, font, False)[0] <= room_points

    text = "\n".join(wrapped(data_name, fits))
    added_lines = text.count("\n") - figure.get_suptitle().count("\n")
    figure.set_figheight(figure.get_figheight() + added_lines * _STAMP_LINE_INCHES)
    figure.suptitle(text, x=0.995, ha="right", fontsize=_STAMP_POINTS, color=GREY)


@styled()
def render(figure: Figure, file_format: str) -> bytes:
    """Return a figure as the content of a file. It holds no date, so it is the same each time."""
    content = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    figure.savefig(content, format=file_format, dpi=150, metadata=undated)
    return content.getvalue()

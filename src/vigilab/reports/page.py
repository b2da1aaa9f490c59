"""Tables and plots, and the self-contained HTML page that shows them."""

import base64
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar
from urllib.parse import quote

import jinja2
import rich.box
import rich.table
from rich.console import Console, JustifyMethod

from vigilab.system.console import results
from vigilab.system.files import write_bytes
from vigilab.system.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FigureMaker = Callable[[], "Figure"]
_NUMBER = re.compile(r"[-+]?[\d.]+(e[+-]\d+)?%?( \([\d.]+\))?|N/A|\N{EN DASH}|")
_UNBOUNDED = Console(width=240, markup=False, highlight=False, emoji=False)


def shown(value: object) -> str:
    """Format a value for a table: a dash if it is undefined, and three decimals for a float."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "\N{EN DASH}"
    if isinstance(value, float):
        return f"{value:.1e}" if 0 < value < 0.0005 else f"{value:z.3f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


@dataclass(frozen=True)
class Link:
    """A cell that leads to a file beside the page."""

    text: str
    file: str

    @property
    def href(self) -> str:
        return "./" + quote(self.file, errors="surrogateescape")

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class PlusMinus:
    """A cell that shows a mean with its standard deviation, or alone if that is undefined."""

    mean: float
    sd: float

    def __str__(self) -> str:
        if math.isnan(self.sd):
            return shown(self.mean)
        return f"{shown(self.mean)} \N{PLUS-MINUS SIGN} {self.sd:.3f}"


@dataclass(frozen=True)
class TextBlock:
    """A paragraph of a page."""

    text: str

    kind: ClassVar[str] = "text"


@dataclass(frozen=True)
class Table:
    """A table of a page. `name` names its exported files, and a `folded` one opens on a click.

    `as_csv` is written to the CSV file in this table's place, where that needs plain numbers.
    """

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    folded: bool = False
    as_csv: "Table | None" = None

    kind: ClassVar[str] = "table"

    def is_text(self, column: int) -> bool:
        """Return whether a column is aligned left: the first is, and any that holds words."""
        cells = (row[column] for row in self.rows)
        return column == 0 or any(
            isinstance(cell, str) and not _NUMBER.fullmatch(cell) for cell in cells
        )

    @property
    def text_columns(self) -> list[int]:
        return [column for column in range(len(self.header)) if self.is_text(column)]

    @property
    def has_deviations(self) -> bool:
        """Whether any cell is a mean with its SD, which makes a table wide."""
        return any(isinstance(cell, PlusMinus) for row in self.rows for cell in row)

    def unless_empty(self) -> list["Table"]:
        """Return a list that holds this table, or nothing if the table has no rows."""
        return [self] if self.rows else []

    def print(self) -> None:
        """Print the table to the terminal, without its caption."""
        # In a log file nothing limits the width, and a cut number would be lost.
        console = results if results.is_terminal else _UNBOUNDED
        for columns in self._parts_within(console.width):
            table = rich.table.Table(box=rich.box.SIMPLE_HEAD)
            for column in columns:
                side: JustifyMethod = "left" if self.is_text(column) else "right"
                table.add_column(self.header[column], justify=side, overflow="fold")
            for row in self.rows:
                table.add_row(*(shown(row[column]) for column in columns))
            console.print(table)

    def _parts_within(self, width: int) -> list[list[int]]:
        """Divide the columns of a table with SDs into parts that fit, each with the row's name."""
        if not self.has_deviations:
            return [list(range(len(self.header)))]
        widths = [
            3 + max(map(len, map(shown, cells)))
            for cells in zip(self.header, *self.rows, strict=True)
        ]
        parts = [[0, 1]]
        for column in range(2, len(widths)):
            if sum(widths[index] for index in (*parts[-1], column)) >= width:
                parts.append([0])
            parts[-1].append(column)
        return parts


@dataclass(frozen=True)
class Plot:
    """A matplotlib figure of a page. `name` names its exported file."""

    name: str
    caption: str
    figure: "Figure"

    kind: ClassVar[str] = "plot"

    @cached_property
    def svg(self) -> bytes:
        return self.rendered("svg")

    def rendered(self, file_format: str) -> bytes:
        """Return the content of a file in a format such as "svg", "pdf" or "png"."""
        from vigilab.reports.style import render

        return render(self.figure, file_format)

    @property
    def data_uri(self) -> str:
        return _data_uri(self.svg)

    @property
    def narrow_data_uri(self) -> str | None:
        """Another drawing for a phone's screen, if the plot has one."""
        return None

    def stamp_with(self, data_name: str) -> None:
        """Write the data's name into the figure."""
        from vigilab.reports.style import stamp

        stamp(self.figure, data_name)


class DrawnPlot(Plot):
    """A plot that draws its own SVG, without matplotlib, unless someone has taken its `figure`."""

    _as_svg: Callable[[str], str]
    _as_narrow_svg: Callable[[str], str] | None
    _as_figure: _FigureMaker
    _data_name = ""

    @classmethod
    def of(
        cls,
        name: str,
        caption: str,
        as_svg: Callable[[str], str],
        as_figure: _FigureMaker,
        as_narrow_svg: Callable[[str], str] | None = None,
    ) -> Plot:
        """Return a plot that is drawn only when needed. `as_svg` takes the data's name."""
        plot = cls.__new__(cls)  # `__init__` would need the figure
        vars(plot).update(name=name, caption=caption, _as_svg=as_svg, _as_figure=as_figure)
        vars(plot).update(_as_narrow_svg=as_narrow_svg)
        return plot

    @cached_property
    def figure(self) -> "Figure":
        vars(self)["figure"] = self._as_figure()
        self.stamp_with(self._data_name)
        return self.figure

    @cached_property
    def svg(self) -> bytes:
        is_taken = "figure" in vars(self)
        return self.rendered("svg") if is_taken else self._as_svg(self._data_name).encode()

    @property
    def narrow_data_uri(self) -> str | None:
        if self._as_narrow_svg is None or "figure" in vars(self):
            return None
        return _data_uri(self._as_narrow_svg(self._data_name).encode())

    def stamp_with(self, data_name: str) -> None:
        self._data_name = data_name
        if "figure" in vars(self):
            super().stamp_with(data_name)


def _data_uri(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


@dataclass(frozen=True)
class Section:
    """A heading and its items. A page omits a section that has no items."""

    heading: str
    items: Sequence[Table | Plot | TextBlock]


@dataclass(frozen=True)
class Page:
    """A self-contained HTML page.

    `headline` holds the numbers shown large at the top. `data_name` is stamped on every plot.
    """

    title: str
    subtitle: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    headline: Mapping[str, object] = field(default_factory=dict)
    data_name: str = ""

    def __post_init__(self) -> None:
        for item in self.items:
            if isinstance(item, Plot):
                item.stamp_with(self.data_name)

    @property
    def items(self) -> list[Table | Plot]:
        """The tables and plots of all sections."""
        items = (item for section in self.sections for item in section.items)
        return [item for item in items if not isinstance(item, TextBlock)]

    def html(self) -> str:
        """Return the page as HTML, with its plots embedded."""
        loader = jinja2.PackageLoader("vigilab.reports", ".")
        environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        template = environment.get_template("page.html.jinja")
        return template.render(page=self, shown=shown, version=__version__)

    def html_bytes(self) -> bytes:
        """Return the content of the page's file."""
        return self.html().encode("utf-8", "backslashreplace")

    def write(self, path: Path) -> None:
        """Write the page as one HTML file."""
        write_bytes(path, self.html_bytes())

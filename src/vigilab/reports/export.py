"""A page's tables as CSV and LaTeX, and its plots as SVG and PDF."""

from collections.abc import Sequence
from pathlib import Path

from vigilab.reports.page import Page, Plot, Table, shown
from vigilab.system.files import write_bytes, write_csv, write_text

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "\n": " ",
    "\N{EN DASH}": "--",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
}


def export(page: Page, folder: Path, figure_formats: tuple[str, ...] = ("svg",)) -> None:
    """Write the page's tables into `folder`/tables, and its plots into `folder`/figures."""
    for item in page.items:
        if isinstance(item, Plot):
            for suffix in figure_formats:
                content = item.svg if suffix == "svg" else item.rendered(suffix)
                write_bytes(folder / "figures" / f"{item.name}.{suffix}", content)
        else:
            numbers = item.as_csv or item
            write_csv(folder / "tables" / f"{item.name}.csv", numbers.header, numbers.rows)
            write_text(folder / "tables" / f"{item.name}.tex", as_latex(item, page.title))


def as_latex(table: Table, title: str) -> str:
    """Return a table as LaTeX for the booktabs package, with `title` before its caption."""

    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    def line(cells: Sequence[object]) -> str:
        return " & ".join(escaped(shown(cell)) for cell in cells) + r" \\"

    alignment = "".join("l" if table.is_text(i) else "r" for i in range(len(table.header)))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escaped(f'{title}. {table.caption}')}}}",
        *([r"\footnotesize\setlength{\tabcolsep}{3pt}"] if table.has_deviations else []),
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        line(table.header),
        r"\midrule",
        *map(line, table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"

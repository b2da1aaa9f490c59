"""`vigilab compare`: rank runs, and test their differences."""

from collections.abc import Sequence
from pathlib import Path

from vigilab.evaluation.results import Results
from vigilab.reports.comparison import Comparison
from vigilab.reports.export import export
from vigilab.runs.folder import RunFolder
from vigilab.system.console import results as terminal


def compare(
    runs: Sequence[Path | str],
    out: Path | str,
    metric: str | None = None,
    figure_formats: tuple[str, ...] = ("svg",),
) -> Comparison:
    """Write `out`/comparison.html, with its tables and figures beside it."""
    comparison = Comparison.of([Results.gather(RunFolder.open(run)) for run in runs], metric)
    page, path = comparison.page(), Path(out) / "comparison.html"
    page.write(path)
    export(page, Path(out), figure_formats)
    for table in (comparison.ranking, *comparison.paired, *comparison.over_folds):
        terminal.print(table.caption, soft_wrap=True)
        table.print()
    for warning in comparison.warnings:
        terminal.print(warning, style="yellow", soft_wrap=True)
    terminal.print(f"Comparison: {path.absolute()}", soft_wrap=True)
    return comparison

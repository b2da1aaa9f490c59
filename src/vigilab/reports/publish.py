"""`vigilab report`: pool a run's finished folds, and write its report again."""

from collections.abc import Sequence
from pathlib import Path

from vigilab.evaluation.results import Results
from vigilab.reports.comparison import Comparison
from vigilab.reports.export import export
from vigilab.reports.run_report import print_summary, report_page
from vigilab.runs.folder import RunFolder
from vigilab.system.console import results as terminal


def publish(run: RunFolder, figure_formats: tuple[str, ...] = ("svg",)) -> Results:
    """Write the pooled files, the report, its tables and its figures. Hold the run's lock."""
    results = Results.gather(run)
    results.save()
    page = report_page(results)
    page.write(run.path / "report.html")
    export(page, run.path, figure_formats)
    return results


def report(path: Path | str, figure_formats: tuple[str, ...] = ("svg",)) -> Results:
    run = RunFolder.open(path)
    with run.lock("run"):
        results = publish(run, figure_formats)
    print_summary(results)
    return results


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

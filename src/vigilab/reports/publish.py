"""Writing the report of a run, or the comparison of several, with its tables and plots."""

from collections.abc import Sequence
from pathlib import Path

from vigilab.evaluation.results import Results
from vigilab.reports.comparison import Comparison
from vigilab.reports.export import export
from vigilab.reports.run_report import print_summary, report_page
from vigilab.runs.folder import RunFolder
from vigilab.system.console import results as terminal


def publish(run: RunFolder, figure_formats: tuple[str, ...] = ("svg",)) -> Results:
    """Write the pooled files, the report, its tables and its plots.

    The caller must hold the run's lock.
    """
    results = Results.gather(run)
    results.save()
    page = report_page(results)
    page.write(run.path / "report.html")
    export(page, run.path, figure_formats)
    return results


def report(path: Path | str, figure_formats: tuple[str, ...] = ("svg",)) -> Results:
    """Pool a run's finished folds, write its report again, and print its summary.

    This is `vigilab report`. It writes predictions.csv, metrics.json, report.html, tables/ and
    figures/ into the run's folder.

    Parameters
    ----------
    path : Path or str
        The run's folder.
    figure_formats : tuple of str, default ("svg",)
        The formats of the files in figures/, such as "svg" and "pdf".

    Returns
    -------
    Results
        The run's predictions and metrics.

    Examples
    --------
    >>> from vigilab.reports import report
    >>> results = report("runs/first")  # doctest: +ELLIPSIS
    <BLANKLINE>
    ... on demo (simulated data)
    ...
    Report: ...report.html
    >>> results.folds
    [0]
    """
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
    """Rank runs, test their differences, and write and print the comparison.

    This is `vigilab compare`. The paired tests need runs that test the same windows.

    Parameters
    ----------
    runs : sequence of Path or str
        The runs' folders.
    out : Path or str
        The folder for comparison.html, with tables/ and figures/ beside it.
    metric : str, optional
        The headline metric to rank and test by. The default is "kappa", or "auroc" for two classes.
    figure_formats : tuple of str, default ("svg",)
        The formats of the files in figures/, such as "svg" and "pdf".

    Returns
    -------
    Comparison
        Its `runs` maps each run's name to its `Results`, best first.

    Examples
    --------
    >>> from vigilab.reports import compare
    >>> comparison = compare(["runs/first", "runs/second"], "compared")  # doctest: +ELLIPSIS
    Pooled results, best first...
    Comparison: ...comparison.html
    >>> sorted(comparison.runs)
    ['first', 'second']
    """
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

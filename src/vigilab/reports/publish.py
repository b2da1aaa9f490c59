"""Writing the report of a run, or the comparison of several, with its tables and plots."""

from collections.abc import Sequence
from pathlib import Path

from vigilab.evaluation.results import Results
from vigilab.reports.comparison import OPTIONAL_TABLES, Comparison
from vigilab.reports.export import export
from vigilab.reports.page import Table
from vigilab.reports.run_report import print_summary, report_page
from vigilab.runs.folder import RunFolder
from vigilab.runs.grid import runs_in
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

    This is `vigilab compare`. Runs that differ only in `seed` are one method, with a mean and an
    SD. The paired tests need methods that test the same windows.

    Parameters
    ----------
    runs : sequence of Path or str
        The folders of runs, or of grids. A grid's unfinished runs are left out, with a warning.
    out : Path or str
        The folder for comparison.html, with tables/ and figures/ beside it.
    metric : str, optional
        The headline metric to rank and test by. The default is "kappa", or "auroc" for two classes.
    figure_formats : tuple of str, default ("svg",)
        The formats of the files in figures/, such as "svg" and "pdf".

    Returns
    -------
    Comparison
        Its `runs` maps each run's name to its `Results`, best first. Its `methods` maps each
        method's name to an object whose `runs` are that method's.

    Examples
    --------
    >>> from vigilab.reports import compare
    >>> comparison = compare(["runs/first", "runs/second"], "compared")  # doctest: +ELLIPSIS
    Pooled results, best first...
    Comparison: ...comparison.html
    >>> sorted(comparison.runs)
    ['first', 'second']
    >>> len(comparison.methods)  # the two differ only in seed
    1
    """
    folders, unfinished = runs_in(runs)
    gathered = [Results.gather(folder) for folder in folders]
    left_out = dict.fromkeys(unfinished, "it has not finished")
    if any(results.metrics["pooled"] for results in gathered):
        # A run inside a grid was not named, so the user could not leave it out.
        untested = {results.run.path for results in gathered if not results.metrics["pooled"]}
        left_out |= dict.fromkeys(sorted(untested - set(map(Path, runs))), "it tests nobody")
    kept = [results for results in gathered if results.run.path not in left_out]
    return publish_comparison(Comparison.of(kept, metric, left_out), Path(out), figure_formats)


def publish_comparison(
    comparison: Comparison, out: Path, figure_formats: tuple[str, ...] = ("svg",)
) -> Comparison:
    """Write a comparison's page, tables and plots into `out`, and print its results."""
    page, path = comparison.page(), out / "comparison.html"
    page.write(path)
    export(page, out, figure_formats)
    tables = {item.name: item for item in page.items if isinstance(item, Table)}
    # An earlier comparison's tests would pass for this one's.
    for name in set(OPTIONAL_TABLES) - set(tables):
        for suffix in ("csv", "tex"):
            (out / "tables" / f"{name}.{suffix}").unlink(missing_ok=True)
    for name, table in tables.items():
        if name != "protocols":
            terminal.print(table.caption, soft_wrap=True)
            table.print()
    for warning in comparison.warnings:
        terminal.print(warning, style="yellow", soft_wrap=True)
    terminal.print(f"Comparison: {path.absolute()}", soft_wrap=True)
    return comparison

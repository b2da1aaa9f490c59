"""`vigilab report`: pool a run's finished folds, and write its report again."""

from pathlib import Path

from vigilab.evaluation.results import Results
from vigilab.reports.export import export
from vigilab.reports.run_report import print_summary, report_page
from vigilab.runs.folder import RunFolder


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

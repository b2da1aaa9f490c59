"""paper.html: a paper's tables and plots beside ours, and the runs behind them."""

from dataclasses import dataclass, replace

from vigilab.config.paper import Departure
from vigilab.papers.plan import AS_WRITTEN, NO_RESULT, Plan
from vigilab.papers.plots import paper_plots
from vigilab.papers.tables import as_records, side_by_side
from vigilab.reports.export import as_latex
from vigilab.reports.page import Link, Page, Plot, Section, Table, TextBlock
from vigilab.reports.run_report import origin_cautions
from vigilab.system.files import csv_bytes

PAGE_FILE = "paper.html"


@dataclass(frozen=True)
class Reproduction:
    """A plan whose runs have ended, as a page and as files."""

    plan: Plan
    page: Page
    tables: list[tuple[Table, Table]]
    """Each of the paper's tables beside ours, with the table of its footnotes."""

    @classmethod
    def of(cls, plan: Plan) -> "Reproduction":
        paper, tables, sections = plan.paper, [], []
        for paper_table in paper.tables:
            table, footnotes = side_by_side(paper_table, plan)
            notes = Table(f"{table.name}_notes", "", ["Note", ""], footnotes.rows)
            tables.append((table, notes))
            sections.append(Section(paper_table.caption, [table, *notes.unless_empty()]))
        plots = [
            item
            for plot in paper.plots
            for variant in plan.runs_of
            for item in paper_plots(plot, plan, variant)
        ]
        sections += [
            Section("Plots", plots),
            Section("What no run can give", [TextBlock(note) for note in paper.notes]),
            Section("Runs", [_runs_table(plan), *_departures_table(plan).unless_empty()]),
        ]
        finished = [run.results for run in plan.runs if run.results]
        data_name = ", ".join(dict.fromkeys(results.data_name for results in finished))
        subtitle = (
            f"{len(finished)} of {len(plan.runs)} runs have a result. Shares run from 0 to 1, and "
            "a difference is ours less the paper's."
        )
        stamp = f"{data_name}. {NO_RESULT}" if plan.is_quick else data_name
        page = Page(paper.name, subtitle, sections, _warnings(plan), data_name=stamp)
        return cls(plan, page, tables)

    def files(self, figure_format: str) -> dict[str, bytes]:
        """Return the page, its tables and its plots as files, by their paths in the folder."""
        files = {PAGE_FILE: self.page.html_bytes()}
        for paper_table, (table, notes) in zip(self.plan.paper.tables, self.tables, strict=True):
            records = as_records(paper_table, self.plan)
            files[f"tables/{table.name}.csv"] = csv_bytes(records.header, records.rows)
            # A table travels into a manuscript alone, so its caption must carry its notes.
            caption = " ".join([table.caption, *(f"({mark}) {note}" for mark, note in notes.rows)])
            latex = as_latex(replace(table, caption=caption), self.page.title)
            files[f"tables/{table.name}.tex"] = latex.encode("utf-8", "backslashreplace")
        for item in self.page.items:
            if isinstance(item, Plot):
                content = item.svg if figure_format == "svg" else item.rendered(figure_format)
                files[f"figures/{item.name}.{figure_format}"] = content
        return files


def _warnings(plan: Plan) -> list[str]:
    finished = [run.results for run in plan.runs if run.results]
    warnings = plan.cautions
    warnings += dict.fromkeys(text for results in finished for text in origin_cautions(results))
    if n_leaky := sum(results.metrics["subject_leak"] for results in finished):
        advice = " Add --ours to see the same rows without leaks." if len(plan.runs_of) == 1 else ""
        warnings.append(f"Runs with a leak: {n_leaky}. The notes of their rows name it.{advice}")
    if n_absent := len(plan.runs) - len(finished):
        warnings.append(f"Runs without a result: {n_absent}. The notes of their rows say why.")
    return warnings


def _runs_table(plan: Plan) -> Table:
    rows: list[list[object]] = []
    for run in plan.runs:
        if results := run.results:
            report = (results.run.path / "report.html").relative_to(plan.out).as_posix()
            folds = f"{len(results.folds)} of {len(results.run.splits())}"
            sizes = [results.dataset["subjects"], results.dataset["windows"], folds]
            leaks = len(results.metrics["leaks"])
            rows.append([Link(run.name, report), results.data_name, *sizes, leaks])
        else:
            rows.append([run.name, "no result", None, None, None, None])
    header = ["Run", "Data", "Subjects", "Windows", "Folds", "Leaks"]
    return Table("runs", "Each run leads to its own report.", header, rows)


def _departures_table(plan: Plan) -> Table:
    """Tabulate the keys in which the runs differ from the paper's, with how many runs do."""
    counts: dict[tuple[str, Departure], int] = {}
    for run in plan.runs:
        variant = "as written" if run.name.startswith(AS_WRITTEN) else "ours"
        for entry in run.results.metrics["departures"] if run.results else []:
            key = variant, Departure(**entry)
            counts[key] = counts.get(key, 0) + 1
    rows = [[variant, *departure, n_runs] for (variant, departure), n_runs in counts.items()]
    header = ["Variant", "Key", "The paper's", "Ours", "Runs"]
    return Table("departures", "Every setting that is not the paper's.", header, rows)

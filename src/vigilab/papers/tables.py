"""A paper's table with our numbers under its own, for a page, for LaTeX and as CSV."""

import statistics
import string
from dataclasses import dataclass, field

from vigilab.config.paper import fitting
from vigilab.papers.definition import Cell, PaperTable
from vigilab.papers.plan import VARIANT_TITLES, Plan, PlannedRun
from vigilab.reports.beside_paper import our_counts
from vigilab.reports.page import Table, shown

_QUOTED = "The paper quotes this from other work, so it is not run."
_UNDEFINED = "A dash here is a metric that our predictions do not define."
_CSV_HEADER = (
    *("row", "column", "variant", "paper", "paper_sd", "ours", "ours_sd", "difference"),
    *("metric", "mean_over", "groups", "data", "leaks", "run", "note"),
)


@dataclass(frozen=True)
class Ours:
    """Our side of one cell: the value of each fold or other group, and the run that gave them."""

    cell: Cell
    run: PlannedRun
    values: list[float]

    @classmethod
    def of(cls, cell: Cell, plan: Plan, variant: str) -> "Ours":
        assert cell.run
        assert cell.measure
        run = plan.runs_of[variant][cell.run]
        return cls(cell, run, cell.measure.values(run.results) if run.results else [])

    @property
    def mean(self) -> float | None:
        return statistics.mean(self.values) if self.values else None

    @property
    def sd(self) -> float | None:
        """The sample standard deviation over the groups, if there are two."""
        return statistics.stdev(self.values) if len(self.values) > 1 else None

    @property
    def difference(self) -> float | None:
        """Our number less the paper's."""
        if self.mean is None or self.cell.printed.value is None:
            return None
        return self.mean - self.cell.printed.value

    @property
    def is_count(self) -> bool:
        return self.cell.measure is not None and self.cell.measure.metric == "windows"

    @property
    def text(self) -> str:
        if self.mean is None:
            return shown(None)
        if self.is_count:
            return f"{self.mean:.0f}"
        return f"{self.mean:z.3f}" + ("" if self.sd is None else f" ({self.sd:.3f})")

    @property
    def difference_text(self) -> str:
        if self.difference is None:
            return shown(None)
        return f"{self.difference:+z.{0 if self.is_count else 3}f}"

    @property
    def notes(self) -> list[str]:
        """What a reader must know of this number, or why there is none."""
        if self.run.results is None:
            return [f"No result. {self.run.failure or 'The run has not finished.'}"]
        notes = run_notes(self.run)
        if not self.values:
            notes.append(_UNDEFINED)
        elif self.cell.measure and self.cell.measure.is_plain_accuracy:
            rate = self.run.results.metrics["pooled"]["majority_rate"]
            notes.append(f"Always naming the commonest class has an accuracy of {rate:.2f} here.")
        return notes


def run_notes(run: PlannedRun) -> list[str]:
    """Return a finished run's leaks, what it lacks, and how it differs from its paper."""
    assert run.results
    results, paper = run.results, run.config.get("paper") or {}
    notes = [f"Leak: {leak}." for leak in results.metrics["leaks"]]
    if not results.metrics["complete"] and not run.is_quick:
        notes.append(f"Only {len(results.folds)} of {len(results.run.splits())} folds have run.")
    counts = our_counts(results)
    for entry in fitting(paper.get("counts", []), run.config):
        for name in ("subjects", "recordings", "pretraining_subjects"):
            if counts.get(name, 0) < entry.get(name, 0):
                what = name.replace("_", " ").capitalize()
                notes.append(f"{what}: {counts.get(name, 0)} here, and {entry[name]} in the paper.")
    return notes + [entry["text"] for entry in fitting(paper.get("notes", []), run.config)]


@dataclass
class Footnotes:
    """The notes under one table, each with its letter."""

    letters: dict[str, str] = field(default_factory=dict)

    def marks(self, notes: list[str]) -> str:
        """Return the letters of these notes, and give a new note the next letter."""
        for note in filter(None, notes):
            rounds, place = divmod(len(self.letters), len(string.ascii_lowercase))
            self.letters.setdefault(note, string.ascii_lowercase[place] * (rounds + 1))
        return ", ".join(letter for note, letter in self.letters.items() if note in notes)

    @property
    def rows(self) -> list[list[str]]:
        return [[letter, note] for note, letter in self.letters.items()]


def side_by_side(table: PaperTable, plan: Plan) -> tuple[Table, Footnotes]:
    """Lay a table out as its paper does, with our number and the difference under each row."""
    footnotes = Footnotes()
    lines: list[list[object]] = []

    def add(title: str, source: str, texts: dict[str, str], notes: list[str]) -> None:
        cells = [texts.get(column, "") for column in table.columns]
        lines.append([title, source, *cells, footnotes.marks(notes)])

    for title, cells in table.rows.items():
        is_quoted = cells[0].run is None
        printed = {cell.column: cell.printed.text for cell in cells}
        add(title, "The paper's", printed, [_QUOTED if is_quoted else "", cells[0].note])
        for variant in () if is_quoted else plan.runs_of:
            ours = {cell.column: Ours.of(cell, plan, variant) for cell in cells}
            notes = [note for number in ours.values() for note in number.notes]
            texts = {column: number.text for column, number in ours.items()}
            add("", f"Ours, {VARIANT_TITLES[variant]}", texts, notes)
            if any(number.difference is not None for number in ours.values()):
                differences = {column: number.difference_text for column, number in ours.items()}
                add("", "Difference", differences, [])
    header = ["", "", *table.columns, "Notes"]
    return Table(table.name, _caption(table, plan), header, lines), footnotes


def _caption(table: PaperTable, plan: Plan) -> str:
    cells = [cell for cell in table.cells if cell.run]
    runs = [runs[cell.run] for runs in plan.runs_of.values() for cell in cells if cell.run]
    data_names = dict.fromkeys(run.results.data_name for run in runs if run.results)
    levels = dict.fromkeys(cell.measure.mean_over for cell in cells if cell.measure)
    sentences = [*plan.cautions, table.caption]
    if data_names:
        sentences.append(f"Ours are on {' and '.join(data_names)}")
    if groups := " or ".join(f"{level}s" for level in levels if level):
        sentences.append(f"A number with brackets is the mean (SD) over {groups}")
    if table.note:
        sentences.append(table.note)
    return " ".join(f"{sentence.removesuffix('.')}." for sentence in sentences)


def as_records(table: PaperTable, plan: Plan) -> Table:
    """Return a table for programs: a row for each cell and variant, with each number apart."""
    records: list[list[object]] = []
    for variant in plan.runs_of:
        for cell in table.cells:
            record: dict[str, object] = {"row": cell.row, "column": cell.column, "variant": variant}
            record |= {"paper": cell.printed.value, "paper_sd": cell.printed.sd}
            notes = [_QUOTED]
            if cell.measure:
                ours = Ours.of(cell, plan, variant)
                record |= {"ours": ours.mean, "ours_sd": ours.sd, "difference": ours.difference}
                record |= {"metric": cell.measure.metric, "mean_over": cell.measure.mean_over}
                if results := ours.run.results:
                    record |= {"groups": len(ours.values), "data": results.data_name}
                    record |= {"leaks": "; ".join(results.metrics["leaks"])}
                    record |= {"run": results.run.path.relative_to(plan.out).as_posix()}
                notes = ours.notes
            if cell.printed.value is None:
                notes = [f"The paper prints {cell.printed.text}.", *notes]
            record["note"] = " ".join(filter(None, [*plan.cautions, cell.note, *notes]))
            records.append([record.get(name) for name in _CSV_HEADER])
    return Table(table.name, table.caption, _CSV_HEADER, records)

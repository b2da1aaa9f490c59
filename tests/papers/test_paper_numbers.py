"""Each number that we give as a paper's, held to its row and column in that paper's text."""

import functools
import re
from pathlib import Path

import pytest
import yaml
from helpers import SHARED

from vigilab.config.groups import choices_of
from vigilab.config.paper import fitting
from vigilab.papers.definition import find_paper, read_paper
from vigilab.papers.overrides import UserOverrides
from vigilab.papers.plan import Plan

PAPERS = choices_of("papers")
needs_texts = pytest.mark.skipif(
    not (SHARED / "papers").is_dir(), reason="the papers' texts are absent"
)
# These tables are not laid out in their papers as rows of numbers.
IN_PROSE = {("cho", "accuracy"), ("cho", "table7"), ("lekah", "overall")}


def text_of(paper):
    (path,) = SHARED.glob(f"papers/{paper}-*.txt")
    return path.read_text()


def printed_rows(paper, table):
    """Each row's cells as the file has them, in the order of the table's columns."""
    content = yaml.load(find_paper(paper).read_text(), yaml.BaseLoader)["tables"][table]
    rows = [row["values"] for row in content["rows"].values()]
    return [[row[column] for column in content["columns"] if column in row] for row in rows]


def numbers_in(text):
    return re.findall(r"\d*\.\d+|\d+|N/A", text)


@needs_texts
@pytest.mark.parametrize("paper", PAPERS)
def test_a_tables_rows_end_consecutive_lines_of_the_paper(paper):
    lines = [numbers_in(line) for line in text_of(paper).splitlines() if line.strip()]
    after = 0
    for table in read_paper(find_paper(paper)).tables:
        if (paper, table.name) not in IN_PROSE:
            rows = [numbers_in(" ".join(row)) for row in printed_rows(paper, table.name)]
            starts = [
                start
                for start in range(after, len(lines) - len(rows))
                if all(lines[start + i][-len(row) :] == row for i, row in enumerate(rows))
            ]
            assert starts, table.name
            after = starts[0] + len(rows)


@needs_texts
def test_the_numbers_of_the_prose_stand_in_their_sentences():
    one, two, three = printed_rows("cho", "accuracy")
    (hwang,), (hwang_again,), (saeed,), (accuracy, auroc) = printed_rows("cho", "table7")
    patterns = [
        rf"Overall, Type I.*? at {one[0]}%, {one[1]}%, and {one[2]}% for the 10 s, 30 s",
        rf"Type II accuracy, {two[0]}%, and Type III accuracy, {three[0]}%, for the 10 s",
        rf"30 s window, .*? Type II and Type III training achieved {two[1]}% and {three[1]}%",
        rf"60 s window, .*? Type III, {three[2]}%.*? Type II training, {two[2]}%",
        rf"Accuracy\s+{hwang}%, {hwang_again}%\s+-\s+{accuracy}%\s+AUC\s+-\s+{saeed}\s+{auroc}",
    ]
    assert [pattern for pattern in patterns if not re.search(pattern, text_of("cho"))] == []
    under_tables = re.findall(r"Accuracy: (\S+)\s+F1 Macro: (\S+)", text_of("lekah"))
    assert list(map(list, under_tables)) == printed_rows("lekah", "overall")


@functools.cache
def plan_of(paper):
    return Plan.of(read_paper(find_paper(paper)), Path("unused"), UserOverrides([], None))


@pytest.mark.parametrize(
    ("paper", "n_runs"), [("cho", 39), ("humayun", 5), ("lekah", 5), ("phan", 6), ("sanghavi", 3)]
)
def test_the_tables_share_their_runs_and_run_as_written(paper, n_runs):
    runs = plan_of(paper).runs
    assert len(runs) == n_runs
    assert all(run.config["as_written"] for run in runs)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_runs_report_gives_the_numbers_of_the_cells_that_it_fills(paper):
    plan, of_cells = plan_of(paper), {}
    for cell in (cell for table in plan.paper.tables for cell in table.cells if cell.run):
        measure = cell.measure
        key = f"{measure.of_class}_{measure.metric}" if measure.of_class else measure.metric
        key = f"subject_{key}" if measure.mean_over == "subject" else key
        of_cells.setdefault((plan.runs_of["as_written"][cell.run], key), cell.printed.value)
    for run in plan.runs:
        if run.config["model"]["name"] != "sleepeegnet":  # its headline is from Mousavi et al.
            entry = fitting(run.config["paper"]["figures"], run.config)[0]
            reported = {key: value for key, value in entry.items() if isinstance(value, float)}
            expected = {key: of_cells[run, key] for key in reported}
            assert reported == pytest.approx(expected, abs=0.00051), run.name

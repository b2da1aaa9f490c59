"""A paper's tables and plots, as its YAML file gives them. docs/reproduce.md has the keys."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from vigilab.config.groups import CONFIG_DIR, choices_of
from vigilab.errors import UserError, suggest
from vigilab.papers.measures import Measure
from vigilab.tables.text import read_text

Overrides = tuple[str, ...]

PLOT_KINDS = ("accuracy_per_recording", "bars", "confusion", "inside", "roc_pr", "training_loss")
# A cell takes each of these from its column, else its row, else its table.
_OF_A_CELL = ("run", "metric", "class", "predicted", "average", "mean_over", "percent")
_NUMBER = r"(-?(?:\d+\.?\d*|\.\d+))"
_PRINTED = re.compile(
    rf"{_NUMBER}(?:\s*\({_NUMBER}\)|\s*(?:\N{{PLUS-MINUS SIGN}}|\+-)\s*{_NUMBER})?"
)
_FILE_NAME = re.compile(r"[A-Za-z0-9][\w-]*", re.ASCII)


@dataclass(frozen=True)
class Printed:
    """What a paper prints in a cell. Percentages become shares; words such as N/A have no value."""

    text: str
    value: float | None = None
    sd: float | None = None

    @classmethod
    def of(cls, text: str, is_percent: bool) -> "Printed":
        if not (match := _PRINTED.fullmatch(text.removesuffix("%").strip())):
            return cls(text)
        shift = 2 if is_percent or text.endswith("%") else 0
        shown = [
            f"{float(part) / 10**shift:.{len(part.partition('.')[2]) + shift}f}"
            for part in match.groups()
            if part
        ]
        if len(shown) == 1:
            return cls(shown[0], float(shown[0]))
        return cls(f"{shown[0]} ({shown[1]})", float(shown[0]), float(shown[1]))


@dataclass(frozen=True)
class Cell:
    """One number of a paper, and how to get ours. A quoted number has no run and no measure."""

    row: str
    column: str
    printed: Printed
    run: Overrides | None = None
    measure: Measure | None = None
    note: str = ""


@dataclass(frozen=True)
class PaperTable:
    """One table of a paper. `name` names its exported files."""

    name: str
    caption: str
    columns: list[str]
    cells: list[Cell]
    note: str = ""

    @property
    def rows(self) -> dict[str, list[Cell]]:
        """The cells of each row, in the paper's order."""
        rows: dict[str, list[Cell]] = {}
        for cell in self.cells:
            rows.setdefault(cell.row, []).append(cell)
        return rows


@dataclass(frozen=True)
class PaperPlot:
    """One plot of a paper. Bars show a `table`; every other kind shows `runs`, by their labels."""

    name: str
    kind: str
    caption: str
    runs: dict[str, Overrides]
    table: PaperTable | None = None


@dataclass(frozen=True)
class Paper:
    """A paper's tables and plots. `ours` holds the overrides that `--ours` adds to every run."""

    name: str
    tables: list[PaperTable]
    plots: list[PaperPlot]
    ours: Overrides = ()
    notes: tuple[str, ...] = ()

    @property
    def runs(self) -> list[Overrides]:
        """The overrides of every run that a table or a plot needs, each once."""
        of_cells = [cell.run for table in self.tables for cell in table.cells if cell.run]
        of_plots = [run for plot in self.plots for run in plot.runs.values()]
        return list(dict.fromkeys(of_cells + of_plots))


def find_paper(name: str, config_dir: str | Path | None = None) -> Path:
    """Return the file of a paper, given its path or its name in `config_dir` or in conf/."""
    if name.endswith((".yaml", ".yml")):
        if not (path := Path(name).expanduser()).is_file():
            raise UserError(f"{name} is not a file. Check the path.")
        return path
    own_papers = sorted(Path(config_dir).glob("papers/*.yaml")) if config_dir else []
    files = {choice: CONFIG_DIR / "papers" / f"{choice}.yaml" for choice in choices_of("papers")}
    files |= {path.stem: path for path in own_papers}
    if name not in files:
        raise UserError(f"'{name}' is no paper. {suggest(name, files)} A YAML file will do too.")
    return files[name]


def read_paper(path: Path) -> Paper:
    """Read a paper's YAML file, and refuse a mistake in it with its place."""
    try:
        content = yaml.load(read_text(path), _TextLoader)
        return _paper(content)
    except yaml.YAMLError as error:
        raise UserError(f"{path} is not valid YAML: {error}") from None
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


class _TextLoader(yaml.BaseLoader):
    """A loader that keeps every value as text, so that 0.490 keeps its digits."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        names = [key.value for key, _ in node.value]
        for key, _ in node.value:
            if names.count(key.value) > 1:
                line = key.start_mark.line + 1
                raise UserError(f"'{key.value}' of line {line} is there twice. Rename one.")
        return super().construct_mapping(node, deep)


def _paper(content: object) -> Paper:
    keys = _keys(content, "the file", ("name", "tables"), ("plots", "ours", "notes", "mean_over"))
    shared = {"mean_over": keys.get("mean_over", "null")}
    tables = {name: _table(name, table, shared) for name, table in _named(keys, "tables").items()}
    plots = [_plot(name, plot, tables) for name, plot in _named(keys, "plots").items()]
    ours, notes = (_texts(keys.get(key, []), key) for key in ("ours", "notes"))
    paper = Paper(keys["name"], list(tables.values()), plots, ours, notes)
    if not paper.runs:
        raise UserError("no row has a run. Give one, such as run: [model=vigilnet, data=demo].")
    return paper


def _table(name: str, content: object, of_paper: Mapping[str, str]) -> PaperTable:
    place = f"tables.{name}"
    table = _keys(content, place, ("columns", "rows"), ("caption", "note", *_OF_A_CELL))
    columns = {
        title: _keys(column or {}, f"{place}.columns.{title}", (), _OF_A_CELL)
        for title, column in _mapping(table["columns"], f"{place}.columns").items()
    }
    cells = []
    for title, row_content in _mapping(table["rows"], f"{place}.rows").items():
        row_place = f"{place}.rows.{title}"
        row = _keys(row_content, row_place, ("values",), ("quoted", "note", *_OF_A_CELL))
        values = _keys(row["values"], f"{row_place}.values", (), tuple(columns), are_texts=True)
        for column in (column for column in columns if column in values):
            levels = [of_paper, table, row, columns[column]]
            cells.append(_cell(title, column, values[column], levels, f"{row_place}, {column}"))
    return PaperTable(name, table.get("caption", name), list(columns), cells, table.get("note", ""))


def _cell(row: str, column: str, text: str, levels: list[Mapping[str, Any]], place: str) -> Cell:
    """Build a cell from the keys of its paper, table, row and column. Their runs add up."""
    keys = {key: value for level in levels for key, value in level.items()}
    if re.fullmatch(r"[-\d\s.()%]*\d,\d[-\d\s.,()%]*", text):
        raise UserError(f"{place}: {text} has a comma. Write 1234 or 0.45, with a decimal point.")
    is_percent = _flag(keys, "percent", place) and keys.get("metric") != "windows"
    printed, note = Printed.of(text, is_percent), levels[2].get("note", "")
    if _flag(keys, "quoted", place):
        return Cell(row, column, printed, note=note)
    run = tuple(item for level in levels for item in _texts(level.get("run", []), f"{place}: run"))
    if not run:
        raise UserError(f"{place} has no run. Give run: [...], or quoted: true for others' work.")
    return Cell(row, column, printed, run, Measure.of(keys, place), note)


def _plot(name: str, content: object, tables: Mapping[str, PaperTable]) -> PaperPlot:
    place = f"plots.{name}"
    kind = _mapping(content, place).get("kind")
    if kind not in PLOT_KINDS:
        raise UserError(f"{place}.kind is not valid. {suggest(kind, PLOT_KINDS)}")
    keys = _keys(content, place, ("kind", "table" if kind == "bars" else "runs"), ("caption",))
    if kind == "bars" and keys["table"] not in tables:
        raise UserError(f"{place}.table is no table. {suggest(keys['table'], tables)}")
    runs = {
        label: _texts(run, f"{place}.runs.{label}")
        for label, run in _mapping(keys.get("runs", {}), f"{place}.runs").items()
    }
    return PaperPlot(name, kind, keys.get("caption", name), runs, tables.get(keys.get("table", "")))


def _mapping(content: object, place: str) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise UserError(f"{place} must hold entries of the form name: value.")
    return content


def _named(keys: Mapping[str, Any], key: str) -> dict[str, Any]:
    """Return the tables or the plots by their names, which become file names."""
    entries = _mapping(keys.get(key, {}), key)
    for name in entries:
        if not _FILE_NAME.fullmatch(name) or name == "runs":
            raise UserError(f"{key}.{name} cannot name a file. Use a plain name such as table1.")
    return entries


def _keys(
    content: object,
    place: str,
    needed: tuple[str, ...],
    optional: tuple[str, ...],
    are_texts: bool = False,
) -> dict[str, Any]:
    """Return a mapping that has all the `needed` keys, and no unknown ones."""
    nested = ("tables", "plots", "ours", "notes", "columns", "rows", "values", "run", "runs")
    mapping = _mapping(content, place)
    for key, value in mapping.items():
        if key not in needed + optional:
            raise UserError(f"{place} has no key '{key}'. {suggest(key, needed + optional)}")
        if (are_texts or key not in nested) and not isinstance(value, str):
            raise UserError(f"{place}.{key} must be one value, such as a word or 0.76 (0.05).")
    if missing := [key for key in needed if key not in mapping]:
        raise UserError(f"{place} lacks the key '{missing[0]}'. Add it.")
    return mapping


def _texts(content: object, place: str) -> tuple[str, ...]:
    if not isinstance(content, list) or not all(isinstance(item, str) for item in content):
        raise UserError(f"{place} must be a list of texts, as in [model=vigilnet, seed=1].")
    return tuple(content)


def _flag(keys: Mapping[str, Any], key: str, place: str) -> bool:
    text = keys.get(key, "false").lower()
    if text not in ("true", "false"):
        raise UserError(f"{place}: {key} must be true or false.")
    return text == "true"

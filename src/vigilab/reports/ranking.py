"""The tables and the plot that rank methods, and their results beside a paper's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure

from vigilab.evaluation.methods import Method, Spread, seed_of
from vigilab.evaluation.metrics import TITLES, headline_names
from vigilab.reports.beside_paper import beside_the_paper
from vigilab.reports.page import PlusMinus, Table
from vigilab.reports.style import BLUE, GREY, ORANGE, panels, styled

Methods = Mapping[str, Method]
_Row = dict[str, object]
_LEADING = ("accuracy", "macro_f1", "kappa")
_OVER_SEEDS = " With several seeds, a result is their mean \N{PLUS-MINUS SIGN} SD."


def shared_metrics(methods: Methods) -> tuple[str, ...]:
    """Return the names of the headline metrics that every method has."""
    return headline_names(max(len(method.first.metrics["classes"]) for method in methods.values()))


def has_seeds(methods: Methods) -> bool:
    """Return whether any method has several seeds."""
    return any(len(method.runs) > 1 for method in methods.values())


def whole_ranking(methods: Methods, metric: str) -> Table:
    """Return the table of ranking.csv, with every result as a number and the SDs at the end."""
    caption = "Pooled results, best first. The interval is a bootstrap over test subjects."
    return _as_numbers("ranking", caption, _ranking_rows(methods, metric))


def shown_ranking(methods: Methods, metric: str) -> list[Table]:
    """Return the ranking as two tables that fit a page: the main results, and the others."""
    whole, rows = whole_ranking(methods, metric), _ranking_rows(methods, metric)
    main = ["Run"]
    if any(str(row["Model"]) not in str(row["Run"]) for row in rows):
        main.append("Model")
    if len({row["Data"] for row in rows}) > 1:
        main.append("Data")
    if has_seeds(methods):
        main.append("Seeds")
    main += [TITLES[metric], "95% low", "95% high"]
    main += [TITLES[key] for key in (*_LEADING, "majority_rate") if key != metric]
    if any(row["Parameters"] for row in rows):
        main.append("Parameters")
    # With two classes, F1 is the second class's.
    keys = [key for key in shared_metrics(methods) if key not in (metric, "f1", *_LEADING)]
    further = ["Run", *(f"F1 of {name}" for name in _classes(methods)), *(TITLES[k] for k in keys)]
    note = _OVER_SEEDS if has_seeds(methods) else ""
    caption = f"Each class's F1, and further pooled results.{note}"
    return [
        replace(_as_shown("ranking", whole.caption + note, rows, main), as_csv=whole),
        _as_shown("ranking_further", caption, rows, further),
    ]


def _classes(methods: Methods) -> list[str]:
    names = (name for method in methods.values() for name in method.first.metrics["classes"])
    return list(dict.fromkeys(names))


def _ranking_rows(methods: Methods, metric: str) -> list[_Row]:
    """Return each method's cells by heading. Scripts may rely on the order of the first ones."""
    shared, rows = shared_metrics(methods), []
    for name, method in methods.items():
        low, high = method.intervals.get(metric, [None, None])
        row: _Row = {"Run": name, "Model": method.first.metrics["model"]}
        row |= {"Data": method.first.data_name, TITLES[metric]: method.pooled(metric)}
        row |= {"95% low": low, "95% high": high}
        row |= {TITLES[key]: method.pooled(key) for key in (*shared[:4], "majority_rate", *shared)}
        row |= {f"F1 of {label}": method.class_f1(label) for label in _classes(methods)}
        rows.append(row | {"Parameters": method.parameters, "Seeds": len(method.runs)})
    return rows


def _as_numbers(name: str, caption: str, rows: Sequence[_Row]) -> Table:
    """Return a table with each mean under its own heading, and each SD in a further column."""
    spreads = [heading for heading, cell in rows[0].items() if isinstance(cell, Spread)]
    cells = [
        [cell.mean if isinstance(cell, Spread) else cell for cell in row.values()]
        + [cell.sd for cell in row.values() if isinstance(cell, Spread)]
        for row in rows
    ]
    return Table(name, caption, [*rows[0], *(f"{heading} SD" for heading in spreads)], cells)


def _as_shown(name: str, caption: str, rows: Sequence[_Row], header: Sequence[str]) -> Table:
    """Return a table of some columns, with each mean and its SD in one cell."""

    def cell(heading: str, value: object) -> object:
        if not isinstance(value, Spread):
            return value
        # The labels alone set the majority-class rate, so its SD would only take room.
        return value.mean if heading == TITLES["majority_rate"] else PlusMinus(*value)

    chosen = [{heading: row[heading] for heading in header} for row in rows]
    cells = [[cell(heading, value) for heading, value in row.items()] for row in chosen]
    return Table(name, caption, header, cells, as_csv=_as_numbers(name, caption, chosen))


def beside_papers(methods: Methods) -> list[Table]:
    """Tabulate the paper's results beside those of each method that is of an `experiment=`."""
    rows: list[_Row] = []
    captions = []
    for name, method in methods.items():
        ours: dict[tuple[object, Any], list[Any]] = defaultdict(list)
        for results in method.runs.values():
            for table in beside_the_paper(results):
                captions.append(table.caption)
                for title, published, value, *_ in table.rows:
                    ours[title, published].append(value)
        departures = max(len(results.metrics["departures"]) for results in method.runs.values())
        for (title, published), values in ours.items():
            spread = Spread.of(values)
            row = {"Run": name, "Result": title, "The paper's": published, "Ours": spread}
            rows.append(row | {"Difference": spread.mean - published, "Departures": departures})
    if not rows:
        return []
    caption = " ".join(dict.fromkeys(captions)) + (_OVER_SEEDS if has_seeds(methods) else "")
    caption += " Departures counts the settings that are not the paper's; each report lists them."
    return [_as_shown("beside_papers", caption, rows, list(rows[0]))]


def each_run(methods: Methods, metric: str) -> Table:
    """Tabulate each run with its protocol, its method, its seed and its own result."""
    rows = [
        [run, results.protocol, name, seed_of(results), results.metrics["pooled"][metric]]
        for name, method in methods.items()
        for run, results in method.runs.items()
    ]
    header = ["Run", "Protocol", "Method", "Seed", TITLES[metric]]
    if not has_seeds(methods):
        header, rows = header[:2], [row[:2] for row in rows]
    return Table("protocols", "How each run was tested.", header, rows)


@styled()
def ranking_plot(methods: Methods, metric: str) -> Figure:
    """Plot each method's pooled metric with its interval, its subjects and its seeds."""
    figure, (axes,) = panels(8.4, 0.9 + 0.35 * len(methods))
    for place, method in enumerate(methods.values()):
        subjects = method.scores("subject", metric)
        axes.plot(subjects, [place] * len(subjects), "|", color=GREY, alpha=0.6)
        if ends := method.intervals.get(metric):
            axes.plot(ends, [place, place], color=BLUE, linewidth=2)
        axes.plot(method.pooled(metric).mean, place, "o", color=BLUE)
        if len(method.runs) > 1:
            seeds = [results.metrics["pooled"][metric] for results in method.runs.values()]
            axes.plot(seeds, [place + 0.27] * len(seeds), "^", color=ORANGE, markersize=4)
    axes.set_yticks(range(len(methods)), list(methods))
    axes.set(xlabel=TITLES[metric], ylim=(len(methods) - 0.5, -0.5))
    return figure

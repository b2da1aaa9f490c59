"""Several runs side by side: a ranking, and tests of their differences."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from vigilab.errors import UserError, check_choice
from vigilab.evaluation.metrics import TITLES, headline_names
from vigilab.evaluation.results import Results
from vigilab.evaluation.significance import anova_and_tukey, paired_tests
from vigilab.reports.curves import roc_and_pr
from vigilab.reports.page import Page, Plot, Section, Table, shown
from vigilab.reports.run_report import cautions
from vigilab.reports.style import BLUE, GREY, panels, styled


@dataclass(frozen=True, eq=False)
class Comparison:
    """`runs` are by name, best first by the pooled `metric`."""

    runs: dict[str, Results]
    metric: str

    @classmethod
    def of(cls, runs: Sequence[Results], metric: str | None = None) -> "Comparison":
        for results in runs:
            if not results.metrics["pooled"]:
                raise UserError(
                    f"{results.run.path} has no test subjects to compare. Leave it out."
                )
        names = _figures_of_all(runs)
        metric = metric or ("auroc" if "auroc" in names else "kappa")
        check_choice("--metric", metric, names)
        named = zip(_short_names([results.run.path for results in runs]), runs, strict=True)
        return cls(
            dict(
                sorted(named, key=lambda p: -np.nan_to_num(p[1].metrics["pooled"][metric], nan=-9))
            ),
            metric,
        )

    @cached_property
    def _paired_subjects(self) -> set[str]:
        """Those of the smallest test, which the other runs may hold among more."""
        return set(min((r.predictions for r in self.runs.values()), key=len)["subject"])

    @cached_property
    def unpaired_reason(self) -> str | None:
        tests = ((name, _test_windows(results)) for name, results in self.runs.items())
        (first, expected), *others = sorted(tests, key=lambda test: len(test[1]))
        for name, windows in others:
            if {window for window in windows if window[1] in self._paired_subjects} != expected:
                return (
                    f"No paired tests: the test windows of {first} and {name} differ "
                    f"({len(expected):,} and {len(windows):,}; {len(expected & windows):,} alike). "
                    "To pair runs, give them the same data settings, split and split.seed."
                )
        return None

    @property
    def warnings(self) -> list[str]:
        found = {name: cautions(results) for name, results in self.runs.items()}
        common = [
            text
            for text in next(iter(found.values()))
            if all(text in own for own in found.values())
        ]
        single = [
            f"{name}: {text}" for name, own in found.items() for text in own if text not in common
        ]
        is_uneven = len({len(results.predictions) for results in self.runs.values()}) > 1
        uneven = (
            "The runs test different subjects, so their pooled figures do not compare. The paired "
            f"tests take the {len(self._paired_subjects)} that all of them test."
        )
        return [*filter(None, [self.unpaired_reason or uneven * is_uneven]), *common, *single]

    def scores(self, level: str) -> dict[str, pd.Series]:
        groups = {name: results.metrics[f"per_{level}"] for name, results in self.runs.items()}
        return {
            name: pd.Series({key: g[self.metric] for key, g in own.items()})
            for name, own in groups.items()
        }

    @cached_property
    def ranking(self) -> Table:
        others = [n for n in _figures_of_all(list(self.runs.values()))[:4] if n != self.metric]
        rows = []
        for name, results in self.runs.items():
            metrics, pooled = results.metrics, results.metrics["pooled"]
            ends = metrics["intervals"].get(self.metric, [None, None])
            figures = (pooled[key] for key in (*others, "majority_rate"))
            rows.append(
                [name, metrics["model"], results.data_name, pooled[self.metric], *ends, *figures]
            )
        header = ["Run", "Model", "Data", TITLES[self.metric], "95% low", "95% high"]
        header += [TITLES[key] for key in (*others, "majority_rate")]
        caption = "Pooled figures, best first. The interval is a bootstrap over test subjects."
        return Table("ranking", caption, header, rows)

    @cached_property
    def paired(self) -> list[Table]:
        subjects = [] if self.unpaired_reason else sorted(self._paired_subjects)
        rows = paired_tests({name: own[subjects] for name, own in self.scores("subject").items()})
        header = [
            "Run A",
            "Run B",
            "Subjects",
            "Mean A - B",
            "95% low",
            "95% high",
            "p",
            "p (Holm)",
        ]
        caption = (
            f"{TITLES[self.metric]} of each subject: Wilcoxon's signed-rank test, with Holm's "
            "correction for the number of pairs. Under six subjects, p cannot fall below 0.05."
        )
        return [Table("paired_tests", caption, header, rows)] if rows else []

    @cached_property
    def over_folds(self) -> list[Table]:
        outcome = anova_and_tukey(self.scores("fold")) if len(self.runs) > 1 else None
        if outcome is None:
            return []
        anova, rows = outcome
        caution = "Folds share training subjects, so these p-values are optimistic."
        header = ["Run A", "Run B", "Mean A - B", "95% low", "95% high", "p"]
        row = [TITLES[self.metric], len(self.runs), anova["F"], anova["p"]]
        return [
            Table(
                "anova", "One-way ANOVA of the folds' figures.", ["Figure", "Runs", "F", "p"], [row]
            ),
            Table("tukey", f"Tukey's test of each pair of runs. {caution}", header, rows),
        ]

    def page(self) -> Page:
        caption = f"{TITLES[self.metric]}: pooled with its 95% interval, and each subject in grey."
        plots = [Plot("ranking_plot", caption, self._ranking_plot())]
        if "auroc" in _figures_of_all(list(self.runs.values())):
            curves = roc_and_pr({name: results.predictions for name, results in self.runs.items()})
            plots.append(
                Plot("roc_pr", "Pooled ROC and precision-recall curves; chance is dotted.", curves)
            )
        protocols = [[name, results.protocol] for name, results in self.runs.items()]
        sections = [
            Section("Ranking", [self.ranking, *plots]),
            Section("Paired tests by subject", self.paired),
            Section("ANOVA over folds", self.over_folds),
            Section(
                "Protocols",
                [Table("protocols", "How each run was tested.", ["Run", "Protocol"], protocols)],
            ),
        ]
        data = ", ".join(dict.fromkeys(results.data_name for results in self.runs.values()))
        best = next(iter(self.runs.values())).metrics["pooled"][self.metric]
        subtitle = f"Best {TITLES[self.metric]}: {shown(best)}, by {next(iter(self.runs))}"
        return Page(
            f"{len(self.runs)} runs on {data}", subtitle, sections, self.warnings, data_name=data
        )

    @styled()
    def _ranking_plot(self) -> Figure:
        figure, (axes,) = panels(8.4, 0.9 + 0.35 * len(self.runs))
        subjects = self.scores("subject")
        for place, (name, results) in enumerate(self.runs.items()):
            axes.plot(subjects[name], [place] * len(subjects[name]), "|", color=GREY, alpha=0.6)
            if ends := results.metrics["intervals"].get(self.metric):
                axes.plot(ends, [place, place], color=BLUE, linewidth=2)
            axes.plot(results.metrics["pooled"][self.metric], place, "o", color=BLUE)
        axes.set_yticks(range(len(self.runs)), list(self.runs))
        axes.set(xlabel=TITLES[self.metric], ylim=(len(self.runs) - 0.5, -0.5))
        return figure


def _figures_of_all(runs: Sequence[Results]) -> tuple[str, ...]:
    return headline_names(max(len(results.metrics["classes"]) for results in runs))


def _test_windows(results: Results) -> set[tuple[object, ...]]:
    rows = results.predictions[["subject", "recording", "onset_s", "label"]]
    return {(results.dataset["window_s"], *row) for row in rows.itertuples(index=False)}


def _short_names(paths: Sequence[Path]) -> list[str]:
    """The folders' names, with as much of their paths as tells them apart."""
    whole = [path.resolve() for path in paths]
    if len(set(whole)) < len(whole):
        raise UserError(
            f"{max(paths, key=lambda p: whole.count(p.resolve()))} is given twice. Drop one."
        )
    if len({path.name for path in whole}) == len(whole):
        return [path.name for path in whole]
    return [path.relative_to(os.path.commonpath(whole)).as_posix() for path in whole]

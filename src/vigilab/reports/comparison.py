"""Several methods side by side: a ranking, and tests of their differences."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from vigilab.errors import UserError, check_choice, listed
from vigilab.evaluation.methods import Method, methods_of, repeats_among
from vigilab.evaluation.metrics import TITLES, headline_names
from vigilab.evaluation.pairing import Pairing
from vigilab.evaluation.results import Results
from vigilab.evaluation.significance import anova_and_tukey, paired_tests
from vigilab.reports.curves import roc_and_pr_of_seeds
from vigilab.reports.page import Page, Plot, PlusMinus, Section, Table
from vigilab.reports.ranking import (
    beside_papers,
    each_run,
    has_seeds,
    ranking_plot,
    shared_metrics,
    shown_ranking,
    whole_ranking,
)
from vigilab.reports.run_report import cautions

OPTIONAL_TABLES = ("beside_papers", "paired_tests", "anova", "tukey")
_DIFFERENCE_TITLES = ("Mean A - B", "95% low", "95% high", "p")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Several runs and their differences. `runs` are by name, best first by the pooled `metric`.

    Runs that differ only in `seed` are ranked and tested as one of the `methods`. `left_out` says
    why any run of a grid is missing.
    """

    runs: dict[str, Results]
    metric: str
    left_out: Mapping[Path, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        runs: Sequence[Results],
        metric: str | None = None,
        left_out: Mapping[Path, str] | None = None,
    ) -> "Comparison":
        """Name and rank the runs. `metric` defaults to kappa, or to AUROC for two classes."""
        if not runs:
            raise UserError("There is no run to compare. Name a run's folder, or a grid's.")
        if untested := [results.run.path for results in runs if not results.metrics["pooled"]]:
            raise UserError(f"{untested[0]} has no test subjects to compare. Leave it out.")
        choices = headline_names(max(len(results.metrics["classes"]) for results in runs))
        metric = metric or ("auroc" if "auroc" in choices else "kappa")
        check_choice("--metric", metric, choices)
        named = list(zip(_short_names([results.run.path for results in runs]), runs, strict=True))
        named.sort(key=lambda pair: _rank_of(pair[1].metrics["pooled"][metric]))
        return cls(dict(named), metric, left_out or {})

    @cached_property
    def methods(self) -> dict[str, Method]:
        """The methods by name, best first by the mean of the pooled `metric` over seeds."""
        named = methods_of(self.runs).items()
        return dict(sorted(named, key=lambda pair: _rank_of(pair[1].pooled(self.metric).mean)))

    @cached_property
    def _pairing(self) -> Pairing:
        return Pairing(self.methods)

    @property
    def unpaired_reason(self) -> str | None:
        """Why the methods cannot be paired by subject, or None if they can."""
        return self._pairing.unpaired_reason

    @cached_property
    def _with_other_folds(self) -> list[str]:
        """The methods whose seeds drew different folds."""
        return [name for name, method in self.methods.items() if not method.shares_folds]

    @property
    def warnings(self) -> list[str]:
        """What limits the comparison, then the cautions of all runs, of methods, and of runs."""
        warnings = [f"{path} is left out: {why}." for path, why in self.left_out.items()]
        warnings += self._pairing.warnings + self._seed_warnings()
        by_run = {name: cautions(results) for name, results in self.runs.items()}
        of_all = _in_each(list(by_run.values()))
        warnings += of_all
        for name, method in self.methods.items():
            of_method = _in_each([by_run[run] for run in method.runs])
            warnings += [f"{name}: {text}" for text in of_method if text not in of_all]
            for run in method.runs:
                warnings += [f"{run}: {text}" for text in by_run[run] if text not in of_method]
        return warnings

    def _seed_warnings(self) -> list[str]:
        warnings = []
        if self._with_other_folds:
            text = (
                f"Each seed of {listed(self._with_other_folds, 3)} drew its own split, so the SD "
                "includes that draw."
            )
            if len(self.methods) > 1 and all(len(run.folds) > 1 for run in self.runs.values()):
                text += " Such folds cannot be averaged over seeds, so there is no ANOVA."
            warnings.append(f"{text} split.seed=0 gives every seed the same split.")
        if repeats := [" and ".join(pair) for pair in repeats_among(self.methods)]:
            warnings.append(
                f"{listed(repeats, 3)} have the same settings. They stay apart, since a method "
                "has each seed once."
            )
        return warnings

    def scores(self, level: str) -> dict[str, pd.Series]:
        """Return each method's metric at a `level` of "fold", "subject" or "recording"."""
        return {name: method.scores(level, self.metric) for name, method in self.methods.items()}

    @cached_property
    def ranking(self) -> Table:
        """The table of ranking.csv: each method's pooled metrics, best first."""
        return whole_ranking(self.methods, self.metric)

    @cached_property
    def paired(self) -> list[Table]:
        """The table of tests paired by subject, if any pair of methods can be tested."""
        rows = [] if self.unpaired_reason else paired_tests(self._pairing.scores(self.metric))
        header = ["Run A", "Run B", "Subjects", *_DIFFERENCE_TITLES, "p (Holm)"]
        caption = (
            f"{TITLES[self.metric]} of each subject{self._as_mean}: Wilcoxon's signed-rank test, "
            "with Holm's correction for the number of pairs. Under six subjects, p cannot fall "
            "below 0.05."
        )
        return Table("paired_tests", caption, header, rows).unless_empty()

    @cached_property
    def over_folds(self) -> list[Table]:
        """The tables of ANOVA and Tukey's test, if there are two methods and each has two folds."""
        # A mean of different folds would hide how much folds vary, and so make p too small.
        can_test = len(self.methods) > 1 and not self._with_other_folds
        outcome = anova_and_tukey(self.scores("fold")) if can_test else None
        if outcome is None:
            return []
        anova, pairs = outcome
        row = [TITLES[self.metric], len(self.methods), anova["F"], anova["p"]]
        anova_caption = f"One-way ANOVA of each fold's result{self._as_mean}."
        tukey_header = ["Run A", "Run B", *_DIFFERENCE_TITLES]
        caution = "Folds share training subjects, so these p-values are optimistic."
        return [
            Table("anova", anova_caption, ["Figure", "Runs", "F", "p"], [row]),
            Table("tukey", f"Tukey's test of each pair. {caution}", tukey_header, pairs),
        ]

    @property
    def _as_mean(self) -> str:
        return ", as its mean over seeds" if has_seeds(self.methods) else ""

    def page(self) -> Page:
        """Return the page of comparison.html."""
        sections = [
            Section("Ranking", [*shown_ranking(self.methods, self.metric), *self._plots()]),
            Section("Beside the paper", beside_papers(self.methods)),
            Section("Paired tests by subject", self.paired),
            Section("ANOVA over folds", self.over_folds),
            Section("Protocols", [each_run(self.methods, self.metric)]),
        ]
        data = ", ".join(dict.fromkeys(results.data_name for results in self.runs.values()))
        best_name, best = next(iter(self.methods.items()))
        title = f"{_counted(len(self.runs), 'run')} on {data}"
        if has_seeds(self.methods):
            title = f"{_counted(len(self.methods), 'method')} in {title}"
        best_score = PlusMinus(*best.pooled(self.metric))
        subtitle = f"Best {TITLES[self.metric]}: {best_score}, by {best_name}"
        return Page(title, subtitle, sections, self.warnings, data_name=data)

    def _plots(self) -> list[Plot]:
        ranking = f"{TITLES[self.metric]}: pooled with its 95% interval, and each subject in grey."
        curves = "Pooled ROC and precision-recall curves; chance is dotted."
        if has_seeds(self.methods):
            ranking += " Both are means over seeds, and each seed's pooled result is in orange."
            curves += " Each seed has its own line."
        plots = [Plot("ranking_plot", ranking, ranking_plot(self.methods, self.metric))]
        if "auroc" in shared_metrics(self.methods):
            predictions = {
                name: [results.predictions for results in method.runs.values()]
                for name, method in self.methods.items()
            }
            plots.append(Plot("roc_pr", curves, roc_and_pr_of_seeds(predictions)))
        return plots


def _rank_of(score: float) -> float:
    """Return a key that sorts the best score first, and an undefined one last."""
    return -np.nan_to_num(score, nan=-9)


def _in_each(lists: Sequence[list[str]]) -> list[str]:
    return [text for text in lists[0] if all(text in texts for texts in lists)]


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _short_names(paths: Sequence[Path]) -> list[str]:
    """Return the folders' names, with as much of their paths as tells them apart."""
    resolved = [path.resolve() for path in paths]
    if len(set(resolved)) < len(resolved):
        repeated = max(paths, key=lambda path: resolved.count(path.resolve()))
        raise UserError(f"{repeated} is given twice. Drop one.")
    if len({path.name for path in resolved}) == len(resolved):
        return [path.name for path in resolved]
    return [path.relative_to(os.path.commonpath(resolved)).as_posix() for path in resolved]

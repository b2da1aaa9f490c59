"""Several runs side by side: a ranking, and tests of their differences."""

import os
from collections.abc import Iterable, Sequence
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

_DIFFERENCE_TITLES = ("Mean A - B", "95% low", "95% high", "p")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Several runs and their differences. `runs` are by name, best first by the pooled `metric`."""

    runs: dict[str, Results]
    metric: str

    @classmethod
    def of(cls, runs: Sequence[Results], metric: str | None = None) -> "Comparison":
        """Name and rank the runs. `metric` defaults to kappa, or to AUROC for two classes."""
        if untested := [results.run.path for results in runs if not results.metrics["pooled"]]:
            raise UserError(f"{untested[0]} has no test subjects to compare. Leave it out.")
        choices = _shared_metrics(runs)
        metric = metric or ("auroc" if "auroc" in choices else "kappa")
        check_choice("--metric", metric, choices)
        named = list(zip(_short_names([results.run.path for results in runs]), runs, strict=True))
        # A run whose metric is undefined comes last.
        named.sort(key=lambda pair: -np.nan_to_num(pair[1].metrics["pooled"][metric], nan=-9))
        return cls(dict(named), metric)

    @cached_property
    def _paired_subjects(self) -> set[str]:
        """The subjects of the run with the fewest test windows. Other runs may test more."""
        return set(min((results.predictions for results in self.runs.values()), key=len)["subject"])

    @cached_property
    def unpaired_reason(self) -> str | None:
        """Why the runs cannot be paired by subject, or None if they can."""
        tests = ((name, _test_windows(results)) for name, results in self.runs.items())
        (first, expected), *larger = sorted(tests, key=lambda test: len(test[1]))
        for name, windows in larger:
            if {window for window in windows if window[1] in self._paired_subjects} != expected:
                return (
                    f"No paired tests: the test windows of {first} and {name} differ "
                    f"({len(expected):,} and {len(windows):,}; {len(expected & windows):,} alike). "
                    "To pair runs, give them the same data settings, split and split.seed."
                )
        return None

    @property
    def warnings(self) -> list[str]:
        """What limits the comparison, then the cautions of all runs, then those of single runs."""
        warnings = []
        if self.unpaired_reason:
            warnings.append(self.unpaired_reason)
        elif len({len(results.predictions) for results in self.runs.values()}) > 1:
            warnings.append(
                "The runs test different subjects, so their pooled results do not compare. The "
                f"paired tests take the {len(self._paired_subjects)} that all of them test."
            )
        by_run = [cautions(results) for results in self.runs.values()]
        common = [text for text in by_run[0] if all(text in texts for texts in by_run)]
        warnings += common
        for name, texts in zip(self.runs, by_run, strict=True):
            warnings += [f"{name}: {text}" for text in texts if text not in common]
        return warnings

    def scores(self, level: str) -> dict[str, pd.Series]:
        """Return each run's metric at a `level` of "fold", "subject" or "recording"."""
        scores = {}
        for name, results in self.runs.items():
            groups = results.metrics[f"per_{level}"]
            scores[name] = pd.Series({key: group[self.metric] for key, group in groups.items()})
        return scores

    @cached_property
    def ranking(self) -> Table:
        """The table of each run's pooled metrics, best first."""
        keys = [key for key in _shared_metrics(self.runs.values())[:4] if key != self.metric]
        keys.append("majority_rate")
        rows = []
        for name, results in self.runs.items():
            metrics, pooled = results.metrics, results.metrics["pooled"]
            low, high = metrics["intervals"].get(self.metric, [None, None])
            row = [name, metrics["model"], results.data_name, pooled[self.metric], low, high]
            rows.append(row + [pooled[key] for key in keys])
        header = ["Run", "Model", "Data", TITLES[self.metric], "95% low", "95% high"]
        caption = "Pooled results, best first. The interval is a bootstrap over test subjects."
        return Table("ranking", caption, header + [TITLES[key] for key in keys], rows)

    @cached_property
    def paired(self) -> list[Table]:
        """The table of tests paired by subject, if any pair of runs can be tested."""
        subjects = [] if self.unpaired_reason else sorted(self._paired_subjects)
        by_subject = {name: scores[subjects] for name, scores in self.scores("subject").items()}
        header = ["Run A", "Run B", "Subjects", *_DIFFERENCE_TITLES, "p (Holm)"]
        caption = (
            f"{TITLES[self.metric]} of each subject: Wilcoxon's signed-rank test, with Holm's "
            "correction for the number of pairs. Under six subjects, p cannot fall below 0.05."
        )
        return Table("paired_tests", caption, header, paired_tests(by_subject)).unless_empty()

    @cached_property
    def over_folds(self) -> list[Table]:
        """The tables of ANOVA and Tukey's test, if there are two runs and each has two folds."""
        outcome = anova_and_tukey(self.scores("fold")) if len(self.runs) > 1 else None
        if outcome is None:
            return []
        anova, pairs = outcome
        row = [TITLES[self.metric], len(self.runs), anova["F"], anova["p"]]
        anova_header = ["Figure", "Runs", "F", "p"]
        tukey_header = ["Run A", "Run B", *_DIFFERENCE_TITLES]
        caution = "Folds share training subjects, so these p-values are optimistic."
        return [
            Table("anova", "One-way ANOVA of the folds' results.", anova_header, [row]),
            Table("tukey", f"Tukey's test of each pair of runs. {caution}", tukey_header, pairs),
        ]

    def page(self) -> Page:
        """Return the page of comparison.html."""
        caption = f"{TITLES[self.metric]}: pooled with its 95% interval, and each subject in grey."
        plots = [Plot("ranking_plot", caption, self._ranking_plot())]
        if "auroc" in _shared_metrics(self.runs.values()):
            curves = roc_and_pr({name: results.predictions for name, results in self.runs.items()})
            caption = "Pooled ROC and precision-recall curves; chance is dotted."
            plots.append(Plot("roc_pr", caption, curves))
        rows = [[name, results.protocol] for name, results in self.runs.items()]
        protocols = Table("protocols", "How each run was tested.", ["Run", "Protocol"], rows)
        sections = [
            Section("Ranking", [self.ranking, *plots]),
            Section("Paired tests by subject", self.paired),
            Section("ANOVA over folds", self.over_folds),
            Section("Protocols", [protocols]),
        ]
        data = ", ".join(dict.fromkeys(results.data_name for results in self.runs.values()))
        best_name, best = next(iter(self.runs.items()))
        best_score = shown(best.metrics["pooled"][self.metric])
        title = f"{len(self.runs)} runs on {data}"
        subtitle = f"Best {TITLES[self.metric]}: {best_score}, by {best_name}"
        return Page(title, subtitle, sections, self.warnings, data_name=data)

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


def _shared_metrics(runs: Iterable[Results]) -> tuple[str, ...]:
    """Return the names of the headline metrics that every run has."""
    return headline_names(max(len(results.metrics["classes"]) for results in runs))


def _test_windows(results: Results) -> set[tuple[object, ...]]:
    """Return each test window as (length in seconds, subject, recording, onset, label)."""
    rows = results.predictions[["subject", "recording", "onset_s", "label"]]
    return {(results.dataset["window_s"], *row) for row in rows.itertuples(index=False)}


def _short_names(paths: Sequence[Path]) -> list[str]:
    """Return the folders' names, with as much of their paths as tells them apart."""
    resolved = [path.resolve() for path in paths]
    if len(set(resolved)) < len(resolved):
        repeated = max(paths, key=lambda path: resolved.count(path.resolve()))
        raise UserError(f"{repeated} is given twice. Drop one.")
    if len({path.name for path in resolved}) == len(resolved):
        return [path.name for path in resolved]
    return [path.relative_to(os.path.commonpath(resolved)).as_posix() for path in resolved]

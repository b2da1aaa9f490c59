"""Methods: the runs that differ only in `seed`, and their results averaged over seeds."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vigilab.config.keys import flattened
from vigilab.errors import listed
from vigilab.evaluation.results import Results
from vigilab.evaluation.uncertainty import percentile_interval, resampled_figures, subject_weights
from vigilab.runs.resume import changes_from

_Runs = dict[str, Results]
# Keys that may follow `seed`, as split.seed does by default.
_SEED_KEYS = ("*.seed", "*.random_state")
# Where the data or a tested model lay. Their digests are compared instead.
_PLACES = ("data*.root", "evaluated.model")


class Spread(NamedTuple):
    """A result's mean over seeds, and its sample standard deviation, which one seed leaves NaN."""

    mean: float
    sd: float

    @classmethod
    def of(cls, values: Iterable[float | None]) -> "Spread":
        """Summarise the values that are defined."""
        series = pd.Series(list(values), dtype=float)
        return cls(float(series.mean()), float(series.std()))


@dataclass(frozen=True, eq=False)
class Method:
    """Runs that differ only in `seed`, by name. One run alone is a method too."""

    runs: _Runs

    @property
    def first(self) -> Results:
        """A run that stands for all, in whatever no seed changes."""
        return next(iter(self.runs.values()))

    @property
    def parameters(self) -> int | None:
        """The network's size. `evaluate` stores none, and a classical model's is stored as 0."""
        return _parameters_of(self.first) or None

    def pooled(self, metric: str) -> Spread:
        """Return a pooled metric over the seeds."""
        return Spread.of(results.metrics["pooled"][metric] for results in self.runs.values())

    def class_f1(self, name: str) -> Spread:
        """Return one class's pooled F1 over the seeds. It is NaN if there is no such class."""
        by_run = (results.metrics["pooled"]["per_class"] for results in self.runs.values())
        return Spread.of(classes.get(name, {}).get("f1") for classes in by_run)

    def scores(self, level: str, metric: str) -> pd.Series:
        """Return each fold's, subject's or recording's mean over the seeds that test it."""
        by_run = (results.metrics[f"per_{level}"] for results in self.runs.values())
        return mean_over_seeds({key: groups[key][metric] for key in groups} for groups in by_run)

    @cached_property
    def shares_folds(self) -> bool:
        """Whether a fold's number means the same test windows under every seed."""
        tests = {
            (fold, hash(frozenset(zip(rows["recording"], rows["onset_s"], strict=True))))
            for results in self.runs.values()
            for fold, rows in results.predictions.groupby("fold")
        }
        return len(tests) == len({fold for fold, _ in tests})

    @cached_property
    def intervals(self) -> dict[str, list[float]]:
        """The 95% interval of each headline metric's mean, by a bootstrap over subjects."""
        if len(self.runs) == 1:
            return self.first.metrics["intervals"]
        tables = [results.predictions for results in self.runs.values()]
        subjects = pd.Index(sorted({subject for table in tables for subject in table["subject"]}))
        if len(subjects) < 2:
            return {}
        weights, by_run = subject_weights(len(subjects)), []
        with warnings.catch_warnings():
            # A resample may draw none of one seed's subjects, which gives that seed NaN.
            warnings.simplefilter("ignore", RuntimeWarning)
            for table in tables:
                by_run.append(resampled_figures(table, weights[:, subjects.isin(table["subject"])]))
            means = {key: np.nanmean([run[key] for run in by_run], axis=0) for key in by_run[0]}
        return {key: percentile_interval(values) for key, values in means.items()}


def mean_over_seeds(by_run: Iterable[Mapping[Any, float]]) -> pd.Series:
    """Return each key's mean over the runs that define it."""
    return pd.DataFrame(list(by_run), dtype=float).mean()


def seed_of(results: Results) -> int | None:
    """Return a run's seed. That of `evaluate` draws only the split, if there is one."""
    return results.config.get("seed", results.config["split"].get("seed"))


def methods_of(runs: Mapping[str, Results]) -> dict[str, Method]:
    """Group runs into methods, and name each."""
    # Equal splits come first, so that a grid over seed and split.seed gives a method a split.
    groups = _grouped({name: runs[name] for name in sorted(runs)}, following=())
    single = {name: run for group in groups if len(group) == 1 for name, run in group.items()}
    groups = [group for group in groups if len(group) > 1] + _grouped(single, _SEED_KEYS)
    names = [_name_of(group) for group in groups]
    methods = {}
    for name, group in zip(names, groups, strict=True):
        is_clear = len(group) == 1 or names.count(name) == 1
        methods[name if is_clear else listed(group, 2)] = Method(group)
    return methods


def repeats_among(methods: Mapping[str, Method]) -> list[tuple[str, str]]:
    """Return the pairs of methods that have the same settings, and share a seed."""
    return [
        (one, other)
        for one, other in combinations(methods, 2)
        if any(
            seed_of(first) == seed_of(second) and _are_alike(first, second, ())
            for first in methods[one].runs.values()
            for second in methods[other].runs.values()
        )
    ]


def _grouped(runs: _Runs, following: Sequence[str]) -> list[_Runs]:
    """Put each run with those that are like it, and have other seeds."""
    groups: list[_Runs] = []
    for name, run in runs.items():
        fitting = [
            group
            for group in groups
            if all(
                seed_of(run) != seed_of(other) and _are_alike(run, other, following)
                for other in group.values()
            )
        ]
        if fitting:
            # If a grid was run twice, a run stays with the runs of its own folder.
            beside = [
                group for group in fitting if _folder_of(run) in map(_folder_of, group.values())
            ]
            (beside or fitting)[0][name] = run
        else:
            groups.append({name: run})
    return groups


def _are_alike(one: Results, other: Results, following: Sequence[str]) -> bool:
    """Return whether two runs have the same data and settings, apart from `seed`.

    A key that matches a pattern of `following` may differ too, if it equals the seed in both.
    """
    if one.dataset["digest"] != other.dataset["digest"]:
        return False
    if _parameters_of(one) != _parameters_of(other):  # the network's code has changed
        return False
    first, second = dict(flattened(one.config)), dict(flattened(other.config))
    for key in first | second:
        is_seed = (first.get(key), second.get(key)) == (seed_of(one), seed_of(other))
        if key == "seed" or _matches(key, _PLACES) or (is_seed and _matches(key, following)):
            first[key] = second[key] = None
    # An older run's missing keys have known values only in our own networks.
    is_ours = str(first.get("model.network._target_")).startswith("vigilab.")
    if not is_ours and any(key.startswith("model.network") for key in first.keys() ^ second.keys()):
        return False
    # Either run may be the older one.
    return not changes_from(first, second) or not changes_from(second, first)


def _matches(key: str, patterns: Sequence[str]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)


def _folder_of(results: Results) -> Path:
    return results.run.path.resolve().parent


def _parameters_of(results: Results) -> int | None:
    return results.fold_summaries[results.folds[0]]["parameters"]


def _name_of(runs: _Runs) -> str:
    """Name a method as its runs are named without their seeds, or else as its model is."""
    if len(runs) == 1:
        return next(iter(runs))
    # The seed as a grid writes it, then with the hash that a grid may add, then as people do.
    for pattern in (
        r"(^|[_/])seed-{}(?=$|[_/])",
        r"(^|_)seed-{}(?!\d)|-[0-9a-f]{{6}}$",
        r"[-_/]?(seed[-_=]?|(?<=[-_/])s)?(?<!\d)0*{}$",
    ):
        stems = {
            re.sub(pattern.format(seed_of(run)), "", name).strip("_/") for name, run in runs.items()
        }
        if len(stems) == 1 and "" not in stems:
            return stems.pop()
    return next(iter(runs.values())).metrics["model"]

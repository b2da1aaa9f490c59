"""Pairing methods by person, where they test the same windows under whatever names."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property

import pandas as pd

from vigilab.corpora.matching import Matches, Place
from vigilab.evaluation.methods import Method, mean_over_seeds
from vigilab.evaluation.metrics import figures_of
from vigilab.evaluation.results import Results

_Window = tuple[float, Place, float, str]
"""A test window's length in seconds, its recording, its onset and its label."""


class Pairing:
    """The people whom all methods test, and whether they test each on the same windows."""

    def __init__(self, methods: Mapping[str, Method]) -> None:
        self.methods = methods
        datasets = {m.first.dataset["digest"]: m.first.dataset for _, m in sorted(methods.items())}
        self._digests = list(datasets)
        self._matches = Matches([dataset["per_recording"] for dataset in datasets.values()])

    @cached_property
    def people(self) -> list[Place]:
        """The people of the method that tests the fewest. Other methods may test more."""
        return sorted(self._tests[self._smallest])

    @cached_property
    def unpaired_reason(self) -> str | None:
        """Why the methods cannot be paired, or None if they can."""
        expected = self._tests[self._smallest]
        for name, tests in self._tests.items():
            if any(tests.get(person) != expected[person] for person in expected):
                fewer, more = self._all_windows(self._smallest), self._all_windows(name)
                return (
                    f"No paired tests: the test windows of {self._smallest} and {name} differ "
                    f"({len(fewer):,} and {len(more):,}; {len(fewer & more):,} alike). "
                    "To pair runs, give them the same data settings, split and split.seed."
                )
        return None

    @property
    def warnings(self) -> list[str]:
        """What a reader must know about the pairs, or why there are none."""
        if self.unpaired_reason:
            return [self.unpaired_reason]
        warnings = []
        tested = {
            frozenset(frozenset(self._subjects_of(results)) for results in method.runs.values())
            for method in self.methods.values()
        }
        if len(tested) > 1:
            warnings.append(
                "The runs test different subjects, so their pooled results do not compare. The "
                f"paired tests take the {len(self.people)} that all methods test."
            )
        for name, method in self.methods.items():
            if joined := [ids for ids in self._subjects_of(method.first).values() if len(ids) > 1]:
                warnings.append(
                    f"{name}: its subjects {' and '.join(joined[0])} are one person in another "
                    "run's data. The paired tests count each such person once. If this run was "
                    "trained on these data, it may have met the people whom it tests."
                )
        if assumed := self._matches.assumed:
            warnings.append(
                f"{' and '.join(assumed[0])} are taken as one recording, and others likewise, by "
                "their file names or times, and their labels. No fingerprint confirms it."
            )
        if names := self._matches.other_signals:
            warnings.append(
                f"Recordings such as {names[0]} are paired by their names and labels, though "
                "their signals differ between runs. If they are of other people, ignore the pairs."
            )
        return warnings

    def scores(self, metric: str) -> dict[str, pd.Series]:
        """Return each method's metric for each of `people`, as its mean over seeds."""
        return {
            name: mean_over_seeds(
                self._scores(results, metric) for results in method.runs.values()
            ).reindex(range(len(self.people)))
            for name, method in self.methods.items()
        }

    def _scores(self, results: Results, metric: str) -> dict[int, float]:
        """Return one run's metric, by the index in `people` of each person whom it tests."""
        subjects, table, scores = self._subjects_of(results), results.predictions, {}
        for index, person in enumerate(self.people):
            ids = subjects.get(person, [])
            if len(ids) == 1:
                scores[index] = results.metrics["per_subject"][ids[0]][metric]
            elif ids:
                scores[index] = figures_of(table[table["subject"].isin(ids)])[metric]
        return scores

    def _subjects_of(self, results: Results) -> dict[Place, list[str]]:
        """Return the ids under which a run tests each person."""
        dataset, subjects = self._digests.index(results.dataset["digest"]), defaultdict(list)
        for subject in results.metrics["per_subject"]:
            subjects[self._matches.people.first((dataset, subject))].append(subject)
        return dict(subjects)

    @property
    def _smallest(self) -> str:
        return min(self._tests, key=lambda name: len(self._tests[name]))

    @cached_property
    def _tests(self) -> dict[str, dict[Place, set[int]]]:
        """For each method and person, a hash of each set of windows that some seed tests."""
        tests: dict[str, dict[Place, set[int]]] = {name: {} for name in self.methods}
        for name in self.methods:
            for person, windows in self._windows(name):
                tests[name].setdefault(person, set()).add(hash(frozenset(windows)))
        return tests

    def _all_windows(self, name: str) -> set[_Window]:
        return {window for _, windows in self._windows(name) for window in windows}

    def _windows(self, name: str) -> Iterator[tuple[Place, list[_Window]]]:
        """Yield each person's test windows, once for each of a method's runs that tests them."""
        for results in self.methods[name].runs.values():
            dataset = self._digests.index(results.dataset["digest"])
            window_s = results.dataset["window_s"]
            windows: dict[Place, list[_Window]] = defaultdict(list)
            for (subject, recording), rows in results.predictions.groupby(["subject", "recording"]):
                place = self._matches.recordings.first((dataset, recording))
                labelled = zip(rows["onset_s"], rows["label"], strict=True)
                person = self._matches.people.first((dataset, subject))
                windows[person] += [(window_s, place, *window) for window in labelled]
            yield from windows.items()

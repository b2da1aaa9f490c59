"""Ways to divide subjects into folds. Each is seeded, and checked for leaks."""

import logging
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from vigilab.corpora.people import corpus_of
from vigilab.data.folds import SETS, CorpusFold, Fold, PickedOnTestFold, RecordingFold, WindowFold
from vigilab.errors import UserError, check_choice, check_number, suggest

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Split(ABC):
    """The base of every way to divide subjects into folds, with the settings under `split.`.

    A subclass implements `plan`.

    Parameters
    ----------
    name
        The split's name, for messages.
    seed
        The seed of the division.
    val_size
        How many of the untested subjects validate. Like every size, it is a share below 1, and a
        count from 1 on.
    folds
        The index or indices of the folds to train. By default, all.
    unit
        "subject", or "recording" to divide recordings, which can put one person in two sets.
    pick_on
        "val", or "test" to pick the epoch on the test subjects, which is a leak.

    Examples
    --------
    >>> from vigilab.data import Fold, Split
    >>> class TestTheLast(Split):
    ...     def plan(self, subjects):
    ...         return [Fold(0, subjects[:-2], subjects[-2:-1], subjects[-1:])]
    >>> TestTheLast(name="last").plan_for({"a1": "a", "b1": "b", "b2": "b", "c1": "c"})
    [Fold(index=0, train=['a'], val=['b'], test=['c'])]
    """

    name: str
    seed: int = 0
    val_size: float = 0.15
    folds: list[int] | int | None = None
    unit: str = "subject"
    pick_on: str = "val"
    _pool: dict[str, str] = field(default_factory=dict, init=False, repr=False)
    """In a pool, the subject of each recording. Otherwise empty."""

    def __post_init__(self) -> None:
        check_number("split.seed", self.seed, 0, whole=True)
        check_number("split.val_size", self.val_size, 0)
        check_choice("split.unit", self.unit, ("subject", "recording"))
        check_choice("split.pick_on", self.pick_on, ("val", "test"))

    @abstractmethod
    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        """Divide the subjects into folds.

        Parameters
        ----------
        subjects
            The sorted ids of the subjects, or under `unit="recording"` the recordings' names.

        Returns
        -------
        list of Fold
            Every fold of the run, numbered from 0.
        """

    def plan_for(self, owners: Mapping[str, str], is_pool: bool = False) -> list[Fold]:
        """Divide a dataset into folds, applying `unit` and `pick_on` to the `plan`.

        Parameters
        ----------
        owners
            The subject of each recording, by the recording's name.
        is_pool
            Whether the data is a pool. If so, every set draws on each corpus by its size.

        Returns
        -------
        list of Fold
            Every fold of the run.
        """
        self._pool = dict(owners) if is_pool else {}
        if self.unit == "recording":
            folds = [RecordingFold.of(fold, owners) for fold in self.plan(sorted(owners))]
        else:
            folds = self.plan(sorted(set(owners.values())))
        return list(map(PickedOnTestFold.of, folds)) if self.pick_on == "test" else folds

    def chosen(self, plan: list[Fold]) -> list[Fold]:
        """Pick the folds that `split.folds` asks for.

        Parameters
        ----------
        plan
            Every fold of the run.

        Returns
        -------
        list of Fold
            The folds to train, in order.
        """
        if self.folds is None:
            return plan
        indices = self.folds if isinstance(self.folds, list) else [self.folds]
        if not indices or not all(type(i) is int and 0 <= i < len(plan) for i in indices):
            raise UserError(
                f"split.folds={self.folds} is not valid: split={self.name} has the folds 0 to "
                f"{len(plan) - 1} here."
            )
        return [plan[index] for index in sorted(set(indices))]

    def _shuffled(self, subjects: Sequence[str], *salt: int) -> list[str]:
        ordered = sorted(subjects)
        order = np.random.default_rng([self.seed, *salt]).permutation(len(ordered))
        shuffled = [ordered[index] for index in order]
        return _in_proportion(shuffled) if self._pool else shuffled

    def _fold(self, index: int, subjects: Sequence[str], test: Sequence[str]) -> Fold:
        """Return the fold that tests `test`, and draws its validation subjects from the others."""
        untested = self._shuffled(list(set(subjects) - set(test)), index + 1)
        n_val = _count(self.val_size, len(untested))
        if n_val >= len(untested):
            raise UserError(
                f"split={self.name} leaves no subject to train on: of {len(subjects)}, "
                f"{len(test)} would test and {n_val} validate. Add subjects, test on fewer, or "
                "lower split.val_size (0 keeps the last epoch without validating)."
            )
        return Fold(index, sorted(untested[n_val:]), sorted(untested[:n_val]), sorted(test))


def _in_proportion(subjects: list[str]) -> list[str]:
    """Reorder subjects so that any first few hold each corpus by its size, and one of each soon."""
    sizes = Counter(map(corpus_of, subjects))
    seen: Counter[str] = Counter()
    places = {}
    for subject in subjects:
        corpus = corpus_of(subject)
        # A corpus's only subject is of more use in training, and so goes last.
        places[subject] = seen[corpus] / sizes[corpus] if sizes[corpus] > 1 else 1
        seen[corpus] += 1
    return sorted(subjects, key=places.__getitem__)


def _count(size: float, total: int) -> int:
    """Return the number that a size stands for: a share of `total` below 1, or else itself."""
    return max(round(size * total), 1) if 0 < size < 1 else int(size)


@dataclass(kw_only=True)
class Holdout(Split):
    """One fold, which tests `test_size` of the subjects."""

    test_size: float = 0.3

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        check_number("split.test_size", self.test_size, 0.001)
        test = self._shuffled(subjects)[: _count(self.test_size, len(subjects))]
        return [self._fold(0, subjects, test)]


@dataclass(kw_only=True)
class KFold(Split):
    """`k` folds, which test each subject once."""

    k: int = 5

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        check_number("split.k", self.k, 2, whole=True)
        if self.k > len(subjects):
            cure = f"Use split.k={len(subjects)} or less, or split=loso."
            raise UserError(
                f"split.k={self.k} is above the number of {self.unit}s, {len(subjects)}. "
                + (cure if len(subjects) > 1 else f"Give data with more {self.unit}s.")
            )
        shuffled = self._shuffled(subjects)
        if self._pool:
            shuffled.sort(key=corpus_of)
        return [self._fold(index, subjects, shuffled[index :: self.k]) for index in range(self.k)]


@dataclass(kw_only=True)
class LeaveOneOut(Split):
    """A fold for each subject, which tests that subject alone."""

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        return [self._fold(i, subjects, [subject]) for i, subject in enumerate(sorted(subjects))]


@dataclass(kw_only=True)
class LeaveCorpusOut(Split):
    """A fold for each corpus of a pool, which tests that corpus.

    A person who is in two corpora is tested in each, and then trains in neither's fold.
    """

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        tests = defaultdict(set)
        for recording, subject in self._pool.items():
            tests[corpus_of(recording)].add(subject)
        if len(tests) < 2 or self.unit != "subject":
            raise UserError(
                "split=leave_corpus_out needs two corpora with recordings of their own, and "
                "split.unit=subject. Use data=pool data.corpora=[a,b]."
            )
        folds = (self._fold(i, subjects, sorted(test)) for i, test in enumerate(tests.values()))
        return [
            CorpusFold(fold.index, fold.train, fold.val, fold.test, corpus)
            for fold, corpus in zip(folds, tests, strict=True)
        ]


@dataclass(kw_only=True)
class All(Split):
    """One fold that tests nobody, to train a final model."""

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        return [self._fold(0, subjects, [])]


@dataclass(kw_only=True)
class Fixed(Split):
    """One fold of named subjects.

    Without `val`, the validation subjects are drawn. Without `train`, all unnamed subjects train.
    With `draw_if_absent`, a corpus that lacks a test subject is split as by `split=holdout`.
    """

    test: list[str] | None = None
    val: list[str] | None = None
    train: list[str] | None = None
    draw_if_absent: bool = False

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        if self.draw_if_absent and not set(map(str, self.test or ())) <= set(subjects):
            log.warning("these data lack the experiment's test subjects, so others are drawn")
            test = self._shuffled(subjects)[: _count(Holdout.test_size, len(subjects))]
            return [self._fold(0, subjects, test)]
        train, val, test = (self._named(set_name, subjects) for set_name in SETS)
        if not test:
            raise UserError(f"split=fixed needs split.test, as in split.test=[{subjects[0]}].")
        if self.train is None:
            train = [subject for subject in subjects if subject not in val + test]
        if not train:
            raise UserError("split=fixed leaves no subject to train on. Name fewer for the rest.")
        named = Fold(0, sorted(train), val, test)
        return [self._fold(0, train + test, test) if self.val is None else named]

    def _named(self, set_name: str, subjects: Sequence[str]) -> list[str]:
        """Return the sorted ids that the config gives for a set, and refuse an unknown one."""
        value = getattr(self, set_name)
        if value is None:
            return []
        names = {str(name) for name in (value if isinstance(value, list) else [value])}
        if unknown := sorted(names - set(subjects)):
            hint = suggest(unknown[0], subjects)
            raise UserError(
                f"split.{set_name} names '{unknown[0]}', not a {self.unit} here. {hint}"
            )
        return sorted(names)


@dataclass(kw_only=True)
class RandomWindows(Split):
    """One leaky fold, which deals every subject's windows into all sets at random."""

    test_size: float = 0.15

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        check_number("split.test_size", self.test_size, 0.001)
        if self.test_size >= 1 or self.val_size >= 1:
            raise UserError("split=random_windows takes test_size and val_size as shares below 1.")
        if self.unit != "subject":
            raise UserError("split=random_windows deals windows. Set split.unit=subject.")
        everyone = sorted(subjects)
        val = everyone if self.val_size else []
        return [WindowFold(0, everyone, val, everyone, self.seed, self.val_size, self.test_size)]

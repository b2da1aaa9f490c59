"""Ways to divide subjects into folds. Each is seeded, and checked for leaks."""

import itertools
import zlib
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from vigilab.corpora.people import corpus_of
from vigilab.errors import UserError, check_choice, check_number, listed, suggest
from vigilab.labels.intervals import UNSCORED, Labels

SETS = ("train", "val", "test")


@dataclass(frozen=True)
class Fold:
    """Train, validation and test subjects, which cannot overlap."""

    index: int
    train: list[str]
    val: list[str]
    test: list[str]

    leaky: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for first, second in itertools.combinations(SETS, 2):
            shared = set(getattr(self, first)) & set(getattr(self, second))
            if shared and not self.leaky:
                raise UserError(
                    f"split.{first} and split.{second} both have {listed(sorted(shared))}: a leak. "
                    "Put each subject on one side."
                )

    def labels_in(
        self, set_name: str, recording: str, subject: str, labels: Labels
    ) -> Labels | None:
        """The recording's labels as a set may see them; None if it has no part in the set."""
        return labels if subject in getattr(self, set_name) else None

    def as_json(self) -> dict[str, Any]:
        return {"fold": self.index, "train": self.train, "val": self.val, "test": self.test}

    def leaks(self) -> list[str]:
        """The ways in which this division makes test figures too good."""
        return ["the split may put a subject in both training and test"] if self.leaky else []


@dataclass(frozen=True)
class WindowFold(Fold):
    """Every subject on every side, with the windows dealt at random."""

    seed: int
    val_share: float
    test_share: float

    leaky: ClassVar[bool] = True

    def labels_in(
        self, set_name: str, recording: str, subject: str, labels: Labels
    ) -> Labels | None:
        rng = np.random.default_rng([self.seed, zlib.crc32(recording.encode("utf-8", "replace"))])
        scored = rng.permutation(np.flatnonzero(labels != UNSCORED))
        n_test = round(len(scored) * self.test_share)
        n_val = round((len(scored) - n_test) * self.val_share)
        test, val, train = np.split(scored, [n_test, n_test + n_val])
        chosen = {"train": train, "val": val, "test": test}[set_name]
        visible = np.full_like(labels, UNSCORED)
        visible[chosen] = labels[chosen]
        return visible if len(chosen) else None

    def leaks(self) -> list[str]:
        return [
            "split=random_windows puts every subject in both training and test, so the "
            "figures say nothing about new people"
        ]


@dataclass(frozen=True)
class _RecordingFold(Fold):
    """`recordings` is a fold whose units are recordings; the subjects are their owners."""

    recordings: Fold

    leaky: ClassVar[bool] = True

    @classmethod
    def of(cls, recordings: Fold, owners: Mapping[str, str]) -> Fold:
        train, val, test = (sorted({owners[r] for r in getattr(recordings, s)}) for s in SETS)
        return cls(recordings.index, train, val, test, recordings)

    def labels_in(
        self, set_name: str, recording: str, subject: str, labels: Labels
    ) -> Labels | None:
        return labels if recording in getattr(self.recordings, set_name) else None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"recordings": {s: getattr(self.recordings, s) for s in SETS}}

    def leaks(self) -> list[str]:
        leak = "split.unit=recording tests on people whose other recordings it has learnt from"
        return [leak] if set(self.test) & {*self.train, *self.val} else []


@dataclass(frozen=True)
class _CorpusFold(Fold):
    """It tests only its subjects' recordings in this corpus."""

    corpus: str

    def labels_in(
        self, set_name: str, recording: str, subject: str, labels: Labels
    ) -> Labels | None:
        if set_name == "test" and corpus_of(recording) != self.corpus:
            return None
        return super().labels_in(set_name, recording, subject, labels)

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"corpus": self.corpus}


@dataclass(frozen=True)
class _PickedOnTest(Fold):
    """Another fold, whose test windows take the place of its validation windows."""

    honest: Fold

    leaky: ClassVar[bool] = True

    @classmethod
    def of(cls, fold: Fold) -> Fold:
        if not fold.test:
            raise UserError("split.pick_on=test needs test subjects. Set split.pick_on=val.")
        return cls(fold.index, fold.train, fold.test, fold.test, fold)

    def labels_in(
        self, set_name: str, recording: str, subject: str, labels: Labels
    ) -> Labels | None:
        own = "test" if set_name == "val" else set_name
        return self.honest.labels_in(own, recording, subject, labels)

    def as_json(self) -> dict[str, Any]:
        content = self.honest.as_json()
        for sets in (content, content.get("recordings", content)):
            sets["val"] = sets["test"]
        return content

    def leaks(self) -> list[str]:
        return [*self.honest.leaks(), "split.pick_on=test picks the epoch on the test subjects"]


@dataclass(kw_only=True)
class Split(ABC):
    """The settings under `split.`. A size below 1 is a share, and from 1 on a count."""

    name: str
    seed: int = 0
    val_size: float = 0.15
    folds: list[int] | int | None = None
    unit: str = "subject"
    pick_on: str = "val"
    _pool: dict[str, str] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        check_number("split.seed", self.seed, 0, whole=True)
        check_number("split.val_size", self.val_size, 0)
        check_choice("split.unit", self.unit, ("subject", "recording"))
        check_choice("split.pick_on", self.pick_on, ("val", "test"))

    @abstractmethod
    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        """Every fold of the run."""

    def plan_for(self, owners: Mapping[str, str], is_pool: bool = False) -> list[Fold]:
        """`plan` under `unit` and `pick_on`, given each recording's subject.

        In a pool, every set draws on each corpus by its size.
        """
        self._pool = dict(owners) if is_pool else {}
        if self.unit == "recording":
            folds = [_RecordingFold.of(fold, owners) for fold in self.plan(sorted(owners))]
        else:
            folds = self.plan(sorted(set(owners.values())))
        return list(map(_PickedOnTest.of, folds)) if self.pick_on == "test" else folds

    def chosen(self, plan: list[Fold]) -> list[Fold]:
        """The folds that `split.folds` asks for."""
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
        """Draw the validation subjects from those that are not tested."""
        rest = self._shuffled(list(set(subjects) - set(test)), index + 1)
        n_val = _count(self.val_size, len(rest))
        if n_val >= len(rest):
            raise UserError(
                f"split={self.name} leaves no subject to train on: of {len(subjects)}, "
                f"{len(test)} would test and {n_val} validate. Add subjects, test on fewer, or "
                "lower split.val_size (0 keeps the last epoch without validating)."
            )
        return Fold(index, sorted(rest[n_val:]), sorted(rest[:n_val]), sorted(test))


def _in_proportion(subjects: list[str]) -> list[str]:
    """Reordered so that any first few hold each corpus by its size, and one of each early."""
    sizes, seen, places = Counter(map(corpus_of, subjects)), Counter[str](), {}
    for subject in subjects:
        corpus = corpus_of(subject)
        # A corpus's only subject is of more use in training.
        places[subject] = seen[corpus] / sizes[corpus] if sizes[corpus] > 1 else 1
        seen[corpus] += 1
    return sorted(subjects, key=places.__getitem__)


def _count(size: float, total: int) -> int:
    return max(round(size * total), 1) if 0 < size < 1 else int(size)


@dataclass(kw_only=True)
class Holdout(Split):
    test_size: float = 0.3

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        check_number("split.test_size", self.test_size, 0.001)
        test = self._shuffled(subjects)[: _count(self.test_size, len(subjects))]
        return [self._fold(0, subjects, test)]


@dataclass(kw_only=True)
class KFold(Split):
    k: int = 5

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        check_number("split.k", self.k, 2, whole=True)
        if self.k > len(subjects):
            raise UserError(
                f"split.k={self.k} is above the number of {self.unit}s, {len(subjects)}. "
                f"Use split.k={len(subjects)} or less, or split=loso."
            )
        shuffled = self._shuffled(subjects)
        if self._pool:
            shuffled.sort(key=corpus_of)
        return [self._fold(index, subjects, shuffled[index :: self.k]) for index in range(self.k)]


@dataclass(kw_only=True)
class LeaveOneOut(Split):
    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        return [self._fold(i, subjects, [subject]) for i, subject in enumerate(sorted(subjects))]


@dataclass(kw_only=True)
class LeaveCorpusOut(Split):
    """A person who is in two corpora is tested in each, and then trains in neither's fold."""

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
            _CorpusFold(fold.index, fold.train, fold.val, fold.test, corpus)
            for fold, corpus in zip(folds, tests, strict=True)
        ]


@dataclass(kw_only=True)
class All(Split):
    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        return [self._fold(0, subjects, [])]


@dataclass(kw_only=True)
class Fixed(Split):
    """Named subjects. Without `val` they are drawn; without `train` all the others train."""

    test: list[str] | None = None
    val: list[str] | None = None
    train: list[str] | None = None

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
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
        given = getattr(self, set_name)
        names = {str(name) for name in (given if isinstance(given, list) else [given])}
        for name in [] if given is None else sorted(names - set(subjects)):
            raise UserError(
                f"split.{set_name} names '{name}', not a {self.unit} here. "
                f"{suggest(name, subjects)}"
            )
        return [] if given is None else sorted(names)


@dataclass(kw_only=True)
class RandomWindows(Split):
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

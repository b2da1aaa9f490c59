"""Ways to divide subjects into folds. Each is seeded, and checked for leaks."""

import itertools
import zlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vigilab.errors import UserError, check_number, listed, suggest
from vigilab.signals.intervals import UNSCORED, Labels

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


@dataclass(kw_only=True)
class Split(ABC):
    """The settings under `split.`. A size below 1 is a share, and from 1 on a count."""

    name: str
    seed: int = 0
    val_size: float = 0.15
    folds: list[int] | int | None = None

    def __post_init__(self) -> None:
        check_number("split.seed", self.seed, 0, whole=True)
        check_number("split.val_size", self.val_size, 0)

    @abstractmethod
    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        """Every fold of the run."""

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
        return [ordered[index] for index in order]

    def _fold(self, index: int, subjects: Sequence[str], test: Sequence[str]) -> Fold:
        """Draw the validation subjects from those that are not tested."""
        rest = self._shuffled([subject for subject in subjects if subject not in test], index + 1)
        n_val = _count(self.val_size, len(rest))
        if n_val >= len(rest):
            raise UserError(
                f"split={self.name} leaves no subject to train on: of {len(subjects)}, "
                f"{len(test)} would test and {n_val} validate. Add subjects, test on fewer, or "
                "lower split.val_size (0 keeps the last epoch without validating)."
            )
        return Fold(index, sorted(rest[n_val:]), sorted(rest[:n_val]), sorted(test))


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
                f"split.k={self.k} is above the number of subjects, {len(subjects)}. "
                f"Use split.k={len(subjects)} or less, or split=loso."
            )
        shuffled = self._shuffled(subjects)
        return [self._fold(index, subjects, shuffled[index :: self.k]) for index in range(self.k)]


@dataclass(kw_only=True)
class LeaveOneOut(Split):
    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        return [self._fold(i, subjects, [subject]) for i, subject in enumerate(sorted(subjects))]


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
                f"split.{set_name} names '{name}', not a subject here. {suggest(name, subjects)}"
            )
        return [] if given is None else sorted(names)


@dataclass(kw_only=True)
class RandomWindows(Split):
    test_size: float = 0.15

    def plan(self, subjects: Sequence[str]) -> list[Fold]:
        check_number("split.test_size", self.test_size, 0.001)
        if self.test_size >= 1 or self.val_size >= 1:
            raise UserError("split=random_windows takes test_size and val_size as shares below 1.")
        everyone = sorted(subjects)
        val = everyone if self.val_size else []
        return [WindowFold(0, everyone, val, everyone, self.seed, self.val_size, self.test_size)]

"""A fold: who trains, who validates and who is tested."""

import itertools
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from vigilab.corpora.people import corpus_of
from vigilab.errors import UserError, listed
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
class RecordingFold(Fold):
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
class CorpusFold(Fold):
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
class PickedOnTestFold(Fold):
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

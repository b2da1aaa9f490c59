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
Visible = Labels | None
"""A recording's labels (windows,) as one set may see them, or None if it has no part in the set."""


@dataclass(frozen=True)
class Fold:
    """The subjects who train, validate and are tested in one fold.

    A subject in two of the sets raises a `UserError`. Only a subclass that sets `leaky` allows it.

    Parameters
    ----------
    index
        The fold's number in its run, from 0.
    train
        The ids of the subjects to learn from.
    val
        The ids of the subjects on whom the epoch is picked. There may be none.
    test
        The ids of the subjects whom the results are about. There may be none.

    Examples
    --------
    >>> from vigilab.data import Fold
    >>> Fold(0, train=["a", "b"], val=["c"], test=["d"]).as_json()
    {'fold': 0, 'train': ['a', 'b'], 'val': ['c'], 'test': ['d']}
    """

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

    def labels_in(self, set_name: str, recording: str, subject: str, labels: Labels) -> Visible:
        """Return a recording's labels as one set may see them.

        Parameters
        ----------
        set_name
            "train", "val" or "test".
        recording
            The recording's name.
        subject
            The id of the recording's subject.
        labels
            All the recording's labels, of shape (windows,).

        Returns
        -------
        ndarray or None
            The labels, with UNSCORED for the windows of other sets. None if the recording has no
            part in the set.
        """
        return labels if subject in getattr(self, set_name) else None

    def as_json(self) -> dict[str, Any]:
        """Return the fold as plain values, to be stored.

        Returns
        -------
        dict
            The index under "fold", and the subjects under "train", "val" and "test".
        """
        return {"fold": self.index, "train": self.train, "val": self.val, "test": self.test}

    def leaks(self) -> list[str]:
        """Return the ways in which this division makes test results too good.

        Returns
        -------
        list of str
            A sentence for each leak. An honest fold has none.
        """
        return ["the split may put a subject in both training and test"] if self.leaky else []


@dataclass(frozen=True)
class WindowFold(Fold):
    """A leaky fold with every subject in every set, and the windows dealt at random."""

    seed: int
    val_share: float
    test_share: float

    leaky: ClassVar[bool] = True

    def labels_in(self, set_name: str, recording: str, subject: str, labels: Labels) -> Visible:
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
            "results say nothing about new people"
        ]


@dataclass(frozen=True)
class RecordingFold(Fold):
    """A fold that divides recordings, so that a subject may be in several sets.

    `recordings` is a fold of the recordings' names. `train`, `val` and `test` list their subjects.
    """

    recordings: Fold

    leaky: ClassVar[bool] = True

    @classmethod
    def of(cls, recordings: Fold, owners: Mapping[str, str]) -> Fold:
        """Wrap a fold of recordings' names. `owners` maps each name to its subject."""
        train, val, test = (sorted({owners[r] for r in getattr(recordings, s)}) for s in SETS)
        return cls(recordings.index, train, val, test, recordings)

    def labels_in(self, set_name: str, recording: str, subject: str, labels: Labels) -> Visible:
        return labels if recording in getattr(self.recordings, set_name) else None

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"recordings": {s: getattr(self.recordings, s) for s in SETS}}

    def leaks(self) -> list[str]:
        leak = "split.unit=recording tests on people whose other recordings it has learnt from"
        return [leak] if set(self.test) & {*self.train, *self.val} else []


@dataclass(frozen=True)
class CorpusFold(Fold):
    """A fold that tests only those recordings of its test subjects that are in `corpus`."""

    corpus: str

    def labels_in(self, set_name: str, recording: str, subject: str, labels: Labels) -> Visible:
        if set_name == "test" and corpus_of(recording) != self.corpus:
            return None
        return super().labels_in(set_name, recording, subject, labels)

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"corpus": self.corpus}


@dataclass(frozen=True)
class PickedOnTestFold(Fold):
    """A leaky copy of the fold `honest`, which validates on the test windows."""

    honest: Fold

    leaky: ClassVar[bool] = True

    @classmethod
    def of(cls, fold: Fold) -> Fold:
        if not fold.test:
            raise UserError("split.pick_on=test needs test subjects. Set split.pick_on=val.")
        return cls(fold.index, fold.train, fold.test, fold.test, fold)

    def labels_in(self, set_name: str, recording: str, subject: str, labels: Labels) -> Visible:
        honest_set = "test" if set_name == "val" else set_name
        return self.honest.labels_in(honest_set, recording, subject, labels)

    def as_json(self) -> dict[str, Any]:
        content = self.honest.as_json()
        content["val"] = content["test"]
        if "recordings" in content:
            content["recordings"]["val"] = content["recordings"]["test"]
        return content

    def leaks(self) -> list[str]:
        return [*self.honest.leaks(), "split.pick_on=test picks the epoch on the test subjects"]

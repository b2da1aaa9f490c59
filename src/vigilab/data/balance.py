"""Cures for class imbalance. They see training windows only.

For a sequence model, a window that is drawn brings a sequence around it, so the balance is
approximate, unless the extra windows are packed into sequences of their own.
"""

import math

import numpy as np

from vigilab.data.samplers import Draws, Tiles, draws_of
from vigilab.data.smote import smote, tomek_links
from vigilab.data.windows import Indices, WindowSet

BALANCES = ("none", "weights", "batches", "oversample", "smote", "smote_tomek")


def _windows_by_class(windows: WindowSet) -> list[Indices]:
    """Return the indices of the scored windows, in one array for each class that occurs."""
    labels = windows.labels[windows.scored]
    return [windows.scored[labels == label] for label in np.unique(labels)]


def _draw_evenly(members: Indices, count: int, rng: np.random.Generator) -> Indices:
    """Draw `count` of the members at random, repeating none before all have had a turn."""
    return np.resize(rng.permutation(members), count)


class BalancedBatches(Tiles):
    """A source in which the classes take turns, so that every batch holds them equally."""

    def draw(self, rng: np.random.Generator) -> Draws:
        classes = _windows_by_class(self.windows)
        count = math.ceil(self.size / len(classes))
        turns = [_draw_evenly(members, count, rng) for members in classes]
        anchors = np.column_stack(turns).ravel()[: self.size]
        return draws_of(anchors, rng.integers(self.length, size=self.size))


class Enlarged(Tiles):
    """A source of every window, and of `extra` copied or synthetic windows besides.

    An extra window brings a whole sequence along, so a pass takes only one in `length` of them.
    """

    def __init__(
        self, windows: WindowSet, length: int, extra: Draws, omitted: Indices | None = None
    ) -> None:
        super().__init__(windows, length, omitted)
        self.extra = extra
        self.n_extra = len(extra) // length
        self.size += self.n_extra

    def draw(self, rng: np.random.Generator) -> Draws:
        extra = rng.permutation(self.extra)[: self.n_extra]
        extra["position"] = rng.integers(self.length, size=len(extra))
        return rng.permutation(np.concatenate([super().draw(rng), extra]))


class _Packed(Enlarged):
    """An enlarged source whose extra windows fill sequences of their own, class after class.

    Those sequences bring no real neighbours along, so the balance is exact.
    """

    def __init__(
        self, windows: WindowSet, length: int, extra: Draws, omitted: Indices | None = None
    ) -> None:
        super().__init__(windows, length, extra, omitted)
        self.packs = extra[: self.n_extra * length].reshape(-1, length)
        self.extra = draws_of(self.packs["anchor"][:, 0])
        self.extra["pack"] = 1 + np.arange(self.n_extra)


class EqualCorpora(Tiles):
    """A source of another source's draws, with the corpora taking turns and the length kept."""

    def __init__(self, source: Tiles) -> None:
        super().__init__(source.windows, source.length, source.omitted)
        self.source, self.size, self.packs = source, source.size, source.packs
        self.corpora = np.array([recording.corpus for recording in self.windows.recordings])

    def draw(self, rng: np.random.Generator) -> Draws:
        draws = self.source.draw(rng)
        corpora = self.corpora[self.windows.owners(draws["anchor"])]
        names = rng.permutation(np.unique(corpora))
        turns = [np.resize(draws[corpora == n], math.ceil(self.size / len(names))) for n in names]
        return np.column_stack(turns).ravel()[: self.size]


def balanced_source(
    windows: WindowSet, length: int, balance: str, seed: int, packed: bool = False
) -> Tiles:
    """Return the source of training sequences of `length` windows for one of the `BALANCES`.

    With `packed`, oversampled and synthetic windows form sequences of their own.
    """
    if balance in ("none", "weights"):
        return Tiles(windows, length)
    if balance == "batches":
        return BalancedBatches(windows, length)
    rng = np.random.default_rng(seed)
    classes = _windows_by_class(windows)
    largest = max(map(len, classes))
    copies = [draws_of(_draw_evenly(members, largest - len(members), rng)) for members in classes]
    if balance != "oversample":
        copies = [smote(windows, members, copies[i], rng) for i, members in enumerate(classes)]
    extra, omitted = np.concatenate(copies), None
    if balance == "smote_tomek":
        linked = tomek_links(windows, np.concatenate([draws_of(windows.scored), extra]))
        real_linked, extra_linked = np.split(linked, [len(windows.scored)])
        extra, omitted = extra[~extra_linked], windows.scored[real_linked]
    source_class = _Packed if packed else Enlarged
    return source_class(windows, length, extra, omitted)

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


def _members(windows: WindowSet) -> list[Indices]:
    labels = windows.labels[windows.scored]
    return [windows.scored[labels == label] for label in np.unique(labels)]


def _evenly(members: Indices, count: int, rng: np.random.Generator) -> Indices:
    """At random, but none again before all have had a turn."""
    return np.resize(rng.permutation(members), count)


class BalancedBatches(Tiles):
    """The classes take turns, so that every batch holds them equally."""

    def draw(self, rng: np.random.Generator) -> Draws:
        members = _members(self.windows)
        turns = [_evenly(one, math.ceil(self.size / len(members)), rng) for one in members]
        anchors = np.column_stack(turns).ravel()[: self.size]
        return draws_of(anchors, rng.integers(self.length, size=self.size))


class Enlarged(Tiles):
    """Every window, and extra ones besides."""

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
    """The extra windows follow each other, class after class, and bring no real ones along."""

    def __init__(
        self, windows: WindowSet, length: int, extra: Draws, omitted: Indices | None = None
    ) -> None:
        super().__init__(windows, length, extra, omitted)
        self.packs = extra[: self.n_extra * length].reshape(-1, length)
        self.extra = draws_of(self.packs["anchor"][:, 0])
        self.extra["pack"] = 1 + np.arange(self.n_extra)


class EqualCorpora(Tiles):
    """Another source's draws, with the corpora taking turns. An epoch keeps its length."""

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
    if balance in ("none", "weights"):
        return Tiles(windows, length)
    if balance == "batches":
        return BalancedBatches(windows, length)
    rng, members = np.random.default_rng(seed), _members(windows)
    largest = max(map(len, members))
    copies = [draws_of(_evenly(one, largest - len(one), rng)) for one in members]
    if balance != "oversample":
        copies = [
            smote(windows, one, draws, rng) for one, draws in zip(members, copies, strict=True)
        ]
    extra, enlarged = np.concatenate(copies), _Packed if packed else Enlarged
    if balance == "smote_tomek":
        linked = tomek_links(windows, np.concatenate([draws_of(windows.scored), extra]))
        real, extra = linked[: len(windows.scored)], extra[~linked[len(windows.scored) :]]
        return enlarged(windows, length, extra, omitted=windows.scored[real])
    return enlarged(windows, length, extra)

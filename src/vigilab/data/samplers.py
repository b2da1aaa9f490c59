"""Which windows make up each batch. An epoch is a function of the seed and its number alone."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from torch.utils.data import DistributedSampler

from vigilab.data.windows import Indices, WindowSet

DRAW = np.dtype(
    [
        ("anchor", np.int64),
        ("position", np.int64),
        ("partner", np.int64),
        ("mix", np.float32),
        ("pack", np.int64),
    ]
)
"""One sequence: the window `anchor` stands at `position` in it, moved `mix` of the way towards
the window `partner`. A negative position marks filler, which carries no label. With a
`pack` above 0, the sequence is instead that row of its source's `packs`, counted from 1."""

Draws = NDArray[np.void]


def draws_of(anchors: Indices, positions: Indices | int = 0) -> Draws:
    draws = np.zeros(len(anchors), DRAW)
    draws["anchor"] = draws["partner"] = anchors
    draws["position"] = positions
    return draws


class Tiles:
    """Every scored window once, but for those `omitted`, in sequences of `length`."""

    def __init__(self, windows: WindowSet, length: int, omitted: Indices | None = None) -> None:
        self.windows = windows
        self.length = length
        self.omitted = np.empty(0, np.int64) if omitted is None else omitted
        self.packs: Draws = np.empty((0, length), DRAW)
        self.size = self._n_tiles = len(self.in_order())

    def in_order(self, shifts: Indices | None = None) -> Draws:
        scored = np.setdiff1d(self.windows.scored, self.omitted, assume_unique=True)
        owners = self.windows.owners(scored)
        firsts = scored[np.searchsorted(owners, owners)]
        places = scored - firsts + (0 if shifts is None else shifts[owners])
        opens = (np.diff(places // self.length, prepend=-1) != 0) | (scored == firsts)
        return draws_of(scored[opens], places[opens] % self.length)

    def draw(self, rng: np.random.Generator) -> Draws:
        """Shuffled, and cut at other places each time. Epochs keep one length."""
        shifts = rng.integers(self.length, size=len(self.windows.recordings))
        return np.resize(rng.permutation(self.in_order(shifts)), self._n_tiles)


class ShardedSampler(DistributedSampler[Draws]):
    """It deals out the devices' shares itself. By this base, Lightning knows not to do so again."""

    shuffle = False


class TrainingBatches(ShardedSampler):
    """Every device draws the same epoch and takes its own share of each batch."""

    def __init__(
        self,
        source: Tiles,
        batch_size: int,
        seed: int,
        rank: int = 0,
        world_size: int = 1,
        passes: int = 1,
    ) -> None:
        self.passes = passes
        self.source, self.seed, self.rank, self.world_size = source, seed, rank, world_size
        # BatchNorm needs two rows, so a batch is never smaller and never left short.
        self.batch_size = min(batch_size, max(math.ceil(source.size / world_size), 2))
        self.epoch = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return math.ceil(self.passes * self.source.size / (self.batch_size * self.world_size))

    def __iter__(self) -> Iterator[Draws]:
        rng = np.random.default_rng([self.seed, self.epoch])
        draws = np.concatenate([self.source.draw(rng) for _ in range(self.passes)])
        yield from np.resize(draws, (len(self), self.world_size, self.batch_size))[:, self.rank]


class ValidationBatches(ShardedSampler):
    """Each scored window exactly once over all devices; filler evens out their shares.

    The order is mixed, so that a limited number of batches still samples every subject.
    """

    def __init__(self, tiles: Tiles, batch_size: int, rank: int = 0, world_size: int = 1) -> None:
        draws = np.random.default_rng(0).permutation(tiles.in_order())
        padded = np.resize(draws, math.ceil(len(draws) / world_size) * world_size)
        padded["position"][len(draws) :] = -1
        share = padded[rank::world_size]
        self.batches = [share[i : i + batch_size] for i in range(0, len(share), batch_size)]

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Draws]:
        return iter(self.batches)

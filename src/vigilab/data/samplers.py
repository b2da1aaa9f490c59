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
"""A draw describes one sequence of windows, without holding any samples.

- `anchor`: the index of one window. Its neighbours fill the other places of the sequence.
- `position`: the anchor's place in the sequence. -1 marks a sequence that only evens out the
  devices' shares, and whose labels are ignored.
- `partner`, `mix`: for SMOTE, the anchor's samples become (1 - mix) * anchor + mix * partner.
- `pack`: 0, except under `pack_extra`. There, n means that the sequence is made of the oversampled
  windows in `Tiles.packs[n - 1]`.
"""

Draws = NDArray[np.void]


def draws_of(anchors: Indices, positions: Indices | int = 0) -> Draws:
    """Return a draw of a real, unmixed sequence around each anchor."""
    draws = np.zeros(len(anchors), DRAW)
    draws["anchor"] = draws["partner"] = anchors
    draws["position"] = positions
    return draws


class Tiles:
    """A source of sequences of `length` windows, which cover every scored window once.

    The windows in `omitted` need no cover. `size` is the number of sequences in one pass. The
    subclasses in `balance` override `draw`.
    """

    def __init__(self, windows: WindowSet, length: int, omitted: Indices | None = None) -> None:
        self.windows = windows
        self.length = length
        self.omitted = np.empty(0, np.int64) if omitted is None else omitted
        self.packs: Draws = np.empty((0, length), DRAW)
        self.size = self._n_tiles = len(self.in_order())

    def in_order(self, shifts: Indices | None = None) -> Draws:
        """Return the draws of sequences that lie end to end over each recording's scored windows.

        `shifts` (recordings,) starts each recording's first sequence that many windows early.
        A draw's anchor is the first scored window of its sequence.
        """
        scored = np.setdiff1d(self.windows.scored, self.omitted, assume_unique=True)
        owners = self.windows.owners(scored)  # each window's recording, in ascending order
        firsts = scored[np.searchsorted(owners, owners)]  # that recording's first scored window
        places = scored - firsts + (0 if shifts is None else shifts[owners])
        is_anchor = (np.diff(places // self.length, prepend=-1) != 0) | (scored == firsts)
        return draws_of(scored[is_anchor], places[is_anchor] % self.length)

    def draw(self, rng: np.random.Generator) -> Draws:
        """Return one pass of shuffled sequences, cut at new places.

        New cuts can give a few more sequences or fewer, so draws are dropped or repeated to keep
        every epoch the same length.
        """
        shifts = rng.integers(self.length, size=len(self.windows.recordings))
        return np.resize(rng.permutation(self.in_order(shifts)), self._n_tiles)


class ShardedSampler(DistributedSampler[Draws]):
    """The base of samplers that deal out each device's share themselves.

    Lightning sees a `DistributedSampler`, and so does not divide the batches a second time.
    """

    shuffle = False


class TrainingBatches(ShardedSampler):
    """A sampler of one array of draws for each training batch.

    Every device draws the same epoch, and takes its own `batch_size` sequences of each step.
    """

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
    """A sampler that gives each scored window to exactly one device, once.

    Filler evens out the devices' shares. The order is mixed, so that a limited number of batches
    still samples every subject.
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

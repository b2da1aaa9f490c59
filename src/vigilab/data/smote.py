"""SMOTE (Chawla et al. 2002) and Tomek links, without holding the windows in memory.

A synthetic window is kept as its two parents and a share, and made when a batch needs it. The
tests compare this with imbalanced-learn, which needs the whole training set as one array.
"""

import numpy as np
from numpy.typing import NDArray

from vigilab.data.samplers import Draws, draws_of
from vigilab.data.windows import Indices, WindowSet
from vigilab.signals.recording import Samples

NEIGHBOURS = 5
BLOCK = 4096


def anchor_windows(windows: WindowSet, draws: Draws) -> Samples:
    """Return each draw's anchor (draws, samples), moved `mix` of the way to its partner."""
    anchors = windows.read(draws["anchor"])
    if (mixed := draws["mix"] > 0).any():
        partners = windows.read(draws["partner"][mixed])
        shares = draws["mix"][mixed].reshape(-1, *[1] * (anchors.ndim - 1))
        # An input that the partner lacks stays the anchor's own.
        anchors[mixed] += shares * np.nan_to_num(partners - anchors[mixed], copy=False)
    return anchors


def _points(windows: WindowSet, draws: Draws) -> Samples:
    """Return each draw's anchor as one row of all its inputs. A masked input adds no length."""
    anchors = anchor_windows(windows, draws)
    return anchors if anchors.ndim == 2 else np.nan_to_num(anchors).reshape(len(anchors), -1)


def nearest(windows: WindowSet, draws: Draws, k: int) -> Indices:
    """Return the positions (draws, k) of each draw's k nearest others, by Euclidean distance.

    Blocks of windows are compared pair by pair, keeping only the best k so far.
    """
    neighbours = []
    for first in range(0, len(draws), BLOCK):
        queries = _points(windows, draws[first : first + BLOCK])
        best = np.empty((len(queries), 0), np.float32)
        places = np.empty((len(queries), 0), np.int64)
        for start in range(0, len(draws), BLOCK):
            block = _points(windows, draws[start : start + BLOCK])
            # A query's own length is the same for all candidates, and so left out.
            distances = np.einsum("ij,ij->i", block, block) - 2 * queries @ block.T
            if start == first:
                np.fill_diagonal(distances, np.inf)
            distances = np.hstack([best, distances])
            numbers = np.broadcast_to(start + np.arange(len(block)), (len(queries), len(block)))
            keep = np.argpartition(distances, k - 1, axis=1)[:, :k]
            best = np.take_along_axis(distances, keep, axis=1)
            places = np.take_along_axis(np.hstack([places, numbers]), keep, axis=1)
        neighbours.append(places)
    return np.concatenate(neighbours)


def smote(windows: WindowSet, members: Indices, copies: Draws, rng: np.random.Generator) -> Draws:
    """Move each copy part of the way to a near neighbour among its class's `members`."""
    k = min(NEIGHBOURS, len(members) - 1)
    if k == 0 or not len(copies):
        return copies
    neighbours = members[nearest(windows, draws_of(members), k)]
    rows = np.searchsorted(members, copies["anchor"])
    synthetic = copies.copy()
    synthetic["partner"] = neighbours[rows, rng.integers(k, size=len(copies))]
    synthetic["mix"] = rng.random(len(copies))
    return synthetic


def tomek_links(windows: WindowSet, draws: Draws) -> NDArray[np.bool_]:
    """Mark each pair of draws that are each other's nearest, and yet of different classes."""
    closest = nearest(windows, draws, 1)[:, 0]
    labels = windows.labels[draws["anchor"]]
    return (closest[closest] == np.arange(len(draws))) & (labels != labels[closest])

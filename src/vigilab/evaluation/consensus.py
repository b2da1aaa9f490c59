"""The consensus of several scorers, and soft agreement, after Guillot et al. (2020).

A night's `labels` are class indices of the shape (scorers, windows), with -1 for unscored.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vigilab.labels.intervals import UNSCORED, Labels


def votes_of(labels: Labels) -> NDArray[np.int64]:
    """Count, as (scorers, windows), how many scorers gave each label. Unscored gets none."""
    return np.where(labels == UNSCORED, 0, (labels[:, None] == labels).sum(axis=1))


def soft_agreement(labels: Labels) -> NDArray[np.float64]:
    """Return each scorer's soft agreement with the others, over the windows that all scored.

    In a window it is the others' votes for the scorer's stage, over those of their leading stage.
    """
    labels = labels[:, (labels != UNSCORED).all(axis=0)]
    shares = []
    for scorer, stages in enumerate(labels):
        others = np.delete(labels, scorer, axis=0)
        shares.append(np.mean((others == stages).sum(axis=0) / votes_of(others).max(axis=0)))
    return np.array(shares)


def consensus_of(nights: Sequence[Labels]) -> list[Labels]:
    """Return each night's majority. A window that half of the scorers or more left out has none.

    Of the scorers whose stages tie, the one with the best mean soft agreement over all nights
    decides, and of equals the first.
    """
    reliability = np.mean([soft_agreement(labels) for labels in nights], axis=0)
    best_first = np.argsort(-reliability.round(12), kind="stable")
    consensus = []
    for labels in nights:
        ranked = labels[best_first]
        majority = ranked[votes_of(ranked).argmax(axis=0), np.arange(labels.shape[1])]
        has_quorum = 2 * (labels != UNSCORED).sum(axis=0) > len(labels)
        consensus.append(np.where(has_quorum, majority, UNSCORED).astype(np.int8))
    return consensus

"""Losses over logits (n, classes) and labels (n,). An unscored window adds nothing to any."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from vigilab.signals.intervals import UNSCORED

Loss = Callable[[Tensor, Tensor, Tensor], Tensor]
"""Takes logits, labels and a weight for each class."""


def balanced_weights(counts: Tensor) -> Tensor:
    """N / (K n) for each of the K classes that occur, and 1 for those that do not."""
    present = counts > 0
    return torch.where(present, counts.sum() / (present.sum() * counts.clamp(min=1)), 1.0).float()


def _mean_over_scored(total: Tensor, labels: Tensor) -> Tensor:
    return total / (labels != UNSCORED).sum().clamp(min=1)


def negative_log_likelihood(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    total = functional.cross_entropy(
        logits, labels, weights, ignore_index=UNSCORED, reduction="sum"
    )
    return _mean_over_scored(total, labels)


LOSSES: dict[str, Loss] = {"nll": negative_log_likelihood}

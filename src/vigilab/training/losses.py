"""Losses over logits (n, classes) and labels (n,). An unscored window adds nothing to any."""

from collections.abc import Callable, Sequence
from typing import Protocol

import torch
from torch import Tensor
from torch.nn import functional

from vigilab.data.windows import WindowSet
from vigilab.labels.intervals import UNSCORED

Loss = Callable[[Tensor, Tensor, Tensor], Tensor]
"""Takes logits, labels and a weight for each class."""


class _Weighing(Protocol):
    """What a phase says about its classes."""

    balance: str
    class_weights: dict[str, float]


def balanced_weights(counts: Tensor) -> Tensor:
    """N / (K n) for each of the K classes that occur, and 1 for those that do not."""
    present = counts > 0
    return torch.where(present, counts.sum() / (present.sum() * counts.clamp(min=1)), 1.0).float()


def class_weights(phase: _Weighing, classes: Sequence[str], train: WindowSet) -> Tensor:
    weights = torch.tensor([float(phase.class_weights.get(name, 1)) for name in classes])
    if phase.balance == "weights":
        weights *= balanced_weights(torch.from_numpy(train.class_counts(len(classes))))
    return weights


def _mean_over_scored(total: Tensor, labels: Tensor) -> Tensor:
    return total / (labels != UNSCORED).sum().clamp(min=1)


def negative_log_likelihood(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    total = functional.cross_entropy(
        logits, labels, weights, ignore_index=UNSCORED, reduction="sum"
    )
    return _mean_over_scored(total, labels)


def _errors_by_class(logits: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    """For each class, its windows' summed squared error of the probabilities, and their number."""
    members = (labels[:, None] == torch.arange(logits.shape[1], device=labels.device)).float()
    errors = (logits.softmax(dim=-1) - members).square().sum(dim=-1, keepdim=True)
    return (errors * members).sum(dim=0), members.sum(dim=0)


def mean_squared_error(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    return _mean_over_scored((weights * _errors_by_class(logits, labels)[0]).sum(), labels)


def mean_false_error(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    """The sum of each class's mean error, so that a rare class counts like a common one."""
    errors, counts = _errors_by_class(logits, labels)
    return (weights * errors / counts.clamp(min=1)).sum()


def mean_squared_false_error(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    """The same with each class's mean error squared, so that the worst class counts most."""
    errors, counts = _errors_by_class(logits, labels)
    return (weights * (errors / counts.clamp(min=1)).square()).sum()


LOSSES: dict[str, Loss] = {
    "nll": negative_log_likelihood,
    "mse": mean_squared_error,
    "mfe": mean_false_error,
    "msfe": mean_squared_false_error,
}

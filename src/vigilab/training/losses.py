"""Losses over logits (n, classes) and labels (n,). An unscored window adds nothing to any."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from vigilab.data.windows import WindowSet
from vigilab.labels.intervals import UNSCORED

if TYPE_CHECKING:
    from vigilab.training.recipe import Phase
Loss = Callable[[Tensor, Tensor, Tensor], Tensor]
"""A function of logits (n, classes), labels (n,) and class weights (classes,)."""


def balanced_weights(counts: Tensor) -> Tensor:
    """Return N / (K n) for each of the K classes that occur, and 1 for those that do not.

    `counts` has each class's number of windows n, and N is their sum.
    """
    present = counts > 0
    return torch.where(present, counts.sum() / (present.sum() * counts.clamp(min=1)), 1.0).float()


def class_weights(phase: "Phase", classes: Sequence[str], train: WindowSet) -> Tensor:
    """Return each class's weight in the loss, from the phase's `class_weights` and `balance`."""
    weights = torch.tensor([float(phase.class_weights.get(name, 1)) for name in classes])
    if phase.balance == "weights":
        weights *= balanced_weights(torch.from_numpy(train.class_counts(len(classes))))
    return weights


def _mean_over_scored(total: Tensor, labels: Tensor) -> Tensor:
    return total / (labels != UNSCORED).sum().clamp(min=1)


def negative_log_likelihood(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    """Return the weighted cross-entropy, divided by the number of scored windows."""
    total = cross_entropy(logits, labels, weights, ignore_index=UNSCORED, reduction="sum")
    return _mean_over_scored(total, labels)


def _errors_by_class(logits: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    """Return each class's summed squared error of the probabilities, and its number of windows."""
    members = (labels[:, None] == torch.arange(logits.shape[1], device=labels.device)).float()
    errors = (logits.softmax(dim=-1) - members).square().sum(dim=-1, keepdim=True)
    return (errors * members).sum(dim=0), members.sum(dim=0)


def mean_squared_error(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    """Return the weighted squared error of the probabilities, per scored window."""
    return _mean_over_scored((weights * _errors_by_class(logits, labels)[0]).sum(), labels)


def mean_false_error(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    """Return the sum of each class's mean error, so that a rare class counts like a common one."""
    errors, counts = _errors_by_class(logits, labels)
    return (weights * errors / counts.clamp(min=1)).sum()


def mean_squared_false_error(logits: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
    """Return the sum of each class's squared mean error, so that the worst class counts most."""
    errors, counts = _errors_by_class(logits, labels)
    return (weights * (errors / counts.clamp(min=1)).square()).sum()


LOSSES: dict[str, Loss] = {
    "nll": negative_log_likelihood,
    "mse": mean_squared_error,
    "mfe": mean_false_error,
    "msfe": mean_squared_false_error,
}

"""A training step on several inputs: augmenting them, dropping them, and each copy's loss."""

from collections.abc import Callable

import torch
from torch import Tensor

from vigilab.data.module import Batch
from vigilab.labels.intervals import UNSCORED
from vigilab.networks.joint import Joint
from vigilab.networks.layers.masking import (
    is_known_whole,
    is_present,
    kept_at_random,
    with_stand_ins,
)

Augmentation = Callable[[Tensor], Tensor]


def augmented_inputs(windows: Tensor, augmentations: list[Augmentation]) -> Tensor:
    """Augment (batch, windows, inputs, samples), and keep the same windows masked.

    Each input is augmented as a sequence of its own, unless an augmentation `takes_inputs`.
    """
    present = is_present(windows)[..., None]
    batch, length, n_inputs, _ = windows.shape
    is_whole = is_known_whole(present)
    by_input = (windows if is_whole else torch.where(present, windows, 0.0)).transpose(1, 2)
    for augment in augmentations:
        if getattr(augment, "takes_inputs", False):
            by_input = augment(by_input)
        else:
            by_input = augment(by_input.flatten(0, 1)).reshape(batch, n_inputs, length, -1)
    windows = by_input.transpose(1, 2)
    return windows if is_whole else torch.where(present, windows, torch.nan)


def with_inputs_dropped(windows: Tensor, share: float) -> Tensor:
    """Mask each input of each sequence of (batch, windows, inputs, samples) with this chance."""
    return torch.where(kept_at_random(is_present(windows), share)[..., None], windows, torch.nan)


def loss_of_copies(
    network: Joint, batch: Batch, loss: Callable[[Tensor, Tensor], Tensor], share: float
) -> Tensor:
    """Return the mean loss of the copies, each on the windows in which its input is present.

    An input that is dropped is hidden from the other copies only. Its own copy still learns from
    it, so dropping costs no training data.
    """
    labels = batch["labels"]
    silenced = torch.rand(len(labels), 1, len(network.copies), device=labels.device) < share
    logits, present = network.logits_of_copies(network.features(batch["windows"]), silenced)
    losses = [
        loss(copy_logits, torch.where(present[..., place], labels, UNSCORED))
        for place, copy_logits in logits.items()
    ]
    return torch.stack(losses).mean()


def batch_of_input(batch: Batch, place: int) -> Batch:
    """Return one input as a batch of one channel, whose masked windows are unscored."""
    windows = batch["windows"][:, :, place]
    filled = with_stand_ins(windows.flatten(0, 1), is_training=True).reshape(windows.shape)
    return {
        "windows": filled,
        "labels": torch.where(is_present(windows), batch["labels"], UNSCORED),
        **({"undecided": batch["undecided"] & is_present(windows)} if "undecided" in batch else {}),
    }

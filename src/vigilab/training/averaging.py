"""A running average of the weights, which predicts more steadily than the weights themselves."""

from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor

from vigilab.training.module import Classifier


class AverageWeights(Callback):
    """Average the weights during training, and validate and keep the average in their place.

    The average reaches back over about the last `phase.average` share of the steps so far, so one
    setting suits short and long runs. This callback must come after `KeepBest` in the list, so
    that `KeepBest` copies the averaged weights before they are swapped out again.
    """

    def __init__(self, module: Classifier) -> None:
        self.module = module
        self.average: dict[str, Tensor] = {}

    @torch.no_grad()
    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Start the average from a checkpoint's average, or else from the network's weights."""
        state = self.module.network.state_dict(keep_vars=True)
        self.live = {name: value for name, value in state.items() if value.is_floating_point()}
        self.average = {
            name: self.average.get(name, value).to(value, copy=True)
            for name, value in self.live.items()
        }

    @torch.no_grad()
    def on_train_batch_end(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        weight = 1 / max(self.module.phase.average * trainer.global_step, 1)
        torch._foreach_lerp_(list(self.average.values()), list(self.live.values()), weight)

    @torch.no_grad()
    def swap(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Exchange the network's weights with the average, in place. A second call undoes it."""
        if not trainer.sanity_checking:
            for name, value in self.live.items():
                held = value.clone()
                value.copy_(self.average[name])
                self.average[name].copy_(held)

    on_validation_start = on_validation_end = on_train_end = swap

    def state_dict(self) -> dict[str, Any]:
        return self.average

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.average = state_dict

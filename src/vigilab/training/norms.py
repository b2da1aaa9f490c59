"""Measuring BatchNorm's statistics anew, as the network is when it predicts.

Running statistics are gathered with dropout on, and lag behind the weights. Deep networks with
dropout ahead of each BatchNorm then predict far worse than they train.
"""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch.nn.modules.batchnorm import _BatchNorm

from vigilab.data.module import Batch
from vigilab.networks.joint import Joint
from vigilab.training.module import Classifier


@torch.no_grad()
def refresh_norms(module: Classifier, norms: list[_BatchNorm], batches: Iterable[Batch]) -> None:
    """Replace the statistics of `norms` with their mean over `batches`, without dropout."""
    modes = {layer: layer.training for layer in module.modules()}
    momenta = [norm.momentum for norm in norms]
    module.eval()
    for norm in norms:
        norm.reset_running_stats()
        norm.train().momentum = None  # a plain mean over the batches
    is_joint = isinstance(module.network, Joint)
    for batch in batches:
        run = module.loss_on_all_inputs if is_joint else module.training_logits
        run({name: value.to(module.device) for name, value in batch.items()})
    for norm, momentum in zip(norms, momenta, strict=True):
        norm.momentum = momentum
    for layer, training in modes.items():
        layer.training = training


class RefreshNorms(Callback):
    """Measure BatchNorm's statistics anew after each epoch's training, before any validation.

    `batches` must yield the same training batches on every device, so that the devices agree.
    `stale` says that the weights have changed since the last measurement.
    """

    def __init__(self, module: Classifier, batches: Callable[[], Iterable[Batch]]) -> None:
        self.module, self.batches, self.stale = module, batches, False
        # A frozen BatchNorm is in eval mode, and stays as it is.
        self.norms = [m for m in module.modules() if isinstance(m, _BatchNorm) and m.training]

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self.stale = True

    def on_validation_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        count = int(min(self.module.phase.norm_batches, trainer.num_training_batches))
        if self.stale and count and self.norms:
            refresh_norms(self.module, self.norms, islice(self.batches(), count))
        self.stale = False

    on_train_epoch_end = on_validation_start

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.stale = bool(self.module.phase.average)  # the average has just been swapped in
        self.on_validation_start(trainer, pl_module)

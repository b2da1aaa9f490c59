"""What a run's Trainer does for a module, as callbacks that go with it to the user's Trainer."""

import json
import logging
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pandas as pd
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import BatchSizeFinder, LearningRateFinder
from torch import Tensor, nn

from vigilab.data.module import Batch
from vigilab.data.samplers import TrainingBatches
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError
from vigilab.networks.base import Network
from vigilab.networks.saved.card import ModelCard
from vigilab.networks.saved.marks import mark, met_by
from vigilab.training.averaging import AverageWeights
from vigilab.training.module import Classifier, validation_metrics
from vigilab.training.norms import RefreshNorms
from vigilab.training.standalone.data import TestRecording
from vigilab.training.testing import predictions_of

log = logging.getLogger(__name__)

MODULE_KEY = "vigilab_module"
MODULE_FORMAT_VERSION = 1
_CARD_KEYS = ("training_subjects", "validation_subjects", "fingerprints", "leaks", "scaling")


class Standalone(Callback):
    """Keep a module's card up to date while the user trains it, and test it as a run would.

    `network` is the whole network, of which the module may train only a part. `is_given` says
    that the user built it, and `can_rebuild` that the card's architecture builds it again.
    """

    def __init__(
        self, network: Network, card: ModelCard, is_given: bool = False, can_rebuild: bool = True
    ) -> None:
        self.network, self._card = network, card
        self.is_given, self.can_rebuild = is_given, can_rebuild
        self.test_rows: list[pd.DataFrame] = []

    @property
    def card(self) -> ModelCard:
        """The card, with whomever the weights have met under another module too."""
        return self._card.having_met(self._card.met | met_by(self.network))

    def callbacks_for(self, module: Classifier) -> list[Callback]:
        """Return this callback, and those that the module's phase needs."""
        average = [_AveragedInCheckpoints(module)] if module.phase.average else []
        return [self, *average, RefreshNorms(module, partial(_unsharded_batches, module))]

    def setup(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        if getattr(trainer, "overfit_batches", 0):
            raise UserError("overfit_batches cannot draw our batches. Use limit_train_batches.")
        if trainer.precision.endswith("-true") and trainer.precision != "32-true":
            raise UserError("The networks keep their weights in float32. Use a -mixed precision.")

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Build the optimiser and its schedule anew, for what a tuning callback has just found."""
        tuners = (LearningRateFinder, BatchSizeFinder)
        if any(isinstance(callback, tuners) for callback in trainer.callbacks):  # type: ignore[attr-defined]
            trainer.strategy.setup_optimizers(trainer)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Add the people in the training data to the card, and to the layers' marks."""
        dataset = getattr(trainer.train_dataloader, "dataset", None)
        origin = getattr(dataset, "origin", None)
        if origin is None:
            log.warning("these batches are not vigilab's, so it cannot tell whom the model meets")
        else:
            origin.check_fits(self.card)
            card = self.card.having_met(self.card.met | origin.card.met)
            self._card = replace(card, scaling=origin.card.scaling)
        mark(self.network, self.card.met)

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Batch, index: int
    ) -> None:
        loss = outputs["loss"] * trainer.accumulate_grad_batches  # Lightning has divided by it
        options: Any = {"on_step": False, "on_epoch": True, "prog_bar": True, "sync_dist": True}
        pl_module.log("train_loss", loss, batch_size=len(batch["labels"]), **options)

    def add_to_checkpoint(self, module: Classifier, checkpoint: dict[str, Any]) -> None:
        """Store whom the model has met, the averaged weights, and what builds the module again."""
        card, weights = self.card, self.network.named_parameters()
        checkpoint["vigilab"] = {key: getattr(card, key) for key in _CARD_KEYS}
        names: dict[Tensor, str] = {weight: name for name, weight in weights}
        settings = {
            "format_version": MODULE_FORMAT_VERSION,
            "card": card.as_json(),
            "is_given": self.is_given,
            "can_rebuild": self.can_rebuild,
            "phase": asdict(module.phase),
            "lr": None if module.lr is None else float(module.lr),
            "class_weights": module.class_weights.tolist(),
            "lr_scales": {names[weight]: scale for weight, scale in module.lr_scales.items()},
            "in_eval_mode": module.layers_in_eval_mode(),
        }
        whole = self.network.state_dict() if module.phase.part else {}
        checkpoint[MODULE_KEY] = {"settings": json.dumps(settings), "whole_network": whole}
        for callback in module.trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(callback, _AveragedInCheckpoints):
                callback.put_into(checkpoint["state_dict"])

    def restore_from(self, checkpoint: dict[str, Any]) -> None:
        """Take over whom the checkpoint's weights have met."""
        self._card = replace(self.card, **checkpoint.get("vigilab", {}))
        mark(self.network, self._card.met)

    def predict(self, module: Classifier, batch: TestRecording) -> pd.DataFrame:
        """Return one recording's rows of predictions.csv, computed in full precision."""
        card, origin = self.card, batch.origin
        origin.check_fits(card)
        origin.check_unmet(card, [batch.recording])
        with torch.autocast(module.device.type, enabled=False):
            windows = WindowSet([batch.recording], card.level)
            return predictions_of(module.network, windows, tuple(card.classes), origin.fold.index)

    def on_test_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.test_rows = []

    def on_test_epoch_end(self, trainer: Trainer, pl_module: Any) -> None:
        rows, classes = pd.concat(self.test_rows), pd.Index(self.card.classes)
        probabilities = torch.tensor(rows.filter(regex="^p_").to_numpy())
        labels = torch.tensor(classes.get_indexer(rows["label"]))
        metrics = validation_metrics(len(classes)).clone(prefix="test_")(probabilities, labels)
        metrics["test_loss"] = nn.functional.nll_loss(probabilities.clamp(min=1e-7).log(), labels)
        pl_module.log_metrics({name: float(value) for name, value in metrics.items()})


def _unsharded_batches(module: Classifier) -> Iterable[Batch]:
    """Return training batches that are the same on every device, if the loader is vigilab's."""
    loader: Any = module.trainer.train_dataloader
    sampler = getattr(loader, "sampler", None)
    if not isinstance(sampler, TrainingBatches):
        return loader
    batches = TrainingBatches(sampler.source, sampler.batch_size, sampler.seed)
    return (loader.dataset[draws] for draws in batches)


# Lightning stores this callback's state under the class's name, so the name must stay.
class _AveragedInCheckpoints(AverageWeights):
    """Give a checkpoint the averaged weights, since those are what was validated.

    The weights that training goes on from are stored as this callback's state.
    """

    def __init__(self, module: Classifier) -> None:
        super().__init__(module)
        self.is_swapped = False
        self.live: dict[str, Tensor] = {}
        self.resumed: dict[str, Tensor] = {}

    def swap(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.live and not trainer.sanity_checking:
            super().swap(trainer, pl_module)
            self.is_swapped = not self.is_swapped

    on_validation_start = on_validation_end = on_train_end = swap

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # The average starts from the checkpoint's weights, before the live ones replace those.
        super().on_train_start(trainer, pl_module)
        self.module.network.load_state_dict(self.resumed, strict=False)

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, *_: Any) -> None:
        """Leave the averaged weights in the network after an interruption, as after a whole fit."""
        if not self.is_swapped:
            self.swap(trainer, pl_module)

    def put_into(self, weights: dict[str, Tensor]) -> None:
        """Write the average over a checkpoint's `weights`, unless it is swapped in already."""
        if not self.is_swapped:
            weights.update({f"network.{name}": value for name, value in self.average.items()})

    def state_dict(self) -> dict[str, Any]:
        """Return the weights that training goes on from. While swapped, `average` holds them."""
        return self.average if self.is_swapped else {k: v.detach() for k, v in self.live.items()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.resumed = state_dict

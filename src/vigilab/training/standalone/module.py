"""A phase's LightningModule, made to stand on its own."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import pandas as pd
import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn

from vigilab.data.module import Batch
from vigilab.data.samplers import TrainingBatches
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError
from vigilab.networks.base import Network
from vigilab.networks.saved.card import ModelCard
from vigilab.training.averaging import AverageWeights
from vigilab.training.module import Classifier, validation_metrics
from vigilab.training.norms import RefreshNorms
from vigilab.training.standalone.data import Whole, having_met, met_by
from vigilab.training.testing import predictions_of

log = logging.getLogger(__name__)


@dataclass
class State:
    """`network` is the whole, of which a phase may train a part; `modes` hold frozen layers."""

    network: Network
    card: ModelCard
    modes: dict[nn.Module, bool] = field(default_factory=dict)


def make_standalone(module: Any, state: State) -> Classifier:
    state.modes = {layer: layer.training for layer in module.modules()}
    module.__class__, module._state = _standalone_class(module.__class__), state
    return module


def state_of(module: object) -> State:
    if not isinstance(module, _Standalone):
        raise UserError(
            "That is not a module from vigilab.build. Give the module, not its network."
        )
    return module._state


class _AveragedInCheckpoints(AverageWeights):
    """A checkpoint's weights are the average, since that is what its figures are of."""

    def __init__(self, module: Classifier) -> None:
        super().__init__(module)
        self.is_swapped, self.live = False, dict[str, Tensor]()
        self.resumed: dict[str, Tensor] = {}

    def _swap(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.live and not trainer.sanity_checking:
            super()._swap(trainer, pl_module)
            self.is_swapped = not self.is_swapped

    on_validation_start = on_validation_end = on_train_end = _swap

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        super().on_train_start(trainer, pl_module)  # from the checkpoint's weights, the average
        self.module.network.load_state_dict(self.resumed, strict=False)

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, *_: Any) -> None:
        if not self.is_swapped:
            self._swap(trainer, pl_module)

    def put_into(self, weights: dict[str, Tensor]) -> None:
        if not self.is_swapped:
            weights.update({f"network.{name}": value for name, value in self.average.items()})

    def state_dict(self) -> dict[str, Any]:
        return self.average if self.is_swapped else {k: v.detach() for k, v in self.live.items()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.resumed = state_dict


class _Standalone(Classifier):
    """What a run's own Trainer and callbacks add to a phase's module, and testing."""

    _state: State

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Its class is made on demand, and spawned processes must be able to make it too."""
        return _blank, (type(self).__bases__[1],), self.__getstate__()

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if getattr(self.trainer, "overfit_batches", 0):
            raise UserError("overfit_batches cannot draw our batches. Use limit_train_batches.")
        if self.trainer.precision.endswith("-true") and self.trainer.precision != "32-true":
            raise UserError("The networks keep their weights in float32. Use a -mixed precision.")

    def configure_callbacks(self) -> list[Callback]:
        self._hold_frozen_layers()
        average = [_AveragedInCheckpoints(self)] if self.phase.average else []
        return [*average, RefreshNorms(self, self._unsharded_batches)]

    def _unsharded_batches(self) -> Iterable[Batch]:
        loader: Any = self.trainer.train_dataloader
        if not isinstance(own := getattr(loader, "sampler", None), TrainingBatches):
            return loader
        return (loader.dataset[d] for d in TrainingBatches(own.source, own.batch_size, own.seed))

    def configure_gradient_clipping(
        self,
        optimizer: Any,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        clip = self.phase.clip if gradient_clip_val is None else gradient_clip_val
        self.clip_gradients(optimizer, clip, gradient_clip_algorithm)

    def configure_optimizers(self) -> Any:
        steps = self.trainer.estimated_stepping_batches
        if not 0 < steps < float("inf"):  # the Trainer has no end, so the recipe's stands in
            self.trainer.fit_loop.setup_data()
            steps = self.phase.epochs * self.trainer.num_training_batches
        return self.optimisation(int(steps))

    def _hold_frozen_layers(self) -> None:
        for layer, is_training in self._state.modes.items():
            layer.training = is_training

    def on_fit_start(self) -> None:
        # An earlier validate leaves them tensors that only inference mode may change.
        self.val_loss.reset()
        self.val_metrics.reset()
        self._hold_frozen_layers()

    def on_train_start(self) -> None:
        super().on_train_start()
        dataset = getattr(self.trainer.train_dataloader, "dataset", None)
        if (origin := getattr(dataset, "origin", None)) is None:
            log.warning("these batches are not vigilab's, so it cannot tell whom the model meets")
            return
        origin.check_fits(self._state.card)
        card = having_met(self._state.card, met_by(origin.card))
        self._state.card = replace(card, scaling=origin.card.scaling)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """Here, since a callback is not asked for a checkpoint of weights only."""
        super().on_save_checkpoint(checkpoint)
        checkpoint["vigilab"] = met_by(self._state.card) | {"scaling": self._state.card.scaling}
        for callback in self.trainer.callbacks:  # type: ignore[attr-defined]
            if isinstance(callback, _AveragedInCheckpoints):
                callback.put_into(checkpoint["state_dict"])

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self._state.card = replace(self._state.card, **checkpoint.get("vigilab", {}))

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        loss = super().training_step(batch, batch_index)
        options: dict[str, Any] = {"on_step": False, "on_epoch": True, "prog_bar": True}
        self.log("train_loss", loss, sync_dist=True, batch_size=len(batch["labels"]), **options)
        return loss

    def on_test_start(self) -> None:
        self._rows: list[pd.DataFrame] = []

    def predict_step(self, batch: Whole, batch_index: int) -> pd.DataFrame:
        """One recording's rows of predictions.csv. As there, in full precision."""
        card, origin = self._state.card, batch.origin
        origin.check_fits(card)
        origin.check_unmet(card, [batch.recording])
        with torch.autocast(self.device.type, enabled=False):
            windows = WindowSet([batch.recording], card.level)
            return predictions_of(self.network, windows, tuple(card.classes), origin.fold.index)

    def test_step(self, batch: Whole, batch_index: int) -> None:
        self._rows.append(self.predict_step(batch, batch_index))

    def on_test_epoch_end(self) -> None:
        rows, classes = pd.concat(self._rows), pd.Index(self._state.card.classes)
        probabilities = torch.tensor(rows.filter(regex="^p_").to_numpy())
        labels = torch.tensor(classes.get_indexer(rows["label"]))
        figures = validation_metrics(len(classes)).clone(prefix="test_")(probabilities, labels)
        figures["test_loss"] = nn.functional.nll_loss(probabilities.clamp(min=1e-7).log(), labels)
        self._log_figures({name: float(value) for name, value in figures.items()})


@cache
def _standalone_class(kind: type[Classifier]) -> type:
    """A recipe may name any subclass of `Classifier`, and it keeps its own ways."""
    return type(kind.__name__, (_Standalone, kind), {})


def _blank(kind: Any) -> Any:
    return object.__new__(_standalone_class(kind))

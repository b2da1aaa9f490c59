"""What happens around each epoch: seeding, choosing the best weights, and keeping a record."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from vigilab.errors import UserError
from vigilab.training.history import Row
from vigilab.training.module import Classifier

log = logging.getLogger(__name__)


class DivergedError(UserError):
    """The weights are no longer finite."""


def derived_seed(*parts: int) -> int:
    """Mix numbers, such as the run's seed and a fold's index, into a seed of their own."""
    return int(np.random.SeedSequence(parts).generate_state(1)[0])


class SeedEachEpoch(Callback):
    """Seed torch anew at the start of each epoch, differently on each device.

    Dropout and augmentation then depend on the epoch's number and not on what ran before it, so
    a resumed run draws what an unbroken one would.
    """

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx == 0:
            torch.manual_seed(derived_seed(self.seed, trainer.global_step, trainer.global_rank))


class KeepBest(Callback):
    """Hold the weights that validated best, and stop after `phase.patience` epochs without better.

    `best` has their `merit`, `epoch` and `weights`. It is empty while no epoch has been picked.
    """

    def __init__(self, module: Classifier) -> None:
        self.module = module
        self.best: dict[str, Any] = {}

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        phase, metrics = self.module.phase, self.module.figures
        if trainer.sanity_checking or phase.monitor == "last":
            return
        epoch = trainer.current_epoch + 1
        # Maturity is compared first, so each epoch beats the earlier ones until `pick_after`.
        maturity = min(epoch / (trainer.max_epochs or phase.epochs), phase.pick_after)
        # The loss breaks ties, and decides alone where one class leaves the metric undefined.
        score = 0.0 if phase.monitor == "loss" else metrics[f"val_{phase.monitor}"]
        criteria = (maturity, score, -metrics["val_loss"])
        merit = [-math.inf if math.isnan(value) else value for value in criteria]
        if not self.best or merit > self.best["merit"]:
            state = self.module.network.state_dict()
            weights = {name: value.detach().to("cpu", copy=True) for name, value in state.items()}
            self.best = {"merit": merit, "epoch": epoch, "weights": weights}
        elif phase.patience and epoch - self.best["epoch"] >= phase.patience:
            trainer.should_stop = True

    def state_dict(self) -> dict[str, Any]:
        return self.best

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.best = state_dict


class RecordEpochs(Callback):
    """Collect each epoch's metrics, log them, and hand the rows so far to `publish`.

    `time_left` returns the text that ends the log line. An epoch whose weights or validation loss
    are not finite raises `DivergedError`.
    """

    def __init__(
        self,
        module: Classifier,
        title: str,
        publish: Callable[[list[Row]], None],
        time_left: Callable[[Trainer], str] = lambda _: "",
    ) -> None:
        self.time_left = time_left
        self.module, self.title, self.publish = module, title, publish
        self.rows: list[Row] = []

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx == 0:
            self.began = time.perf_counter()
            self.rate = max(group["lr"] for group in trainer.optimizers[0].param_groups)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        metrics, epoch = self.module.finish_epoch(), trainer.current_epoch + 1
        if not self.module.has_finite_weights() or math.isnan(metrics.get("val_loss", 0)):
            raise DivergedError(
                f"{self.title} diverged in epoch {epoch}: its weights or answers are not finite. "
                f"Lower {self.module.phase.key}.optimizer.lr."
            )
        seconds = round(time.perf_counter() - self.began, 3)
        self.rows.append({"epoch": epoch, "lr": self.rate, **metrics, "seconds": seconds})
        if trainer.is_global_zero:
            self.publish(self.rows)
            shown = ("train_loss", "val_loss", "val_kappa", "val_auroc")
            text = "  ".join(f"{name} {metrics[name]:z.3f}" for name in shown if name in metrics)
            text += f"  {seconds:.1f} s{self.time_left(trainer)}"
            log.info("%s, epoch %d/%d: %s", self.title, epoch, trainer.max_epochs, text)

    def state_dict(self) -> dict[str, Any]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.rows = state_dict["rows"]

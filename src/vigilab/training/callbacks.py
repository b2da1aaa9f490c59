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
    return int(np.random.SeedSequence(parts).generate_state(1)[0])


class SeedEachEpoch(Callback):
    """Dropout and augmentation then depend on the epoch's number, not on what ran before it."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx == 0:
            torch.manual_seed(derived_seed(self.seed, trainer.global_step, trainer.global_rank))


class KeepBest(Callback):
    """Hold the weights that did best on the validation subjects, and stop when none come."""

    def __init__(self, module: Classifier) -> None:
        self.module = module
        self.best: dict[str, Any] = {}

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        phase, figures = self.module.phase, self.module.figures
        if trainer.sanity_checking or phase.monitor == "last":
            return
        # The loss breaks ties, and decides alone where one class leaves the metric undefined.
        score = 0.0 if phase.monitor == "loss" else figures[f"val_{phase.monitor}"]
        epoch = trainer.current_epoch + 1
        maturity = min(epoch / (trainer.max_epochs or phase.epochs), phase.pick_after)
        merit = [
            -math.inf if math.isnan(value) else value
            for value in (maturity, score, -figures["val_loss"])
        ]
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
    """Collect each epoch's figures, log them, and hand the rows so far to `publish`."""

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
        figures, epoch = self.module.finish_epoch(), trainer.current_epoch + 1
        if not self.module.has_finite_weights() or math.isnan(figures.get("val_loss", 0)):
            raise DivergedError(
                f"{self.title} diverged in epoch {epoch}: its weights or answers are not finite. "
                f"Lower {self.module.phase.key}.optimizer.lr."
            )
        seconds = round(time.perf_counter() - self.began, 3)
        self.rows.append({"epoch": epoch, "lr": self.rate, **figures, "seconds": seconds})
        if trainer.is_global_zero:
            self.publish(self.rows)
            shown = ("train_loss", "val_loss", "val_kappa", "val_auroc")
            text = "  ".join(f"{name} {figures[name]:.3f}" for name in shown if name in figures)
            text += f"  {seconds:.1f} s{self.time_left(trainer)}"
            log.info("%s, epoch %d/%d: %s", self.title, epoch, trainer.max_epochs, text)

    def state_dict(self) -> dict[str, Any]:
        return {"rows": self.rows}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.rows = state_dict["rows"]

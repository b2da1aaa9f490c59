"""How long the run will yet take, from the pace of the current phase."""

import logging
import time
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer

log = logging.getLogger(__name__)

FIRST_NOTICE_S = 20
NOTICE_EVERY_S = 60


class TimeLeft(Callback):
    """Estimate the time that the run has left, and log it now and then during a long epoch.

    `epochs_after` is the run's work after this phase, in epochs of this phase.
    """

    def __init__(self, title: str, epochs_after: float) -> None:
        self.title, self.epochs_after = title, epochs_after

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.began_s, self.first_epoch = time.monotonic(), trainer.current_epoch
        self.notice_s = self.began_s + FIRST_NOTICE_S

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        self.epochs_done = trainer.current_epoch + (batch_idx + 1) / trainer.num_training_batches
        self._notice(trainer, f"batch {batch_idx + 1:,} of {trainer.num_training_batches:,}")

    def on_validation_batch_end(self, trainer: Trainer, *arguments: Any, **_: Any) -> None:
        if not trainer.sanity_checking:
            self._notice(trainer, "validating")

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.notice_s = time.monotonic() + NOTICE_EVERY_S  # the epoch's log line gives the time

    def _notice(self, trainer: Trainer, place: str) -> None:
        if time.monotonic() >= self.notice_s and trainer.is_global_zero:
            self.notice_s = time.monotonic() + NOTICE_EVERY_S
            epoch = f"epoch {trainer.current_epoch + 1} of {trainer.max_epochs}"
            log.info("%s: %s, %s%s", self.title, epoch, place, self.text(trainer))

    def text(self, trainer: Trainer) -> str:
        """Return the time left as the end of a log line, or "" if it is under a minute."""
        pace_s = (time.monotonic() - self.began_s) / (self.epochs_done - self.first_epoch)
        left_s = pace_s * ((trainer.max_epochs or 0) - self.epochs_done + self.epochs_after)
        return f"; about {duration_text(left_s)} left for the run" if left_s >= 60 else ""


def duration_text(seconds: float) -> str:
    """Write a duration to the nearest minute, as in "2 h 5 min"."""
    hours, minutes = divmod(int(seconds / 60 + 0.5), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"

"""A progress bar for each epoch, on the console that the log uses."""

from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from vigilab.system.console import messages


class EpochProgress(Callback):
    """Show one bar, which starts again for each epoch's training and for its validation."""

    def __init__(self, title: str) -> None:
        self.title = title
        text = TextColumn("{task.description}", markup=False)
        columns = (text, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        self.bar = Progress(*columns, console=messages, transient=True, refresh_per_second=2)
        self.task = self.bar.add_task("")

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            self.bar.start()

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx == 0:
            text = f"{self.title}, epoch {trainer.current_epoch + 1}/{trainer.max_epochs}"
            self.bar.reset(self.task, total=trainer.num_training_batches, description=text)

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self.bar.advance(self.task)

    def on_validation_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        total = sum(trainer.num_val_batches)
        self.bar.reset(self.task, total=total, description=f"{self.title}, validating")

    on_validation_batch_end = on_train_batch_end

    def on_exception(self, *_: Any, **__: Any) -> None:
        self.bar.stop()

    on_train_end = on_exception

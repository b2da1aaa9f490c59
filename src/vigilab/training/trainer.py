"""Lightning's Trainer for one phase, from the settings under `trainer.`."""

import logging
import signal
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningDataModule, LightningModule, Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.strategies import ParallelStrategy
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from vigilab import targets
from vigilab.console import messages
from vigilab.errors import UserError, check_number
from vigilab.training.checkpoint import SafeCheckpointIO
from vigilab.training.progress import EpochProgress
from vigilab.training.recipe import Phase

_OWNED = ("logger", "plugins", "enable_checkpointing", "use_distributed_sampler")
# Advice on things that are so by design here.
_NEEDLESS_WARNINGS = (
    ".*does not have many workers",
    ".*module\\(s\\) in eval mode",
    ".*have no `val_dataloader`",
    ".*LeafSpec",
    ".*`srun` command is available",
    ".*is not supported by the model summary",
    ".*Grad strides do not match",
    ".*It is recommended to use `self.log",
    ".*No (positive|negative) samples in targets",
    ".*GPU available but not used",
)


@contextmanager
def quiet_lightning() -> Iterator[None]:
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        for message in _NEEDLESS_WARNINGS:
            warnings.filterwarnings("ignore", message)
        try:
            yield
        except MisconfigurationException as error:
            raise UserError(f"The settings under trainer. do not work: {error}") from None


def make_trainer(
    settings: Mapping[str, Any], phase: Phase, callbacks: list[Callback], title: str, validate: bool
) -> Trainer:
    for key in settings.keys() & _OWNED:
        raise UserError(f"trainer.{key} is set by vigilab itself. Leave it out.")
    arguments = {key: value for key, value in settings.items() if value is not None}
    if any(word in str(arguments.get("strategy")) for word in ("spawn", "fork", "notebook")):
        raise UserError("vigilab starts the processes itself, also in a notebook. Use trainer=ddp.")
    cap = arguments.pop("max_epochs", phase.epochs)
    check_number("trainer.max_epochs", cap, 1, whole=True)
    check_number("trainer.limit_train_batches", arguments.get("limit_train_batches", 1), 1e-6)
    extra = [targets.build(item, "trainer.callbacks") for item in arguments.pop("callbacks", [])]
    if arguments.pop("enable_progress_bar", True) and messages.is_terminal:
        extra.append(EpochProgress(title))
    if not validate:
        arguments["limit_val_batches"] = 0
    defaults = {
        "gradient_clip_val": phase.clip,
        "num_sanity_val_steps": 0,
        "enable_model_summary": False,
    }
    return targets.call(
        Trainer,
        "trainer",
        **(defaults | arguments),
        max_epochs=min(cap, phase.epochs),
        callbacks=extra + callbacks,
        # An explicit environment keeps Lightning from reading SLURM's, and from requeueing.
        plugins=[SafeCheckpointIO(), LightningEnvironment()],
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        use_distributed_sampler=False,
    )


def fit(
    trainer: Trainer, module: LightningModule, data: LightningDataModule, checkpoint: Path
) -> None:
    """Train, going on from `checkpoint` if it exists. An interruption stays one."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        trainer.fit(module, datamodule=data, ckpt_path=checkpoint if checkpoint.exists() else None)
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None  # Lightning's would exit with 0
    except SystemExit as error:
        if not isinstance(error.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None


@dataclass(frozen=True)
class Devices:
    """What the settings under `trainer.` come to on this machine."""

    first: torch.device
    per_node: int = 1
    num_nodes: int = 1
    is_distributed: bool = False

    @classmethod
    def of(cls, trainer: Trainer) -> "Devices":
        if not isinstance(trainer.strategy, ParallelStrategy):
            return cls(trainer.strategy.root_device)
        devices = trainer.strategy.parallel_devices or []
        return cls(devices[0], len(devices), trainer.num_nodes, is_distributed=True)

"""Lightning's Trainer for one phase, from the settings under `trainer.`."""

import logging
import signal
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningDataModule, LightningModule, Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.strategies import DDPStrategy, ParallelStrategy
from pytorch_lightning.trainer.connectors import accelerator_connector
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from vigilab.config import targets
from vigilab.errors import UserError
from vigilab.system.console import messages
from vigilab.system.scheduler import awaits_requeue
from vigilab.training.checkpoint import SafeCheckpointIO
from vigilab.training.machine import claimed_gpu
from vigilab.training.progress import EpochProgress
from vigilab.training.recipe import Phase
from vigilab.training.settings import TrainerSettings

# Advice on things that are so by design here.
_NEEDLESS_WARNINGS = (
    ".*does not have many workers",
    ".*module\\(s\\) in eval mode",
    ".*have no `val_dataloader`",
    ".*LeafSpec",
    ".*You have overridden `on_before_batch_transfer`",
    ".*`srun` command is available",
    ".*is not supported by the model summary",
    ".*Grad strides do not match",
    ".*It is recommended to use `self.log",
    ".*No (positive|negative) samples in targets",
    ".*GPU available but not used",
)
_DDP_OPTIONS: dict[str, dict[str, Any]] = {
    "ddp": {},
    "ddp_find_unused_parameters_true": {"find_unused_parameters": True},
    "ddp_find_unused_parameters_false": {"find_unused_parameters": False},
}


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's notices and needless warnings, and make a bad setting a `UserError`."""
    with warnings.catch_warnings(), ExitStack() as restoring:
        for logger in map(logging.getLogger, ("pytorch_lightning", "lightning_fabric")):
            restoring.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.WARNING)
        for message in _NEEDLESS_WARNINGS:
            warnings.filterwarnings("ignore", message)
        try:
            yield
        except MisconfigurationException as error:
            raise UserError(f"The settings under trainer. do not work: {error}") from None


@contextmanager
def _as_in_a_script() -> Iterator[None]:
    """Keep Lightning from noticing a notebook.

    Lightning refuses DDP there, since it would start the notebook again for each device. vigilab
    starts workers of its own instead.
    """
    connector: Any = accelerator_connector
    before, connector._IS_INTERACTIVE = connector._IS_INTERACTIVE, False
    try:
        yield
    finally:
        connector._IS_INTERACTIVE = before


class _KeepSigtermHandler(Callback):
    """Put back submitit's SIGTERM handler, which waits to requeue the job.

    Lightning replaces that handler with one that stops training.
    """

    def __init__(self) -> None:
        self.handler = signal.getsignal(signal.SIGTERM)

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        signal.signal(signal.SIGTERM, self.handler)

    on_sanity_check_start = on_train_start


@_as_in_a_script()
def make_trainer(
    settings: TrainerSettings | Mapping[str, Any],
    phase: Phase,
    callbacks: list[Callback],
    title: str,
    validate: bool,
) -> Trainer:
    """Return the Trainer of one phase. The user's callbacks come ahead of `callbacks`."""
    if not isinstance(settings, TrainerSettings):
        settings = TrainerSettings.of(settings)
    extra = [targets.build(item, "trainer.callbacks") for item in settings.callbacks]
    if settings.progress_bar and messages.is_terminal:
        extra.append(EpochProgress(title))
    if awaits_requeue():
        extra.append(_KeepSigtermHandler())
    defaults = {
        "gradient_clip_val": phase.clip,
        "num_sanity_val_steps": 0,
        "enable_model_summary": False,
    }
    arguments = defaults | _for_this_machine(dict(settings.arguments))
    if not validate:
        arguments["limit_val_batches"] = 0
    return targets.call(
        Trainer,
        "trainer",
        **arguments,
        max_epochs=settings.epochs_of(phase.epochs),
        callbacks=extra + callbacks,
        # An explicit environment keeps Lightning from reading SLURM's, and from requeueing.
        plugins=[SafeCheckpointIO(), LightningEnvironment()],
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        use_distributed_sampler=False,
    )


def _for_this_machine(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the Trainer's arguments with the claimed GPU, and a DDP backend that torch has."""
    allows_cuda = arguments.get("accelerator") in (None, "auto", "gpu", "cuda")
    if not (torch.cuda.is_available() and allows_cuda):
        return arguments
    if arguments.get("devices") == 1 and claimed_gpu.get() is not None:
        arguments["devices"] = [claimed_gpu.get()]
    if str(arguments.get("strategy")) in _DDP_OPTIONS and not torch.distributed.is_nccl_available():
        options = _DDP_OPTIONS[arguments["strategy"]]
        arguments["strategy"] = DDPStrategy(process_group_backend="gloo", **options)  # on Windows
    return arguments


def fit(
    trainer: Trainer, module: LightningModule, data: LightningDataModule, checkpoint: Path
) -> None:
    """Train, going on from `checkpoint` if it exists.

    Lightning turns Ctrl-C and SIGTERM into exits of its own. Here Ctrl-C raises KeyboardInterrupt
    again, and SIGTERM exits with the signal's usual code.
    """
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
    except RuntimeError as error:
        # Lightning's teardown fails if the loaders were just starting, which would hide the exit
        # by which a preempted job is requeued.
        if isinstance(error.__context__, SystemExit):
            raise error.__context__ from None
        raise


@dataclass(frozen=True)
class Devices:
    """The devices that the settings under `trainer.` select on this machine."""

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

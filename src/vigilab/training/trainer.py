"""Lightning's Trainer for one phase, from the settings under `trainer.`."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pytorch_lightning import Callback, Trainer
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from vigilab import targets
from vigilab.console import messages
from vigilab.errors import UserError, check_number
from vigilab.training.progress import EpochProgress
from vigilab.training.recipe import Phase

_OWNED = ("logger", "plugins", "enable_checkpointing", "use_distributed_sampler")
# Advice on things that are so by design here.
_NEEDLESS_WARNINGS = (
    ".*does not have many workers",
    ".*module\\(s\\) in eval mode",
    ".*have no `val_dataloader`",
    ".*LeafSpec",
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
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        use_distributed_sampler=False,
    )

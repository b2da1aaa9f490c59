"""The run's own keys and those under `trainer.`, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vigilab.errors import UserError, check_number

_RESERVED_KEYS = ("logger", "plugins", "enable_checkpointing", "use_distributed_sampler")


@dataclass(frozen=True, kw_only=True)
class TrainerSettings:
    """The settings under `trainer.`.

    `arguments` holds the keys that have no field here. They go to Lightning, which checks them.
    """

    max_epochs: int | None
    callbacks: tuple[Mapping[str, Any], ...]
    progress_bar: bool
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, section: Mapping[str, Any]) -> "TrainerSettings":
        if reserved := [key for key in _RESERVED_KEYS if key in section]:
            raise UserError(f"trainer.{reserved[0]} is set by vigilab itself. Leave it out.")
        arguments = {key: value for key, value in section.items() if value is not None}
        if any(word in str(arguments.get("strategy")) for word in ("spawn", "fork", "notebook")):
            raise UserError(
                "vigilab starts the processes itself, also in a notebook. Use trainer=ddp, and "
                "leave trainer.strategy out."
            )
        check_number("trainer.max_epochs", arguments.get("max_epochs", 1), 1, whole=True)
        check_number("trainer.limit_train_batches", arguments.get("limit_train_batches", 1), 1e-6)
        return cls(
            max_epochs=arguments.pop("max_epochs", None),
            callbacks=tuple(arguments.pop("callbacks", ())),
            progress_bar=arguments.pop("enable_progress_bar", True),
            arguments=arguments,
        )

    def epochs_of(self, phase_epochs: int) -> int:
        """Return a phase's number of epochs, capped by `trainer.max_epochs`."""
        return min(self.max_epochs or phase_epochs, phase_epochs)

    @property
    def validates(self) -> bool:
        return self.arguments.get("limit_val_batches") != 0

    @property
    def most_batches(self) -> int | None:
        """The most batches in an epoch, if `limit_train_batches` is a count and not a share."""
        limit = self.arguments.get("limit_train_batches")
        return limit if isinstance(limit, int) else None


@dataclass(frozen=True)
class Settings:
    """The top-level keys that training reads."""

    seed: int
    num_workers: int
    trainer: TrainerSettings
    pretrains: bool

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Settings":
        for key in ("seed", "num_workers"):
            check_number(key, config[key], 0, whole=True)
        trainer = TrainerSettings.of(config["trainer"])
        return cls(config["seed"], config["num_workers"], trainer, bool(config.get("pretrain")))

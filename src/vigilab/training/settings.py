"""The run's own keys and those under `trainer.`, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vigilab.errors import UserError, check_number

_OWNED = ("logger", "plugins", "enable_checkpointing", "use_distributed_sampler")


@dataclass(frozen=True, kw_only=True)
class TrainerSettings:
    """`arguments` go to Lightning as they are, and it checks them."""

    max_epochs: int | None
    callbacks: tuple[Mapping[str, Any], ...]
    progress_bar: bool
    arguments: Mapping[str, Any]

    @classmethod
    def of(cls, section: Mapping[str, Any]) -> "TrainerSettings":
        for key in section.keys() & _OWNED:
            raise UserError(f"trainer.{key} is set by vigilab itself. Leave it out.")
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

    def epochs_of(self, recipes: int) -> int:
        return min(self.max_epochs or recipes, recipes)

    @property
    def validates(self) -> bool:
        return self.arguments.get("limit_val_batches") != 0

    @property
    def most_batches(self) -> int | None:
        """Of an epoch, where `limit_train_batches` is a count and not a share."""
        limit = self.arguments.get("limit_train_batches")
        return limit if isinstance(limit, int) else None


@dataclass(frozen=True, kw_only=True)
class Settings:
    seed: int
    num_workers: int
    trainer: TrainerSettings
    pretrains: bool

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Settings":
        for key in ("seed", "num_workers"):
            check_number(key, config[key], 0, whole=True)
        return cls(
            seed=config["seed"],
            num_workers=config["num_workers"],
            trainer=TrainerSettings.of(config["trainer"]),
            pretrains=bool(config.get("pretrain")),
        )

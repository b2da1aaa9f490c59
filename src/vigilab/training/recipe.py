"""The settings under `model.`: a network, and the phases that train it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from vigilab import targets
from vigilab.errors import UserError, check_choice, check_number
from vigilab.training.losses import LOSSES

BALANCES = ("none", "weights")
MONITORS = ("kappa", "accuracy", "macro_f1", "auroc", "loss", "last")


@dataclass(kw_only=True)
class Phase:
    """One training stage. conf/shared/phase.yaml explains each key."""

    name: str
    epochs: int = 10
    batch_size: int = 64
    optimizer: dict[str, Any] = field(default_factory=lambda: {"_target_": "torch.optim.Adam"})
    scheduler: dict[str, Any] | None = None
    loss: str = "nll"
    balance: str = "none"
    augment: dict[str, Any] = field(default_factory=dict)
    clip: float | None = None
    monitor: str = "kappa"
    patience: int | None = None

    def __post_init__(self) -> None:
        check_number(f"{self.key}.epochs", self.epochs, 1, whole=True)
        check_number(f"{self.key}.batch_size", self.batch_size, 1, whole=True)
        check_choice(f"{self.key}.loss", self.loss, LOSSES)
        check_choice(f"{self.key}.balance", self.balance, BALANCES)
        check_choice(f"{self.key}.monitor", self.monitor, MONITORS)
        if self.clip is not None:
            check_number(f"{self.key}.clip", self.clip, 0)
        if self.patience is not None:
            check_number(f"{self.key}.patience", self.patience, 1, whole=True)

    @property
    def key(self) -> str:
        return f"model.phases.{self.name}"


@dataclass(kw_only=True)
class Recipe:
    name: str
    network: dict[str, Any]
    phases: list[Phase]
    scaling: str = "recording"

    def __post_init__(self) -> None:
        check_choice("model.scaling", self.scaling, ("recording", "training"))
        if not self.phases:
            raise UserError("model.phases is empty. Give at least one phase.")

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Recipe":
        """Read `model`, applying the top-level keys that stand for every phase."""
        for_all = {"batch_size": config["batch_size"]} if config["batch_size"] is not None else {}
        if for_all:
            check_number("batch_size", config["batch_size"], 1, whole=True)
        phases = [
            targets.call(Phase, f"model.phases.{name}", name=name, **(values | for_all))
            for name, values in config["model"].get("phases", {}).items()
            if values is not None
        ]
        return targets.call(cls, "model", **(config["model"] | {"phases": phases}))

"""The settings under `model.`: a network, and the phases that train it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from vigilab.config import targets
from vigilab.data.balance import BALANCES
from vigilab.errors import UserError, check_choice, check_number
from vigilab.labels.stages import STAGES
from vigilab.networks.base import Shape
from vigilab.training.losses import LOSSES

log = logging.getLogger(__name__)

_CLASS_NAMES = dict.fromkeys((*STAGES[5], *STAGES[6], "rest", "stress"))
_SCALINGS = ("recording", "microvolts", "training", "all", "none")
_PLAIN_MODULE = {"_target_": "vigilab.training.module.Classifier"}
MONITORS = ("kappa", "accuracy", "macro_f1", "auroc", "loss", "last")


@dataclass(kw_only=True)
class Phase:
    """The settings of one training phase. conf/shared/phase.yaml explains each key."""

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
    pick_after: float = 0
    patience: int | None = None
    passes: int = 1
    norm_batches: int = 0
    average: float = 0
    class_weights: dict[str, float] = field(default_factory=dict)
    part: str | None = None
    freeze: str | list[str] | None = None
    lr_scales: dict[str, float] = field(default_factory=dict)
    penalty: dict[str, Any] | None = None
    module: dict[str, Any] = field(default_factory=_PLAIN_MODULE.copy)
    estimator: dict[str, Any] | None = None
    pack_extra: bool = False
    with_val: bool = False
    input_dropout: float = 0.3

    def __post_init__(self) -> None:
        for name in ("epochs", "batch_size", "passes"):
            check_number(f"{self.key}.{name}", getattr(self, name), 1, whole=True)
        check_number(f"{self.key}.norm_batches", self.norm_batches, 0, whole=True)
        check_number(f"{self.key}.average", self.average, 0)
        check_number(f"{self.key}.pick_after", self.pick_after, 0)
        check_number("input_dropout", self.input_dropout, 0)
        if self.input_dropout >= 1:
            raise UserError(f"input_dropout={self.input_dropout} is not valid. Give less than 1.")
        for name, weight in self.class_weights.items():
            check_choice(f"{self.key}.class_weights", name, _CLASS_NAMES)
            check_number(f"{self.key}.class_weights.{name}", weight, 0)
        check_choice(f"{self.key}.loss", self.loss, LOSSES)
        check_choice(f"{self.key}.balance", self.balance, BALANCES)
        check_choice(f"{self.key}.monitor", self.monitor, MONITORS)
        if self.clip is not None:
            check_number(f"{self.key}.clip", self.clip, 0)
        if self.patience is not None:
            check_number(f"{self.key}.patience", self.patience, 1, whole=True)
        if self.with_val and self.monitor != "last":
            raise UserError(
                f"{self.key}.with_val leaves nobody to pick an epoch. Set {self.key}.monitor=last."
            )

    @property
    def key(self) -> str:
        """The phase's place in the config, for messages."""
        return f"model.phases.{self.name}"


@dataclass(kw_only=True)
class Recipe:
    """A network's config, the scaling of its input, and its phases in order."""

    name: str
    network: dict[str, Any]
    phases: list[Phase]
    scaling: str = "recording"
    task: str | None = None

    def __post_init__(self) -> None:
        check_choice("model.scaling", self.scaling, _SCALINGS)
        if not self.phases:
            raise UserError("model.phases is empty. Give at least one phase.")

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Recipe":
        """Read `model`, applying the top-level keys that stand for every phase."""
        keys = ("batch_size", "balance", "loss", "input_dropout")
        for_all = {key: config[key] for key in keys if config.get(key) is not None}
        phases = [
            targets.call(Phase, f"model.phases.{name}", name=name, **(values | for_all))
            for name, values in config["model"].get("phases", {}).items()
            if values is not None
        ]
        return targets.call(cls, "model", **(config["model"] | {"phases": phases}))

    def for_shape(self, shape: Shape) -> "Recipe":
        """Return the recipe for data of this shape. Several inputs are each scaled alone."""
        if shape.n_inputs == 1 or self.scaling in ("recording", "microvolts"):
            return self
        scaling = "microvolts" if self.scaling == "none" else "recording"
        log.info("With several inputs, model.scaling=%s becomes %s", self.scaling, scaling)
        return replace(self, scaling=scaling)

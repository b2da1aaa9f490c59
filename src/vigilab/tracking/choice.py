"""The tracker that `logger=` names."""

from typing import Any

from vigilab.config import targets
from vigilab.errors import check_choice
from vigilab.tracking.base import Tracker
from vigilab.tracking.tensorboard import TensorBoardTracker
from vigilab.tracking.wandb import WandbTracker


def tracker_for(config: dict[str, Any]) -> Tracker:
    kinds = {"csv": Tracker, "wandb": WandbTracker, "tensorboard": TensorBoardTracker}
    check_choice("logger.name", config["name"], kinds)
    return targets.call(kinds[config["name"]], "logger", **config)

"""The tracker that `logger=` names."""

from typing import Any

from vigilab.config import targets
from vigilab.errors import check_choice
from vigilab.tracking.base import Tracker
from vigilab.tracking.tensorboard import TensorBoardTracker
from vigilab.tracking.wandb import WandbTracker


def tracker_for(config: dict[str, Any]) -> Tracker:
    """Build the tracker from the config's `logger` section."""
    trackers = {"csv": Tracker, "wandb": WandbTracker, "tensorboard": TensorBoardTracker}
    check_choice("logger.name", config["name"], trackers)
    return targets.call(trackers[config["name"]], "logger", **config)

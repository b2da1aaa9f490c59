"""Training a network on one fold: LightningModules, losses, phases and checkpoints."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.training.module import Classifier
    from vigilab.training.standalone.data import StandaloneData
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Classifier", "StandaloneData"]

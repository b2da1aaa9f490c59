"""From a corpus to batches: the cache, splits, samplers, augmentation and the DataModule."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.data.dataset import Dataset, prepare
    from vigilab.data.folds import Fold
    from vigilab.data.splits import Split
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Dataset", "Fold", "Split", "prepare"]

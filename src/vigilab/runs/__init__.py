"""The run folder, and the predictions.csv in it."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.runs.folder import RunFolder
    from vigilab.runs.predictions import read_predictions
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["RunFolder", "read_predictions"]

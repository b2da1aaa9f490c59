"""The numbers of a run: metrics, intervals and tests, all from predictions.csv."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.evaluation.results import Results
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Results"]

"""Sleep stages and stress states: from the rows of a label file to one label a window."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.labels.hypnogram import Hypnogram
    from vigilab.labels.intervals import Interval, Intervals
    from vigilab.labels.read import read_stages
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Hypnogram", "Interval", "Intervals", "read_stages"]

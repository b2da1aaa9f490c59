"""Pages, tables and plots of the numbers that `vigilab.evaluation` computes."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.reports.publish import compare, report
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["compare", "report"]

"""A file for each architecture. `base.py` has the contract that all of them keep."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.networks.base import Network, Shape
    from vigilab.networks.building import build_network
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Network", "Shape", "build_network"]

"""A saved model: its card, its weights, and what a card is trusted to name."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.networks.saved.card import ModelCard
    from vigilab.networks.saved.weights import LoadedModel
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["LoadedModel", "ModelCard"]

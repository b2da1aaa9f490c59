"""Composing a config from conf/ and the user's overrides, and building objects from it."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.config.composing import compose
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["compose"]

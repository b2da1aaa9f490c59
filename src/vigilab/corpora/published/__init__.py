"""A file for each real corpus. `base.py` finds, downloads and counts the records of all."""

from typing import TYPE_CHECKING

from vigilab.system.lazy import import_on_first_use

if TYPE_CHECKING:
    from vigilab.corpora.published.base import Published, PublishedSleep, Record
else:
    __getattr__ = import_on_first_use(__name__)

__all__ = ["Published", "PublishedSleep", "Record"]

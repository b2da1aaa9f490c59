"""Terminal output: messages and progress on stderr, results on stdout."""

import codecs
import io
import logging
import sys
from collections.abc import Iterable
from typing import TypeVar

from rich.console import Console

T = TypeVar("T")

_PLAINER = "vigilab-plainer"

# No markup: users' file names may hold brackets.
messages = Console(stderr=True, markup=False, highlight=False, emoji=False)
results = Console(markup=False, highlight=False, emoji=False)


def _plainer_character(error: UnicodeError) -> tuple[str | bytes, int]:
    """Replace a character that a stream cannot encode: a dash by a hyphen, else by its escape."""
    assert isinstance(error, UnicodeEncodeError)
    if error.object[error.start] in "\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}":
        return "-", error.start + 1
    return ascii(error.object[error.start])[1:-1], error.start + 1


codecs.register_error(_PLAINER, _plainer_character)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            messages.print(f"Warning: {record.getMessage()}", style="yellow", soft_wrap=True)
        else:
            messages.print(record.getMessage(), soft_wrap=True)


def show_log(level: int = logging.INFO) -> None:
    """Send vigilab's log to the terminal. Calling it again only changes the level."""
    for stream in (sys.stdout, sys.stderr):
        # A stream's encoding may lack a character: cp932 has no dash.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors=_PLAINER)
    logger = logging.getLogger("vigilab")
    logger.setLevel(level)
    if not any(isinstance(handler, _Handler) for handler in logger.handlers):
        logger.addHandler(_Handler())


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Pass the items on, with a progress bar if stderr is a terminal."""
    if not messages.is_terminal:
        return items
    from rich.progress import track

    return track(items, description, total, console=messages, transient=True)

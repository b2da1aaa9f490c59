"""The one exception that a user's mistake raises, and helpers for its wording."""

import difflib
import errno
from collections.abc import Iterable


class UserError(Exception):
    """Bad input, with a message that names the file or key and the cure, and needs no traceback.

    Parameters
    ----------
    *args
        The message, as for any exception.

    Examples
    --------
    >>> import vigilab
    >>> try:
    ...     vigilab.score("night.edf", lights_off="bedtime")
    ... except vigilab.UserError as error:
    ...     print(error)  # doctest: +ELLIPSIS
    night.edf: --lights-off bedtime is no time. Give a clock time such as 22:45, ...
    """


def listed(items: Iterable[object], limit: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def as_sentence(warning: str) -> str:
    """Give a warning a capital and a full stop."""
    return f"{warning[0].upper()}{warning[1:].removesuffix('.')}."


def suggest(given: object, choices: Iterable[object]) -> str:
    """Name the nearest valid choice, if one is near, and then the choices."""
    names = {str(choice).lower(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(str(given).lower(), names, n=1)
    hint = f"Did you mean '{names[nearest[0]]}'? " if nearest else ""
    return f"{hint}Choices: {listed(names.values(), limit=40)}."


def check_choice(key: str, value: object, choices: Iterable[object]) -> None:
    """Refuse a `value` that is none of the `choices`, in a message that names its `key`."""
    options = list(choices)
    if value not in options:
        raise UserError(f"{key}={value} is not valid. {suggest(value, options)}")


def check_number(key: str, value: object, minimum: float, *, whole: bool = False) -> None:
    """Refuse a `value` that is no number of at least `minimum`. The message names its `key`."""
    types = int if whole else (int, float)
    if isinstance(value, bool) or not isinstance(value, types) or not minimum <= value < 2**63:
        wanted = "a whole number" if whole else "a number"
        raise UserError(f"{key}={value} is not valid. Give {wanted}, at least {minimum:g}.")


def os_error_message(error: OSError) -> str:
    """Word an error of the file system as a user's mistake, with its likely cure."""
    # numpy reports a short write without an errno.
    full = error.errno in (None, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cure = "The disk seems full: free some space" if full else "Check the path and its permissions"
    return f"{error}. {cure}, then run the same command again."

"""Building objects from config sections, with errors that name the key."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

from vigilab.errors import UserError, suggest


def resolve(section: Mapping[str, Any], key: str) -> Callable[..., Any]:
    """Import the class or function that a section's `_target_` names."""
    if not isinstance(section, Mapping) or "_target_" not in section:
        raise UserError(f"{key} needs a _target_, the dotted name of a class.")
    try:
        return pkgutil.resolve_name(section["_target_"])
    except (ImportError, AttributeError, ValueError) as error:
        raise UserError(
            f"{key}._target_={section['_target_']} cannot be imported ({error}). Check the name; "
            "your own module must be installed or on PYTHONPATH."
        ) from None


def arguments_of(section: Mapping[str, Any]) -> dict[str, Any]:
    """Return a section's values, without the keys that say what to build."""
    return {name: value for name, value in section.items() if name not in ("_target_", "_partial_")}


def call(target: Callable[..., Any], key: str, /, *args: Any, **kwargs: Any) -> Any:
    """Call `target` with a section's values, once their names are known to fit."""
    parameters = inspect.signature(target).parameters
    unknown = [name for name in kwargs if name not in parameters]
    if unknown and not any(item.kind is item.VAR_KEYWORD for item in parameters.values()):
        raise UserError(f"{key}.{unknown[0]} is not a key. {suggest(unknown[0], parameters)}")
    try:
        return target(*args, **kwargs)
    except (TypeError, ValueError) as error:
        raise UserError(f"{key} is not valid: {error}. Check the values under it.") from error


def build(section: Mapping[str, Any], key: str, /, *args: Any, **extra: Any) -> Any:
    """Call a section's `_target_` with its values. `key` names the section in any error."""
    return call(resolve(section, key), key, *args, **(arguments_of(section) | extra))

"""Building objects from config sections, with errors that name the key."""

import inspect
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

from vigilab.config import current_folder
from vigilab.errors import UserError, suggest


def resolve(section: Mapping[str, Any], key: str) -> Callable[..., Any]:
    """Import the class or function that a section's `_target_` names.

    A module that is not installed is looked for in the current folder.
    """
    if not isinstance(section, Mapping) or section.get("_target_") is None:
        raise UserError(
            f"{key} needs a _target_, the dotted name of a class, as in "
            f"{key}._target_=my_file.MyClass."
        )
    target = str(section["_target_"])
    current_folder.make_importable(current_folder.package_of(target))
    try:
        return pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise UserError(
            f"{key}._target_={target} cannot be imported ({error}). {_cure_for(target)}"
        ) from None


def _cure_for(target: str) -> str:
    """Say what to do about a name that cannot be imported."""
    package = current_folder.package_of(target)
    if package == "__main__":
        return (
            "That class was defined in a script or a notebook. Use the model there, or move the "
            "class to a file such as my_net.py, and write my_net for __main__ in that name."
        )
    local = current_folder.spec_in_current_folder(package)
    imported = current_folder.spec_on_path(package)
    if local and local.origin and imported:
        (place,) = current_folder.places_of(local)
        if place not in current_folder.places_of(imported):
            return f"An installed package is called {package} too, and comes first. Rename {place}."
    return (
        "Check the name, which for a class Net in my_net.py is my_net.Net. Your own module must be "
        "in the current folder, installed or on PYTHONPATH."
    )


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

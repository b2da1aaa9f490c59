"""Finding a `_target_` in the current folder, which the `vigilab` command has not on its path."""

import importlib.util
import os
import re
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

# This ending tells the entries that we add to `sys.path` from the user's, in child processes too.
_ADDED_ENDING = os.sep + os.curdir


def package_of(target: object) -> str:
    """Return the first part of a dotted name."""
    return re.split(r"[.:]", str(target))[0]


def users_path() -> list[str]:
    """Return `sys.path` without the folders that `make_importable` has added."""
    return [entry for entry in sys.path if not str(entry).endswith(_ADDED_ENDING)]


def spec_in_current_folder(package: str) -> ModuleSpec | None:
    """Return the current folder's file or package of this name, without importing it."""
    if not package.isidentifier():
        return None
    PathFinder.invalidate_caches()  # the file may have been written a moment ago
    return PathFinder.find_spec(package, [os.getcwd()])  # noqa: PTH109


def spec_on_path(package: str) -> ModuleSpec | None:
    """Return what `import package` would load as things are, without importing it."""
    try:
        return importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return None


def places_of(spec: ModuleSpec) -> list[Path]:
    """Return a module's file, or a package's folders."""
    return [Path(p).absolute() for p in spec.submodule_search_locations or [str(spec.origin)]]


def places_off_the_path(package: str) -> list[Path]:
    """Return those places of a package that Python finds only through `make_importable`."""
    if spec := spec_on_path(package):
        added = _folders(sys.path) - _folders(users_path())
        return [place for place in places_of(spec) if place.parent.resolve() in added]
    spec = spec_in_current_folder(package)
    return places_of(spec) if spec else []


def _folders(entries: list[str]) -> set[Path]:
    return {Path(entry).resolve() for entry in entries}


def make_importable(package: str) -> None:
    """Put the current folder on the path, if `package` is there and nowhere else.

    The folder comes last, so that none of its files hides an installed package.
    """
    if package not in sys.modules and not spec_on_path(package) and spec_in_current_folder(package):
        entry = f"{Path.cwd()}{_ADDED_ENDING}"
        if entry not in sys.path:
            sys.path.append(entry)
        importlib.invalidate_caches()

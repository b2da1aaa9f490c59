"""What a model's card may name.

A card may come from a stranger, and importing a module that it names runs that module's code.
"""

import importlib.util
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.system.files import digest

_LAYERS = re.compile(r"(torch\.nn|braindecode\.(models|modules)(\.[a-z]\w*)?)\.[A-Z]\w*")
_NOT_LAYERS = ("Container", "DataParallel", "REVE", "STEEGFormer")  # the last two download files
_FILE_OR_ADDRESS = re.compile(r"[/\\]|\.\w{2,11}$(?<!\d)")

_configured_digests: set[str] = set()


def trust_config(architecture: dict[str, Any]) -> None:
    """Let cards name what the user's own config names, which has run in this process already."""
    sections = [architecture, *_layer_sections(architecture.get("module"))]
    _configured_digests.update(map(digest, sections))


def check_card(architecture: dict[str, Any], folder: Path) -> None:
    """Raise a `UserError` if loading the model in `folder` would run code that is not trusted.

    Call this before anything that the card names is imported. Whatever passes must still turn out
    to be a network or a layer.
    """
    trusted = os.environ.get("VIGILAB_TRUST", "").replace(",", " ").split()
    for section in (architecture, *_layer_sections(architecture.get("module"))):
        name = str(section.get("_target_"))
        package = re.split(r"[.:]", name)[0]
        if digest(section) in _configured_digests or package in trusted:
            continue
        is_layer = section is not architecture
        if why := _objection(name, section, _bundle_folder(folder.resolve()), is_layer):
            raise UserError(
                f"{folder}: its card names {name}, which {why}, and loading would run that code. "
                f"If you trust it, set the environment variable VIGILAB_TRUST={package}."
            )


def _layer_sections(value: Any) -> Iterator[dict[str, Any]]:
    """Yield every section with a `_target_`, at any depth. An adapter would build them all."""
    if isinstance(value, dict):
        if "_target_" in value:
            yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _layer_sections(item)


def _names_file_or_address(value: Any) -> bool:
    """Return whether any text among a section's arguments, at any depth, looks like either."""
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key != "_target_"]
    if isinstance(value, list):
        return any(map(_names_file_or_address, value))
    return isinstance(value, str) and bool(_FILE_OR_ADDRESS.search(value))


def _objection(name: str, section: Any, bundle: Path, is_layer: bool) -> str | None:
    """Return why the dotted `name` must not be imported, or None if it may be."""
    package, *below = re.split(r"[.:]", name)
    if "__main__" in below or package in sys.stdlib_module_names:
        return "is not a network"
    if package == "__main__" or (package == "vigilab" and not is_layer):
        return None
    if _LAYERS.fullmatch(name) and below[-1] not in _NOT_LAYERS:
        return "is given a file or an address" if _names_file_or_address(section) else None
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        spec = None
    if spec is None:
        return None  # importing it will fail, and say how to install it
    places = [Path(p).resolve() for p in spec.submodule_search_locations or [str(spec.origin)]]
    if any(place.joinpath(*below).is_relative_to(bundle) for place in places):
        return "came with the model"
    installed = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("purelib")]
    is_installed = any(p.is_relative_to(Path(top).resolve()) for p in places for top in installed)
    is_foreign = is_installed and (is_layer or not any(map(_builds_on_vigilab, places)))
    if package == "vigilab" or is_foreign:
        return "is another library's"
    return None


def _builds_on_vigilab(place: Path) -> bool:
    """Return whether a package's source mentions vigilab. No other can hold a `Network`."""
    files = place.rglob("*.py") if place.is_dir() else [place]
    return any(b"vigilab" in file.read_bytes() for file in files if file.is_file())


def _bundle_folder(folder: Path) -> Path:
    """Return the outermost folder that came with a model: its own, its fold's or its run's."""
    bundle = folder
    for parent, marker in zip(folder.parents, ("fold.json", "run.json"), strict=False):
        if (parent / marker).is_file():
            bundle = parent
    return bundle

"""What a model's card may name. It may come from a stranger, and importing a module runs it."""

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
_PLACE = re.compile(r"[/\\]|\.\w{2,11}$(?<!\d)")

_configured: set[str] = set()


def trust_config(architecture: dict[str, Any]) -> None:
    """What the user's own config names has run in this process already."""
    sections = [architecture, *_layers(architecture.get("module"))]
    _configured.update(map(digest, sections))


def check_card(architecture: dict[str, Any], folder: Path) -> None:
    """Before anything is imported. Whatever passes must still turn out to be a network or layer."""
    trusted = os.environ.get("VIGILAB_TRUST", "").replace(",", " ").split()
    for section in (architecture, *_layers(architecture.get("module"))):
        name = str(section.get("_target_"))
        package = re.split(r"[.:]", name)[0]
        if digest(section) in _configured or package in trusted:
            continue
        if why := _objection(name, section, _bundle(folder.resolve()), section is not architecture):
            raise UserError(
                f"{folder}: its card names {name}, which {why}, and loading would run that code. "
                f"If you trust it, set the environment variable VIGILAB_TRUST={package}."
            )


def _layers(value: Any) -> Iterator[dict[str, Any]]:
    """The sections that an adapter would build."""
    if isinstance(value, dict):
        yield from [value] * ("_target_" in value)
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _layers(item)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key != "_target_"]
    if isinstance(value, list):
        yield from (text for item in value for text in _texts(item))
    elif isinstance(value, str):
        yield value


def _objection(name: str, section: Any, bundle: Path, is_layer: bool) -> str | None:
    package, *below = re.split(r"[.:]", name)
    if "__main__" in below or package in sys.stdlib_module_names:
        return "is not a network"
    if package == "__main__" or (package == "vigilab" and not is_layer):
        return None
    if _LAYERS.fullmatch(name) and below[-1] not in _NOT_LAYERS:
        return "is given a file or an address" if any(map(_PLACE.search, _texts(section))) else None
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
    if package == "vigilab" or (is_installed and (is_layer or not _builds_on_vigilab(places))):
        return "is another library's"
    return None


def _builds_on_vigilab(places: list[Path]) -> bool:
    """No other package can hold a `Network`."""
    files = (
        file for place in places for file in (place.rglob("*.py") if place.is_dir() else [place])
    )
    return any(b"vigilab" in file.read_bytes() for file in files if file.is_file())


def _bundle(folder: Path) -> Path:
    """All that came with a model's folder: its fold's, and its run's."""
    marked = zip(folder.parents, ("fold.json", "run.json"), strict=False)
    return [folder, *(above for above, mark in marked if (above / mark).is_file())][-1]

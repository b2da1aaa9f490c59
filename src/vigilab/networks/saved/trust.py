"""What a model's card may name.

A card may come from a stranger, and importing a module that it names runs that module's code.

A stranger's file beside a model looks just like the user's own file beside the user's run. So a
file in the current folder is trusted only if the user has trained with it, which is noted in the
user's cache, where a download cannot write.
"""

import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from vigilab.config import current_folder, targets
from vigilab.config.current_folder import package_of
from vigilab.errors import UserError
from vigilab.system.files import digest, write_bytes

_LAYERS = re.compile(r"(torch\.nn|braindecode\.(models|modules)(\.[a-z]\w*)?)\.[A-Z]\w*")
_NOT_LAYERS = ("Container", "DataParallel", "REVE", "STEEGFormer")  # the last two download files
_FILE_OR_ADDRESS = re.compile(r"[/\\]|\.\w{2,11}$(?<!\d)")
_RECIPE_MODULES = re.compile(
    r"torch\.optim(\.[a-z_]+)?|vigilab\.(data\.augment|training\.(module|special|schedules))"
)

_configured_digests: set[str] = set()


def trust_config(architecture: dict[str, Any]) -> None:
    """Let cards name what the user's own config names, which has run in this process already."""
    sections = [architecture, *_layer_sections(architecture.get("module"))]
    _configured_digests.update(map(digest, sections))
    for package in {package_of(section.get("_target_")) for section in sections} - {"vigilab"}:
        spec = current_folder.spec_on_path(package)
        for place in current_folder.places_of(spec) if spec else []:
            with suppress(OSError):  # without the note, loading asks for VIGILAB_TRUST
                if not _is_installed(place) and not _note_of(place).exists():
                    write_bytes(_note_of(place), os.fsencode(place))


def trust_recipe(phase: dict[str, Any]) -> None:
    """Let checkpoints name the optimiser and other parts that the user's own recipe names."""
    _configured_digests.update(map(digest, _layer_sections(phase)))


def check_recipe(phase: dict[str, Any], checkpoint: Path) -> None:
    """Raise a `UserError` if a checkpoint's phase would call what is no part of a recipe."""
    for section in _layer_sections(phase):
        name = str(section["_target_"])
        if _is_trusted(section):
            continue
        # A module also holds whatever it has imported, so the name alone is not enough.
        if _RECIPE_MODULES.fullmatch(name.rpartition(".")[0]):
            home = getattr(targets.resolve(section, str(checkpoint)), "__module__", "")
            if _RECIPE_MODULES.fullmatch(home):
                continue
        raise UserError(
            f"{checkpoint}: its recipe names {name}, and loading would run that code. If you "
            f"trust it, set the environment variable VIGILAB_TRUST={package_of(name)}."
        )


def _is_trusted(section: dict[str, Any]) -> bool:
    """Return whether the user has named this section in a config, or its package as trusted."""
    trusted = os.environ.get("VIGILAB_TRUST", "").replace(",", " ").split()
    return digest(section) in _configured_digests or package_of(section.get("_target_")) in trusted


def _note_of(place: Path) -> Path:
    """Return the file whose existence says that the user has trained with the code at `place`."""
    from vigilab.data.cache import cache_folder  # slow to load, and few models need it

    cache = cache_folder(os.environ.get("VIGILAB_CACHE"))
    return cache / "own_code" / digest(str(place.parent.resolve() / place.name))


def check_card(architecture: dict[str, Any], folder: Path) -> None:
    """Raise a `UserError` if loading the model in `folder` would run code that is not trusted.

    Call this before anything that the card names is imported. Whatever passes must still turn out
    to be a network or a layer.
    """
    for section in (architecture, *_layer_sections(architecture.get("module"))):
        name = str(section.get("_target_"))
        if _is_trusted(section):
            continue
        is_layer = section is not architecture
        if why := _objection(name, section, _bundle_folder(folder.resolve()), is_layer):
            raise UserError(
                f"{folder}: its card names {name}, which {why}, and loading would run that code. "
                f"If you trust it, set the environment variable VIGILAB_TRUST={package_of(name)}."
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
    spec = current_folder.spec_on_path(package) or current_folder.spec_in_current_folder(package)
    places = current_folder.places_of(spec) if spec else []
    is_unknown = not all(_note_of(p).exists() for p in current_folder.places_off_the_path(package))
    if _LAYERS.fullmatch(name) and below[-1] not in _NOT_LAYERS and not is_unknown:
        return "is given a file or an address" if _names_file_or_address(section) else None
    if spec is None:
        return None  # importing it will fail, and say how to install it
    if any(place.resolve().joinpath(*below).is_relative_to(bundle) for place in places):
        return "came with the model"
    if is_unknown:
        return "may have come with the model (you have not trained with it in this folder)"
    is_installed = any(map(_is_installed, places))
    is_foreign = is_installed and (is_layer or not any(map(_builds_on_vigilab, places)))
    if package == "vigilab" or is_foreign:
        return "is another library's"
    return None


def _is_installed(place: Path) -> bool:
    tops = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("purelib")]
    return any(place.resolve().is_relative_to(Path(top).resolve()) for top in tops)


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

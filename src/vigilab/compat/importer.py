"""An import hook that resolves each old name in `moved.py` to the object at its new place."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from vigilab.compat.moved import MOVED, current_name


def keep_old_names_importable() -> None:
    """Install the hook. It acts only on vigilab's own modules, and loads none ahead of time."""
    sys.meta_path.insert(0, _OldNameFinder())


def _resolve(name: str) -> Any:
    import pkgutil

    return pkgutil.resolve_name(name)


class _OldNameFinder:
    def __init__(self) -> None:
        # For each of today's modules, the attributes that it has lost, and where they are now.
        self.moved_attributes: dict[str, dict[str, str]] = {}
        for old_name, new_name in MOVED.items():
            module, _, attribute = old_name.rpartition(".")
            self.moved_attributes.setdefault(current_name(module), {})[attribute] = new_name

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        """Handle a module from which names have moved away, or the old name of a moved module."""
        if name in self.moved_attributes and (spec := PathFinder.find_spec(name, path)):
            loader: Any = _LoaderWithOldNames(spec.loader, self.moved_attributes[name])
            spec.loader = loader
            return spec
        if not name.startswith("vigilab.") or current_name(name) == name:
            return None
        try:
            module = _resolve(current_name(name))
        except AttributeError:
            return None
        loader = _AliasLoader(module)
        return ModuleSpec(name, loader) if isinstance(module, ModuleType) else None


class _AliasLoader:
    """Gives a module that has moved under its old name too, as the very same object."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        # importlib returns whatever sys.modules holds after this call.
        sys.modules[placeholder.__name__] = self.module


class _LoaderWithOldNames:
    """Loads a module as usual, and then lets it answer for the attributes that it has lost."""

    def __init__(self, usual_loader: Any, moved_attributes: dict[str, str]) -> None:
        self.usual_loader, self.moved_attributes = usual_loader, moved_attributes

    def __getattr__(self, name: str) -> Any:
        return getattr(self.usual_loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self.usual_loader.exec_module(module)
        usual_getattr = vars(module).get("__getattr__")

        def get_attribute(name: str) -> Any:
            if name in self.moved_attributes:
                return _resolve(self.moved_attributes[name])
            if usual_getattr is None:
                raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
            return usual_getattr(name)

        vars(module)["__getattr__"] = get_attribute

"""A package's public names, imported only when they are first used.

This keeps `import vigilab`, `--help` and `vigilab score` from loading torch, pandas or Hydra. The
lazy_loader library would need a .pyi file beside each `__init__.py`, and could not see `__all__`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def import_on_first_use(package_name: str) -> Callable[[str], Any]:
    """Return a package's `__getattr__`, which runs one of its `TYPE_CHECKING` imports on demand."""
    package = sys.modules[package_name]

    def get_attribute(name: str) -> Any:
        if name in package.__all__:
            import ast

            for node in ast.walk(ast.parse(Path(str(package.__file__)).read_bytes())):
                if isinstance(node, ast.ImportFrom) and name in [item.name for item in node.names]:
                    setattr(package, name, getattr(import_module(str(node.module)), name))
                    return getattr(package, name)
        raise AttributeError(f"module '{package_name}' has no attribute '{name}'")

    return get_attribute

"""run.json: the versions and the commit that began a run."""

import importlib.metadata
import platform
import subprocess
import uuid
from pathlib import Path
from typing import Any

from vigilab.system.version import __version__

FORMAT_VERSION = 1
_LIBRARIES = ("torch", "pytorch-lightning", "hydra-core", "numpy", "scipy", "scikit-learn", "edfio")


def provenance() -> dict[str, Any]:
    """Return the content of run.json for a run that begins now, with a new id."""
    versions = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {
        "format_version": FORMAT_VERSION,
        "id": uuid.uuid4().hex,
        "versions": {"vigilab": __version__, "python": platform.python_version(), **versions},
        "git_commit": _git_commit(),
    }


def _git_commit() -> str | None:
    """Return the commit of the checkout that vigilab runs from, with -dirty if it has changes."""
    checkout = Path(__file__).parents[3]
    if not (checkout / ".git").exists():
        return None
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        described = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    except OSError:
        return None
    return described.stdout.strip() or None

"""Hydra's complaints about a config, put in a user's words."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from hydra.core.override_parser.types import Override
from hydra.errors import MissingConfigException
from omegaconf import DictConfig, OmegaConf

from vigilab.config.groups import CONFIG_DIR, GROUPS, choices_of
from vigilab.config.keys import flattened
from vigilab.errors import suggest


def explain(error: Exception, items: list[Override], compose: Callable[..., DictConfig]) -> str:
    """Say which of the user's overrides Hydra refused, and what to type instead.

    `compose(overrides)` runs Hydra with the user's `config_dir`, unless it is passed another.
    """
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"{group}={name} is not known. {suggest(name, error.options)}"
    match = re.match(r"Could not override '([^']+)'", str(error))
    if match is None:
        return f"The config cannot be composed: {error}"
    key = match[1]
    group, _, in_group = key.partition(".")
    parent, _, leaf = key.rpartition(".")
    known = _keys(compose([str(item.input_line) for item in items if item.key_or_group in GROUPS]))
    if key.startswith("data.") and "data.corpora" in known:
        return f"A pool has no {key}. Give it to a corpus, as in data.hmc.{in_group}."
    # Composing every choice takes seconds, and a misspelt key is in none.
    is_real = any(f"{leaf}:" in path.read_text("utf-8") for path in CONFIG_DIR.glob("*/*.yaml"))
    if group in ("data", "split", "logger") and is_real:
        choices = [f"{group}={name}" for name in choices_of(group)]
        if owners := [c for c in choices if key in _keys(compose([c], config_dir=None))]:
            return f"{key} belongs to {' or '.join(owners)}. Add that."
    if group == "trainer":
        from pytorch_lightning import Trainer

        if in_group in inspect.signature(Trainer).parameters:
            return f"{key} is not in the config yet. Add it with a plus: +{key}=..."
    siblings = [name for name in known if name.rpartition(".")[0] == parent]
    return f"{key} is not a key. {suggest(key, siblings or known)}"


def _keys(config: DictConfig) -> list[str]:
    """Return every key of a config that can be overridden, sections and groups too."""
    content: Any = OmegaConf.to_container(config)
    paths = [key.split(".") for key, _ in flattened(content)]
    keys = (".".join(path[: depth + 1]) for path in paths for depth in range(len(path)))
    return [key for key in dict.fromkeys([*GROUPS, *keys]) if not key.endswith("_target_")]

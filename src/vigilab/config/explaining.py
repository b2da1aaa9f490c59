"""Hydra's complaints about a config, put in a user's words."""

import inspect
import logging
import pkgutil
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from hydra.core.override_parser.types import Override
from hydra.errors import MissingConfigException

from vigilab.config.groups import CONFIG_DIR, GROUPS, choices_of
from vigilab.config.keys import Config, flattened
from vigilab.config.swaps import keys_and_sections
from vigilab.errors import suggest

log = logging.getLogger(__name__)

# What people type, and the ends of the real keys that they may mean.
_OTHER_NAMES = {
    "learning_rate": ("lr",),
    "gpus": ("devices",),
    **dict.fromkeys(("epochs", "n_epochs", "num_epochs", "max_epochs"), ("epochs", "max_epochs")),
}
# These sections take any key.
_OPEN_SECTIONS = (".class_weights", ".lr_scales", ".augment", ".stage_codes", ".space")
_TOP_KEYS = ("seed", "batch_size", "balance", "loss", "freeze", *GROUPS)


def explain(error: Exception, items: list[Override], compose: Callable[..., Any]) -> str:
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
    config = compose([str(item.input_line) for item in items if item.key_or_group in GROUPS])[0]
    values = keys_and_sections(config)
    known = [name for name in dict.fromkeys([*GROUPS, *values]) if not name.endswith("_target_")]
    if key.startswith("data.") and "data.corpora" in known:
        return f"A pool has no {key}. Give it to a corpus, as in data.hmc.{in_group}."
    if _takes_new_key(parent, leaf, values):
        return f"{key} is not in the config yet. Add it with a plus: +{key}=..."
    # Composing every choice takes seconds, and a misspelt key is in none.
    is_real = any(f"{leaf}:" in path.read_text("utf-8") for path in CONFIG_DIR.glob("*/*.yaml"))
    if group in ("data", "split", "logger") and is_real:
        choices = [f"{group}={name}" for name in choices_of(group)]
        if owners := [
            c for c in choices if key in keys_and_sections(compose([c], config_dir=None)[0])
        ]:
            return f"{key} belongs to {' or '.join(owners)}. Add that."
    if namesakes := _namesakes(key, known):
        return f"{key} is not a key. Did you mean {' or '.join(namesakes)}?"
    siblings = [name for name in known if name.rpartition(".")[0] == parent]
    return f"{key} is not a key. {suggest(key, siblings or known)}"


def _takes_new_key(section: str, name: str, values: dict[str, Any]) -> bool:
    """Say whether a section would accept a key that its YAML file does not list."""
    target = (
        "pytorch_lightning.Trainer" if section == "trainer" else values.get(f"{section}._target_")
    )
    if target is None:
        return section in values and section.endswith(_OPEN_SECTIONS)
    with suppress(ImportError, AttributeError, ValueError):
        return name in inspect.signature(pkgutil.resolve_name(target)).parameters
    return False


def _namesakes(key: str, known: Iterable[str]) -> list[str]:
    """Return the real keys that end as `key` does, such as each phase's for a bare `lr`."""
    name = key.rpartition(".")[2]
    endings = tuple(f".{real}" for real in _OTHER_NAMES.get(name, (name,)))
    return [
        real
        for real in known
        if f".{real}".endswith(endings) and real != key and not real.startswith("paper.")
    ]


def warn_of_stray_keys(items: list[Override], config: Config) -> None:
    """Warn of a key such as `+lr`, which Hydra adds at the top, where nothing reads it."""
    for item in items:
        key = item.key_or_group
        is_added = item.is_add() or item.is_force_add()
        if (
            is_added
            and "." not in key
            and key not in _TOP_KEYS
            and (real := _namesakes(key, dict(flattened(config))))
        ):
            log.warning("+%s changes nothing by itself. Did you mean %s?", key, " or ".join(real))

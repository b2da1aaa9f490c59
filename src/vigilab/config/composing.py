"""Composing a config with Hydra, and putting its complaints in a user's words."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from vigilab.config import paper
from vigilab.config.groups import CONFIG_DIR, GROUPS, choices_of
from vigilab.config.keys import flattened
from vigilab.config.overrides import literal, parsed
from vigilab.config.pool import fill_pool, is_pool, of_a_member
from vigilab.config.resolvers import register_resolvers
from vigilab.errors import UserError, listed, suggest

log = logging.getLogger(__name__)


register_resolvers()


def compose(overrides: Sequence[str] = (), config_dir: str | None = None) -> dict[str, Any]:
    """The resolved config as plain containers. `config_dir` adds the user's own groups."""
    items = parsed(overrides)
    for item in items:
        if item.is_sweep_override():
            raise UserError(f"{item.input_line} has several values. Add -m to run each of them.")
        if item.key_or_group.startswith(("hydra.run.", "hydra.sweep", "hydra/sweeper")):
            raise UserError(
                f"{item.key_or_group} has no effect here. Use run_dir, -m or vigilab search."
            )
    lines = [str(item.input_line) for item in items]
    given = {item.key_or_group: item for item in items}
    if "init_from" in given and not given.keys() & {"model", "experiment"}:
        lines = ["model=starter"] * (given["init_from"].value() == "starter") + lines
    try:
        return _with_its_pools(lines, config_dir)
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        raise UserError(_explanation(error, items, config_dir)) from None


def _with_its_pools(overrides: list[str], config_dir: str | None) -> dict[str, Any]:
    config = _with_its_paper([o for o in overrides if not of_a_member(o)], config_dir)
    pools = [group for group in ("data", "pretrain") if is_pool(config.get(group))]
    rest = [o for o in overrides if not (match := of_a_member(o)) or match[1] not in pools]
    if any(map(of_a_member, rest)):  # a key that is merely nested
        config = _with_its_paper(rest, config_dir)
    task = [f"++model.task={config['model'].get('task') or 'null'}"]
    for group in pools:
        fill_pool(
            group, config[group], overrides, lambda own: compose(own + task, config_dir)["data"]
        )
    return config


def _with_its_paper(overrides: list[str], config_dir: str | None) -> dict[str, Any]:
    """Apply `as_written`, and note the paper's settings for the run to be compared with."""
    config = _as_asked(overrides, config_dir)
    chosen = [o.partition("=")[2] for o in overrides if o.lstrip("+").startswith("experiment=")]
    if config["as_written"] and not config.get("paper"):
        if not chosen:
            raise UserError(
                "as_written=true needs the paper. Add experiment=<name>, one of "
                f"{listed(choices_of('experiment'))}."
            )
        log.warning("experiment=%s follows no paper, so as_written changes nothing", chosen[-1])
    if chosen and "as_written" in (config.get("paper") or {}):
        own = f"experiment={config['paper'].get('experiment') or chosen[-1]}"
        written = _as_asked([own, *paper.variant_overrides(config), "as_written=true"], config_dir)
        config["paper"]["settings"] = paper.settings_of(written)
    return config


def _as_asked(overrides: list[str], config_dir: str | None) -> dict[str, Any]:
    config = plain(_compose(overrides, config_dir))
    if not isinstance(config["as_written"], bool):
        raise UserError(f"as_written={config['as_written']} is not valid. Give true or false.")
    if not (config["as_written"] and config.get("paper")):
        return config
    # The user's come last, and so win.
    return plain(_compose([*paper.written_overrides(config), *overrides], config_dir))


def plain(config: DictConfig) -> dict[str, Any]:
    content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return content


def with_search_path(overrides: list[str], config_dir: str | None) -> list[str]:
    if not config_dir:
        return overrides
    return [*overrides, f"hydra.searchpath=[{literal(f'file://{Path(config_dir).absolute()}')}]"]


def _compose(overrides: list[str], config_dir: str | None) -> DictConfig:
    # The caller may be a Hydra app, and Hydra has one state for a whole process.
    state = GlobalHydra.instance()
    callers, state.hydra = state.hydra, None
    try:
        with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
            return hydra.compose("config", with_search_path(overrides, config_dir))
    finally:
        GlobalHydra.instance().hydra = callers


def _explanation(error: Exception, items: list[Override], config_dir: str | None) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"{group}={name} is not known. {suggest(name, error.options)}"
    match = re.match(r"Could not override '([^']+)'", str(error))
    if match is None:
        return f"The config cannot be composed: {error}"
    key = match[1]
    groups = [str(item.input_line) for item in items if item.key_or_group in GROUPS]
    known = _keys(groups, config_dir)
    if key.startswith("data.") and "data.corpora" in known:
        return f"A pool has no {key}. Give it to a corpus, as in data.hmc.{key.partition('.')[2]}."
    # Composing every choice takes seconds, and a misspelt key is in none.
    is_real = any(
        f"{key.rpartition('.')[2]}:" in p.read_text("utf-8") for p in CONFIG_DIR.glob("*/*.yaml")
    )
    if (group := key.split(".")[0]) in ("data", "split", "logger") and is_real:
        owners = [name for name in choices_of(group) if key in _keys([f"{group}={name}"], None)]
        if owners:
            return (
                f"{key} belongs to {' or '.join(f'{group}={name}' for name in owners)}. Add that."
            )
    if group == "trainer" and key.removeprefix("trainer.") in _trainer_arguments():
        return f"{key} is not in the config yet. Add it with a plus: +{key}=..."
    parent = key.rpartition(".")[0]
    siblings = [name for name in known if name.rpartition(".")[0] == parent]
    return f"{key} is not a key. {suggest(key, siblings or known)}"


def _keys(groups: list[str], config_dir: str | None) -> list[str]:
    """Every key that can be overridden under these choices, sections too."""
    content: Any = OmegaConf.to_container(_compose(groups, config_dir))
    paths = [key.split(".") for key, _ in flattened(content)]
    keys = (".".join(path[: depth + 1]) for path in paths for depth in range(len(path)))
    return [key for key in dict.fromkeys([*GROUPS, *keys]) if not key.endswith("_target_")]


def _trainer_arguments() -> list[str]:
    import inspect

    from pytorch_lightning import Trainer

    return list(inspect.signature(Trainer).parameters)

"""Composing a config with Hydra: its groups and overrides, then its paper and its pools."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from vigilab.config import paper
from vigilab.config.explaining import explain, warn_of_stray_keys
from vigilab.config.groups import CONFIG_DIR, choices_of
from vigilab.config.keys import Config
from vigilab.config.overrides import literal, parsed
from vigilab.config.pool import fill_pool, is_pool, of_a_member
from vigilab.config.resolvers import register_resolvers
from vigilab.config.swaps import Swaps
from vigilab.errors import UserError, listed

log = logging.getLogger(__name__)

register_resolvers()


def compose(overrides: Sequence[str] = (), config_dir: str | Path | None = None) -> Config:
    """Compose the config that `vigilab train` would run with these overrides.

    Parameters
    ----------
    overrides
        As on the command line, one each: "model=resnet34", "split=kfold".
    config_dir
        A folder that adds the user's own groups, laid out as conf/ is.

    Returns
    -------
    dict
        The resolved config, as plain dictionaries and lists.

    Examples
    --------
    >>> from vigilab.config import compose
    >>> config = compose(["split=kfold", "seed=3"])
    >>> config["split"]["name"], config["seed"]
    ('kfold', 3)
    """
    items = parsed(overrides)
    for item in items:
        if item.is_sweep_override():
            raise UserError(f"{item.input_line} has several values. Add -m to run each of them.")
        if item.key_or_group.startswith(("hydra.run.", "hydra.sweep", "hydra/sweeper")):
            raise UserError(
                f"{item.key_or_group} has no effect here. Use run_dir, -m or vigilab search."
            )
    lines = [str(item.input_line) for item in items]
    by_key = {item.key_or_group: item for item in items}
    is_from_starter = "init_from" in by_key and by_key["init_from"].value() == "starter"
    if is_from_starter and not by_key.keys() & {"model", "experiment"}:
        lines.insert(0, "model=starter")
    try:
        config = _with_its_pools(lines, config_dir)
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        recompose = partial(_run_hydra, config_dir=config_dir)
        raise UserError(explain(error, items, recompose)) from None
    warn_of_stray_keys(items, config)
    return config


def _with_its_pools(overrides: list[str], config_dir: str | Path | None) -> Config:
    """Compose the config, and then each corpus of a pool under `data` or `pretrain`."""
    config = _with_its_paper([o for o in overrides if not of_a_member(o)], config_dir)
    pools = [group for group in ("data", "pretrain") if is_pool(config.get(group))]
    outside = [o for o in overrides if not (match := of_a_member(o)) or match[1] not in pools]
    if any(map(of_a_member, outside)):  # a key that is merely nested
        config = _with_its_paper(outside, config_dir)
    task = f"++model.task={config['model'].get('task') or 'null'}"

    def compose_data(member_overrides: list[str]) -> Config:
        return compose([*member_overrides, task], config_dir)["data"]

    for group in pools:
        fill_pool(group, config[group], overrides, compose_data)
    return config


def _with_its_paper(overrides: list[str], config_dir: str | Path | None) -> Config:
    """Compose the config, and note its paper's settings for the run to be compared with."""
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
        experiment = config["paper"].get("experiment") or chosen[-1]
        nearest = [f"experiment={experiment}", *paper.variant_overrides(config), "as_written=true"]
        config["paper"]["settings"] = paper.settings_of(_as_asked(nearest, config_dir))
    return config


def _as_asked(overrides: list[str], config_dir: str | Path | None) -> Config:
    """Compose the config, with its paper's own overrides if `as_written` asks for them."""
    run_hydra = partial(_run_hydra, config_dir=config_dir)
    swaps = Swaps.find(overrides, run_hydra if config_dir else _run_hydra_on_our_files)
    composed = run_hydra(overrides)[0]
    swaps.apply(composed)
    config = plain(composed)
    if not isinstance(config["as_written"], bool):
        raise UserError(f"as_written={config['as_written']} is not valid. Give true or false.")
    if not (config["as_written"] and config.get("paper")):
        return config
    papers = [text for text in paper.written_overrides(config) if swaps.suits(text, composed)]
    composed = run_hydra([*papers, *overrides])[0]  # the user's come last, and so win
    swaps.apply(composed)
    return plain(composed)


def plain(config: DictConfig) -> Config:
    """Resolve one of Hydra's configs into plain dictionaries and lists."""
    content: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return content


def with_search_path(overrides: list[str], config_dir: str | Path | None) -> list[str]:
    """Add the override that makes Hydra search `config_dir` too, if there is one."""
    if not config_dir:
        return overrides
    return [*overrides, f"hydra.searchpath=[{literal(f'file://{Path(config_dir).absolute()}')}]"]


def _run_hydra_on_our_files(overrides: list[str]) -> tuple[DictConfig, dict[str, str | None]]:
    """Return `_run_hydra`'s result for reading only. Our own files do not change, so it is kept."""
    return _kept_result(tuple(overrides))


@lru_cache(maxsize=64)
def _kept_result(overrides: tuple[str, ...]) -> tuple[DictConfig, dict[str, str | None]]:
    return _run_hydra(list(overrides), None)


def _run_hydra(
    overrides: list[str], config_dir: str | Path | None
) -> tuple[DictConfig, dict[str, str | None]]:
    """Return Hydra's config for these overrides, and the choice that it made in each group."""
    # The caller may be a Hydra app, and Hydra has one state for a whole process.
    state = GlobalHydra.instance()
    callers_hydra, state.hydra = state.hydra, None
    try:
        with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
            config = hydra.compose("config", with_search_path(overrides, config_dir), True)
    finally:
        GlobalHydra.instance().hydra = callers_hydra
    with open_dict(config):
        choices = config.pop("hydra").runtime.choices
    return config, defaultdict(lambda: None, choices)

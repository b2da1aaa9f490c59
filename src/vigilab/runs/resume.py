"""Whether a config may resume a stored run, which an earlier release may have begun."""

import fnmatch
from collections.abc import Mapping
from typing import Any

from vigilab.compat.moved import current_name
from vigilab.config.keys import Config, flattened, with_value
from vigilab.config.paper import keys_read_anew

# These keys cannot change a result, so a run may go on under other values.
_OF_THE_MACHINE = ("run_dir", "cache_dir", "num_workers", "prepare_jobs")
_OF_DOWNLOADS = ("data*.url", "data*.checksums", "pretrain*.url", "pretrain*.checksums")
_OF_REPORTING = ("logger", "paper", "reliance", "trainer.enable_progress_bar")
_OF_WHAT_IS_RUN = ("split.folds", "split.draw_if_absent", "search.trials")
_FREE_KEYS = (*_OF_WHAT_IS_RUN, *_OF_THE_MACHINE, *_OF_DOWNLOADS, *_OF_REPORTING)

# Keys that a stored config may lack, with the value under which it ran.
_LATER_KEYS = {
    "as_written": False,
    "frozen_dropout": False,
    "input_dropout": None,
    "*.drop_loose": False,
    "*.drop_beatless": False,
    "*.participants": False,
    "*.label_s": 30,
    "*.first_night": False,
    "split.unit": "subject",
    "split.pick_on": "val",
    "model.phases.*.pack_extra": False,
    "model.phases.*.with_val": False,
    "model.network.init": "own",
    "model.network.stages": 8,
    "model.network.kernel": 16,
    "model.network.filters": 8,
    "model.network.bidirectional": True,
    "model.network.near_attention": True,
    "model.network.standardise": True,
    "model.network*.min_max": "window",
    "model.network*.centred": True,
    "model.network*.gain": 8,
    "model.network*.block_opening": False,
    "model.network*.batch_norm": True,
}
# Keys of `data` and `pretrain` whose default is not the value under which a run without them ran.
_CHANGED_DEFAULTS = {"drop_loose": False, "participants": False, "drop_beatless": False}


def with_defaults_of(stored: Config, config: Mapping[str, Any]) -> Config:
    """Return `config` with the defaults, and the paper's settings, that `stored` ran under."""
    resumed = dict(config)
    for group in ("data", "pretrain"):
        if config.get(group) and stored.get(group):
            resumed[group] = _with_old_defaults(stored[group], config[group])
    there = _with_later_keys(dict(flattened(stored)), dict(flattened(config)))
    for key in keys_read_anew(stored, config):
        resumed = with_value(resumed, key, there.get(key))
    return resumed


def _with_old_defaults(stored: Config, section: Config) -> Config:
    """Return a corpus's section, and those of a pool's members, with the defaults of `stored`."""
    lacking = (key for key in _CHANGED_DEFAULTS if key in section and key not in stored)
    section = section | {key: _CHANGED_DEFAULTS[key] for key in lacking}
    for member in section.get("corpora") or ():
        if member in stored:
            section[member] = _with_old_defaults(stored[member], section[member])
    return section


def changes_from(stored: Config, config: Mapping[str, Any]) -> list[str]:
    """Describe each change that keeps `config` from resuming the run of the `stored` config."""
    there, here = _comparable(stored), _comparable(with_defaults_of(stored, config))
    there = _with_later_keys(there, here)
    return [
        f"{key}: {there.get(key)} there, {here.get(key)} here"
        for key in there | here
        if there.get(key) != here.get(key)
        and not any(fnmatch.fnmatchcase(f"{key}.", f"{free}.*") for free in _FREE_KEYS)
    ]


def _with_later_keys(there: Config, here: Config) -> Config:
    """Add to a stored, flat config each later key of `here`, with the value under which it ran."""
    for pattern, value in _LATER_KEYS.items():
        there = dict.fromkeys(fnmatch.filter(here, pattern), value) | there
    return there


def _comparable(config: Config) -> Config:
    """Flatten a config, and give each `_target_` its current name."""
    return {
        key: current_name(str(value)) if key.endswith("_target_") else value
        for key, value in flattened(config)
    }

"""An experiment's `paper:` block: the paper's settings and results, and a run's departures.

conf/shared/paper.yaml explains the block's keys.
"""

import json
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from vigilab.config.keys import flattened

Config = Mapping[str, Any]

# No paper is reproduced or missed by these.
_INCIDENTAL = (
    *("seed", "split.seed", "split.folds", "as_written", "paper.*", "search.*", "logger.*"),
    *("run_dir", "cache_dir", "num_workers", "*.root", "*.url", "*.skip_unreadable", "*._target_"),
    *("trainer.accelerator", "trainer.devices", "trainer.num_nodes", "trainer.strategy"),
    "trainer.enable_progress_bar",
    "reliance",
)
_GROUPS = ("model", "data", "pretrain", "split")
_FOR_EVERY_PHASE = ("batch_size", "balance", "loss")
# What is still worth comparing when a whole group is another than the paper's.
_OF_ANY_DATA = (
    *("channel", "channels", "inputs", "rate", "window_s", "subjects"),
    *("trim", "classes", "calibration_s", "drop_loose"),
)
_OF_ANY_SPLIT = ("unit", "pick_on", "val_size")


class Departure(NamedTuple):
    """A key whose value in a run is not the paper's, with both values as one would type them."""

    key: str
    paper: str
    ours: str


def _facts(config: Config) -> dict[str, Any]:
    """Return what a `when` may test: the data's keys, and the names of the model and the data."""
    return config["data"] | {"model": config["model"]["name"], "data": config["data"]["name"]}


def fitting(entries: Iterable[Config | None], config: Config) -> list[Config]:
    """Return the entries whose `when` holds for this config."""
    return [entry for entry in entries if entry is not None and _fits(entry, _facts(config))]


def _fits(entry: Config, facts: Config) -> bool:
    return all(
        facts.get(key) in (wanted if isinstance(wanted, list) else [wanted])
        for key, wanted in entry.get("when", {}).items()
    )


def written_overrides(config: Config) -> list[str]:
    """Return the overrides that turn this experiment, model and data into the paper's own."""
    entries = fitting(config["paper"].get("as_written", {}).values(), config)
    return [override for entry in entries for override in entry["overrides"]]


def keys_read_anew(stored: Config, config: Config) -> list[str]:
    """Return the keys that `as_written` now sets otherwise than when the `stored` run began.

    A later release may read a paper better. A key that the user has moved from the paper's value
    is not among these.
    """
    old_paper, paper = stored.get("paper") or {}, config.get("paper") or {}
    is_as_written = stored.get("as_written") and config.get("as_written")
    if not (is_as_written and "settings" in paper and old_paper.get("name") == paper["name"]):
        return []
    changed = set(written_overrides({**config, "paper": old_paper})) ^ set(
        written_overrides(config)
    )
    keys = {override.lstrip("+~").partition("=")[0] for override in changed}
    values = dict(flattened(config))
    return sorted(key for key in keys & values.keys() if values[key] == paper["settings"].get(key))


def variant_overrides(config: Config) -> list[str]:
    """Return the overrides of the paper's nearest run: its model, and perhaps classes or window."""
    results, model = config["paper"].get("figures", []), config["model"]["name"]
    if entries := fitting(results, config):
        return [
            f"{'' if key in ('model', 'data') else 'data.'}{key}={_facts(config)[key]}"
            for key in entries[0]["when"]
        ]
    is_in_paper = any(entry["when"].get("model") == model for entry in results)
    return [f"model={model}"] if is_in_paper else []


def settings_of(config: Config) -> dict[str, Any]:
    """Return every value that bears on a reproduction, under its dotted key."""
    for_all = {key: config[key] for key in _FOR_EVERY_PHASE if config[key] is not None}
    phases = config["model"].get("phases", {})
    phases = {name: phase | for_all if phase else phase for name, phase in phases.items()}
    resolved = {**config, "model": config["model"] | {"phases": phases}}
    return {
        key: value
        for key, value in flattened(resolved)
        if value not in (None, {})
        and key not in _FOR_EVERY_PHASE
        and (key.startswith("model.") or not any(fnmatchcase(key, p) for p in _INCIDENTAL))
    }


def departures(config: Config) -> list[Departure]:
    """Return each key whose value is not the paper's."""
    if not (paper := (config.get("paper") or {}).get("settings")):
        return []
    # A sleep corpus has no calibration_s, which means the same as the 0 of a folder.
    uncalibrated = {f"{group}.calibration_s": 0 for group in ("data", "pretrain")}
    paper, ours = uncalibrated | paper, uncalibrated | settings_of(config)
    differing = [key for key in paper | ours if paper.get(key) != ours.get(key)]
    swapped = [group for group in _GROUPS if f"{group}.name" in differing]
    keys = [f"{group}.name" for group in swapped]
    for key in differing:
        # In a pool, a corpus's name stands between the group and the setting.
        group, setting = key.partition(".")[0], key.rpartition(".")[2]
        if group not in swapped or (group != "model" and setting in _OF_ANY_DATA + _OF_ANY_SPLIT):
            keys.append(key)
    return [
        Departure(key.removesuffix(".name"), _typed(paper.get(key)), _typed(ours.get(key)))
        for key in keys
    ]


def _typed(value: object) -> str:
    """Write a value as one would type it in an override."""
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)

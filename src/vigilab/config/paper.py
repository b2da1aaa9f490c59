"""An experiment's `paper:` block: the paper's settings and figures, and a run's departures.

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
)
_FOR_EVERY_PHASE = ("batch_size", "balance", "loss")
# What is still worth comparing when a whole group is another than the paper's.
_ACROSS_CHOICES = (
    "trim",
    "classes",
    "window_s",
    "calibration_s",
    "drop_loose",
    "unit",
    "pick_on",
    "val_size",
)


class Departure(NamedTuple):
    key: str
    paper: str
    ours: str


def _facts(config: Config) -> dict[str, Any]:
    return config["data"] | {"model": config["model"]["name"], "data": config["data"]["name"]}


def fitting(entries: Iterable[Config | None], config: Config) -> list[Config]:
    """The entries whose `when` holds."""
    facts = _facts(config)
    return [
        entry
        for entry in entries
        if entry is not None
        and all(
            facts.get(key) in (wanted if isinstance(wanted, list) else [wanted])
            for key, wanted in entry.get("when", {}).items()
        )
    ]


def written_overrides(config: Config) -> list[str]:
    """What turns this experiment, with its model and data, into the paper's own."""
    entries = fitting(config["paper"].get("as_written", {}).values(), config)
    return [override for entry in entries for override in entry["overrides"]]


def variant_overrides(config: Config) -> list[str]:
    """The paper's run that is nearest to this one: its model, and perhaps classes or window."""
    figures, model = config["paper"].get("figures", []), config["model"]["name"]
    if entries := fitting(figures, config):
        return [
            f"{'' if key in ('model', 'data') else 'data.'}{key}={_facts(config)[key]}"
            for key in entries[0]["when"]
        ]
    return [f"model={model}"] * any(entry["when"].get("model") == model for entry in figures)


def settings_of(config: Config) -> dict[str, Any]:
    """Every value that bears on a reproduction, under its dotted key."""
    for_all = {key: config[key] for key in _FOR_EVERY_PHASE if config[key] is not None}
    phases = {
        name: own and own | for_all for name, own in config["model"].get("phases", {}).items()
    }
    resolved = {**config, "model": config["model"] | {"phases": phases}}
    return {
        key: value
        for key, value in flattened(resolved)
        if value not in (None, {})
        and key not in _FOR_EVERY_PHASE
        and (key.startswith("model.") or not any(fnmatchcase(key, p) for p in _INCIDENTAL))
    }


def departures(config: Config) -> list[Departure]:
    """Each key whose value is not the paper's."""
    if not (paper := (config.get("paper") or {}).get("settings")):
        return []
    ours = settings_of(config)
    swapped = [
        group
        for group in ("model", "data", "pretrain", "split")
        if paper.get(f"{group}.name") != ours.get(f"{group}.name")
    ]
    keys = [f"{group}.name" for group in swapped] + [
        key
        for key in paper | ours
        if paper.get(key) != ours.get(key)
        and (key.split(".")[0] not in swapped or key.partition(".")[2] in _ACROSS_CHOICES)
    ]
    return [
        Departure(key.removesuffix(".name"), _typed(paper.get(key)), _typed(ours.get(key)))
        for key in keys
    ]


def _typed(value: object) -> str:
    """As in an override."""
    if isinstance(value, list):
        return f"[{','.join(map(_typed, value))}]"
    return json.dumps(value) if value is None or isinstance(value, bool) else str(value)

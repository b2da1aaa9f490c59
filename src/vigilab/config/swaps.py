"""Fitting an experiment to a group that the user has swapped, as in `experiment=X split=loso`.

An experiment sets keys for the choices that it makes, such as `split.k` for `split=kfold`. Hydra
would carry those keys over to the user's choice, where they mean nothing or something wrong.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from omegaconf import DictConfig, OmegaConf, open_dict

from vigilab.config.keys import flattened

RunHydra = Callable[[list[str]], tuple[DictConfig, dict[str, str | None]]]
"""Composes overrides, and returns the config and the choice of each group."""

# Each section of the config, with its group's name in an override.
_GROUPS = {"data": "data", "pretrain": "data@pretrain", "split": "split", "model": "model"}
_PRETRAINING_FILES = ("pretrain.root", "pretrain.url", "pretrain.channel")
# These keys name the files or layers of a class, and so do not suit another class.
_TIED_TO_CLASS = {
    "data._target_": _PRETRAINING_FILES,
    "pretrain._target_": _PRETRAINING_FILES,
    "model.network._target_": ("retrain_from", "freeze"),
}


@dataclass
class Swaps:
    """The experiment's keys that are dropped or given other values, for the swapped `sections`."""

    sections: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def find(cls, overrides: list[str], run_hydra: RunHydra) -> "Swaps":
        """Compare the experiment's choices with the user's. A key that the user typed stays."""
        by_key = {override.lstrip("+~").partition("=")[0]: override for override in overrides}
        chosen = [by_key[group] for group in _GROUPS.values() if group in by_key]
        if "experiment" not in by_key or not chosen:
            return cls()
        experiments = run_hydra([by_key["experiment"]])[1]
        config, users = run_hydra([by_key["experiment"], *chosen])
        sections = [name for name, group in _GROUPS.items() if experiments[group] != users[group]]
        if not sections:
            return cls()
        # What the choices hold by themselves, without the experiment's keys.
        old, new = (keys_and_sections(run_hydra(_choosing(c))[0]) for c in (experiments, users))
        values: dict[str, Any] = {}
        for target, tied_keys in _TIED_TO_CLASS.items():
            if old.get(target) != new.get(target):
                values |= {key: new[key] for key in tied_keys if key in new}
        if "pretrain" in old and "pretrain" not in new and "init_from" not in by_key:
            values["retrain_from"] = None
        if "data" in sections and "split.test" in new and "split.test" not in by_key:
            values["split.draw_if_absent"] = True
        foreign = keys_and_sections(config).keys() & (old.keys() - new.keys())
        dropped = [key for key in foreign if not any(f"{k}.".startswith(f"{key}.") for k in by_key)]
        return cls(sections, dropped, {key: values[key] for key in values.keys() - by_key.keys()})

    def apply(self, config: DictConfig) -> None:
        """Change a composed config in place."""
        with open_dict(config):
            for key, value in self.values.items():
                OmegaConf.update(config, key, value, merge=False)
            for key in sorted(self.dropped, reverse=True):  # a section's keys go before it does
                section, _, leaf = key.rpartition(".")
                parent = OmegaConf.select(config, section)
                if leaf in parent.keys():  # noqa: SIM118, as `in` would resolve the value
                    del parent[leaf]

    def suits(self, override: str, config: DictConfig) -> bool:
        """Say whether one of the paper's own overrides still has its key after the swaps."""
        key = override.partition("=")[0]
        return key.partition(".")[0] not in self.sections or key in keys_and_sections(config)


def _choosing(choices: dict[str, str | None]) -> list[str]:
    return [f"{group}={choices[group]}" for group in _GROUPS.values() if choices[group]]


def keys_and_sections(config: DictConfig) -> dict[str, Any]:
    """Return every dotted key of a config with its unresolved value, and every section too."""
    content: Any = OmegaConf.to_container(config)
    values = dict(flattened(content))
    paths = [key.split(".") for key in values]
    return {".".join(path[:end]): {} for path in paths for end in range(1, len(path))} | values

"""The run folder: where each file lies, and the check that it holds one config only."""

import datetime
import fnmatch
import shutil
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock

from vigilab.compat.moved import current_name
from vigilab.config.keys import flattened
from vigilab.errors import UserError
from vigilab.runs.provenance import FORMAT_VERSION, provenance
from vigilab.system.files import read_json, write_json, write_text

# These cannot change a result, so a run may go on under other values.
_FREE_KEYS = (
    "run_dir",
    "cache_dir",
    "num_workers",
    "logger",
    "split.folds",
    "search.trials",
    "paper",
    "prepare_jobs",
    "data*.url",
    "data*.checksums",
    "pretrain*.url",
    "pretrain*.checksums",
    "trainer.enable_progress_bar",
)
# Keys that a stored config may lack, with the value under which it ran.
_LATER_KEYS = {
    "as_written": False,
    "*.drop_loose": False,
    "*.participants": False,
    "split.unit": "subject",
    "split.pick_on": "val",
    "model.phases.*.pack_extra": False,
    "model.phases.*.with_val": False,
    "model.network.init": "own",
    "model.network.near_attention": True,
    "model.network.standardise": True,
    "model.network*.min_max": "window",
    "model.network*.centred": True,
    "model.network*.gain": 8,
    "model.network*.block_opening": False,
    "model.network*.batch_norm": True,
}
# These now default to another value, so a run that lacks them is given its own.
_CHANGED_DEFAULTS = {
    (group, key): False for group in ("data", "pretrain") for key in ("drop_loose", "participants")
}


@dataclass(frozen=True)
class FoldFolder:
    path: Path

    @property
    def model(self) -> Path:
        return self.path / "model"

    @property
    def history(self) -> Path:
        return self.path / "history.csv"

    def predictions(self, part: str | None = None) -> Path:
        return self.path / (f"predictions_{part}.csv" if part else "predictions.csv")

    @property
    def insights(self) -> Path:
        return self.path / "insights.npz"

    @property
    def checkpoints(self) -> Path:
        return self.path / "checkpoints"

    @property
    def summary(self) -> Path:
        """Written last, so it marks the fold as finished."""
        return self.path / "fold.json"

    @property
    def finished(self) -> bool:
        return self.summary.exists()

    def tidy(self) -> None:
        """Delete what a finished fold no longer needs, and what a kill left half written."""
        for path in (self.checkpoints, *self.path.glob(".*.part*")):
            if path.is_file():
                path.unlink()
            shutil.rmtree(path, ignore_errors=True)


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @classmethod
    def open(cls, path: Path | str) -> "RunFolder":
        run = cls(Path(path))
        if not (run.path / "run.json").is_file():
            raise UserError(f"{path} is not a run folder: it has no run.json. Check the path.")
        read_json(run.path / "run.json", FORMAT_VERSION)
        return run

    @property
    def started(self) -> bool:
        return (self.path / "run.json").exists()

    @property
    def id(self) -> str:
        return read_json(self.path / "run.json")["id"]

    def fold(self, index: int) -> FoldFolder:
        return FoldFolder(self.path / f"fold_{index:02d}")

    def lock(self, name: str) -> FileLock:
        (self.path / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / ".locks" / name)

    def config(self) -> dict[str, Any]:
        return yaml.safe_load((self.path / "config.yaml").read_bytes())

    def dataset(self) -> dict[str, Any]:
        return read_json(self.path / "dataset.json")

    def splits(self) -> list[dict[str, Any]]:
        return read_json(self.path / "splits.json")

    def finished_folds(self) -> list[int]:
        return [split["fold"] for split in self.splits() if self.fold(split["fold"]).finished]

    def claim(
        self, config: dict[str, Any], dataset: dict[str, Any], splits: list[dict[str, Any]]
    ) -> None:
        """Start a run here, or make sure that the one here is the same."""
        with self.lock("run"):
            if self.started:
                self.check_config(config)
                self.check_dataset(dataset)
                return
            self._check_not_foreign(config)
            write_text(self.path / "config.yaml", _as_yaml(config))
            write_json(self.path / "dataset.json", dataset)
            write_json(self.path / "splits.json", splits)
            write_json(self.path / "run.json", provenance())

    def as_begun(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """The config under which the run here goes on, if an earlier release began it."""
        resumed = dict(config)
        stored = self.open(self.path).config() if self.started else {}
        for (group, key), value in _CHANGED_DEFAULTS.items():
            if key in (config.get(group) or {}) and stored.get(group) and key not in stored[group]:
                resumed[group] = resumed[group] | {key: value}
        return resumed

    def check_config(self, config: Mapping[str, Any]) -> None:
        stored = _comparable(self.open(self.path).config())
        given = _comparable(self.as_begun(config))
        for pattern, value in _LATER_KEYS.items():
            stored = dict.fromkeys(fnmatch.filter(given, pattern), value) | stored
        changes = [
            f"  {key}: {stored.get(key)} there, {given.get(key)} here"
            for key in stored | given
            if stored.get(key) != given.get(key)
            and not any(fnmatch.fnmatchcase(f"{key}.", f"{free}.*") for free in _FREE_KEYS)
        ]
        if changes:
            raise UserError(
                f"run_dir={self.path} holds a run with another config:\n"
                + "\n".join(changes)
                + "\nUse the same values to resume it, or choose another run_dir."
            )

    def check_dataset(self, dataset: Mapping[str, Any]) -> None:
        if self.dataset()["digest"] != dataset["digest"]:
            raise UserError(
                f"run_dir={self.path} holds a run on other recordings or labels. Restore those to "
                "resume it, or choose another run_dir."
            )

    def _check_not_foreign(self, config: dict[str, Any]) -> None:
        for name in ("config.yaml", "predictions.csv", "metrics.json", "report.html"):
            path = self.path / name
            # A run that was killed while starting may have left its own config.
            if path.exists() and path.read_bytes() != _as_yaml(config).encode():
                raise UserError(
                    f"run_dir={self.path} is not a run folder, and its {name} would be "
                    "overwritten. Choose a new or empty folder."
                )


def _comparable(config: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten a config, and give each `_target_` its name of today."""
    return {
        key: current_name(str(value)) if key.endswith("_target_") else value
        for key, value in flattened(config)
    }


def _as_yaml(config: dict[str, Any]) -> str:
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def fresh_folder(*names: str) -> Path:
    """A new folder's path under runs/. Jobs that start in the same second still differ."""
    stamp = datetime.datetime.now().strftime("%Y%m%d-%H%M%S")
    return Path("runs") / "-".join([stamp, *names, uuid.uuid4().hex[:4]])


def run_dir_of(config: dict[str, Any]) -> Path:
    if config["run_dir"] is None:
        return fresh_folder(config["model"]["name"], config["data"]["name"])
    return Path(str(config["run_dir"])).expanduser()

"""The run folder: where each file lies, and the check that it holds one config only."""

import datetime
import shutil
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock

from vigilab.config.keys import Config
from vigilab.errors import UserError
from vigilab.runs.provenance import FORMAT_VERSION, provenance
from vigilab.runs.resume import changes_from, with_defaults_of
from vigilab.system.files import read_json, write_json, write_text


@dataclass(frozen=True)
class FoldFolder:
    """The paths of one fold's files in a run folder."""

    path: Path

    @property
    def model(self) -> Path:
        return self.path / "model"

    @property
    def history(self) -> Path:
        return self.path / "history.csv"

    def predictions(self, part: str | None = None) -> Path:
        """Return the path of the fold's predictions, or of those of one `part` of its network."""
        return self.path / (f"predictions_{part}.csv" if part else "predictions.csv")

    @property
    def insights(self) -> Path:
        return self.path / "insights.npz"

    @property
    def reliance(self) -> Path:
        return self.path / "reliance.json"

    @property
    def checkpoints(self) -> Path:
        return self.path / "checkpoints"

    @property
    def summary(self) -> Path:
        """The path of fold.json, which is written last and so marks the fold as finished."""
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
    """The folder of one run: its config, its data's summary, its splits and its folds.

    Parameters
    ----------
    path
        The folder, which need not exist yet. `RunFolder.open` checks that it holds a run.

    Examples
    --------
    >>> from vigilab.runs import RunFolder
    >>> run = RunFolder.open("runs/first")
    >>> run.finished_folds()
    [0]
    >>> run.dataset()["subjects"]
    5
    >>> run.fold(0).model.as_posix()
    'runs/first/fold_00/model'
    """

    path: Path

    @classmethod
    def open(cls, path: Path | str) -> "RunFolder":
        """Open the folder of a run that has begun, and refuse any other.

        Parameters
        ----------
        path
            A folder with a run.json that this release can read.

        Returns
        -------
        RunFolder
            The run.
        """
        run = cls(Path(path))
        if not (run.path / "run.json").is_file():
            raise UserError(f"{path} is not a run folder: it has no run.json. Check the path.")
        read_json(run.path / "run.json", FORMAT_VERSION)
        return run

    @property
    def started(self) -> bool:
        """Whether a run has begun here."""
        return (self.path / "run.json").exists()

    @property
    def id(self) -> str:
        """The random id that the run was given when it began."""
        return read_json(self.path / "run.json")["id"]

    def fold(self, index: int) -> FoldFolder:
        """Return the folder of one fold.

        Parameters
        ----------
        index
            The fold's number, from 0.

        Returns
        -------
        FoldFolder
            The paths of its model, history, predictions and summary.
        """
        return FoldFolder(self.path / f"fold_{index:02d}")

    def lock(self, name: str) -> FileLock:
        """Return the lock of this name, which all the jobs of the run share."""
        (self.path / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / ".locks" / name)

    def config(self) -> dict[str, Any]:
        """Read the resolved config under which the run began."""
        return yaml.safe_load((self.path / "config.yaml").read_bytes())

    def dataset(self) -> dict[str, Any]:
        """Read the summary of the run's data."""
        return read_json(self.path / "dataset.json")

    def splits(self) -> list[dict[str, Any]]:
        """Read each fold's number and its training, validation and test subjects."""
        return read_json(self.path / "splits.json")

    def finished_folds(self) -> list[int]:
        """Return the numbers of the folds that have finished."""
        return [split["fold"] for split in self.splits() if self.fold(split["fold"]).finished]

    def claim(self, config: Config, dataset: dict[str, Any], splits: list[dict[str, Any]]) -> None:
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
        """Return `config` with the defaults of the release that began the run here, if any."""
        stored = self.open(self.path).config() if self.started else {}
        return with_defaults_of(stored, config)

    def check_config(self, config: Mapping[str, Any]) -> None:
        """Refuse a config that may not resume the run here."""
        if changes := changes_from(self.open(self.path).config(), config):
            lines = "\n  ".join(changes)
            raise UserError(
                f"run_dir={self.path} holds a run with another config:\n  {lines}\n"
                "Use the same values to resume it, or choose another run_dir."
            )

    def check_dataset(self, dataset: Mapping[str, Any]) -> None:
        """Refuse data whose recordings or labels are not those of the run here."""
        stored = self.dataset()
        if stored["digest"] == dataset["digest"]:
            return
        message = (
            f"run_dir={self.path} holds a run on other recordings or labels. Restore those to "
            "resume it, or choose another run_dir."
        )
        if stored["task"] == "sleep" and "time_in_bed" not in stored["per_recording"][0]:
            message += (
                " If no file has changed, the cause is that an earlier release began the run. That "
                "release left a window with a change of stage unscored, and its in-bed trims "
                f"missed some lights markers: it had {stored['windows']:,} windows, and there are "
                f"now {dataset['windows']:,}. Such a run must start again in another run_dir; "
                "vigilab report still reads its finished folds."
            )
        raise UserError(message)

    def _check_not_foreign(self, config: Config) -> None:
        """Refuse a folder in which a new run would overwrite someone's files."""
        for name in ("config.yaml", "predictions.csv", "metrics.json", "report.html"):
            path = self.path / name
            # A run that was killed while starting may have left its own config.
            if path.exists() and path.read_bytes() != _as_yaml(config).encode():
                raise UserError(
                    f"run_dir={self.path} is not a run folder, and its {name} would be "
                    "overwritten. Choose a new or empty folder."
                )


def _as_yaml(config: Config) -> str:
    return yaml.safe_dump(config, sort_keys=False, allow_unicode=True)


def fresh_folder(*names: str) -> Path:
    """Return a new path under runs/. Jobs that start in the same second still get their own."""
    stamp = datetime.datetime.now().strftime("%Y%m%d-%H%M%S")
    return Path("runs") / "-".join([stamp, *names, uuid.uuid4().hex[:4]])


def run_dir_of(config: Config) -> Path:
    """Return the config's `run_dir`, or else a new path named for its model and data."""
    if config["run_dir"] is None:
        return fresh_folder(config["model"]["name"], config["data"]["name"])
    return Path(str(config["run_dir"])).expanduser()

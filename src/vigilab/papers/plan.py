"""The runs that a paper's tables need: their configs, their folders, and what became of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from vigilab.config.composing import compose
from vigilab.config.keys import Config
from vigilab.errors import UserError
from vigilab.evaluation.results import Results
from vigilab.papers.definition import Overrides, Paper
from vigilab.papers.overrides import UserOverrides, key_of
from vigilab.runs.folder import RunFolder
from vigilab.runs.resume import changes_from
from vigilab.system.console import progress
from vigilab.system.files import digest

AS_WRITTEN, OURS = "as_written", "ours"
VARIANT_TITLES = {AS_WRITTEN: "as written", OURS: "with our departures"}
NO_RESULT = "NO RESULT: each run was cut short by --quick"
QUICK_FOLDS = 2  # the fewest that have a standard deviation
_QUICK = (
    "limit_windows=40",
    "trainer.max_epochs=1",
    "trainer.limit_train_batches=2",
    "trainer.limit_val_batches=2",
)


@dataclass(eq=False)
class PlannedRun:
    """One run of a paper. `failure` says why it has no result, once that is known."""

    name: str
    config: Config
    is_quick: bool
    failure: str | None = None

    @property
    def folder(self) -> RunFolder:
        return RunFolder(Path(self.config["run_dir"]))

    @property
    def is_done(self) -> bool:
        """Whether every fold that is asked for has finished, and the run has its metrics."""
        if not (self.folder.path / "metrics.json").exists():
            return False
        asked = self.config["split"]["folds"]
        if asked is None:
            asked = list(range(len(self.folder.splits())))[: QUICK_FOLDS if self.is_quick else None]
        return set(asked if isinstance(asked, list) else [asked]) <= set(
            self.folder.finished_folds()
        )

    @cached_property
    def results(self) -> Results | None:
        """The run's results, or None if it has not finished. Read this only after training."""
        return Results.gather(self.folder) if self.is_done else None


@dataclass(frozen=True)
class Plan:
    """A paper, and for each variant the run that stands for each row's overrides.

    Rows whose configs are equal share one run. `overrides` are the user's that bear on a result.
    """

    paper: Paper
    out: Path
    is_quick: bool
    runs_of: dict[str, dict[Overrides, PlannedRun]]
    overrides: list[str]

    @classmethod
    def of(
        cls,
        paper: Paper,
        out: Path,
        user: UserOverrides,
        *,
        with_ours: bool = False,
        is_quick: bool = False,
        config_dir: str | Path | None = None,
    ) -> "Plan":
        """Compose each run's config, and refuse overrides or folders that do not fit."""
        variants = [AS_WRITTEN, OURS] if with_ours else [AS_WRITTEN]
        runs_of: dict[str, dict[Overrides, PlannedRun]] = {variant: {} for variant in variants}
        by_name: dict[str, PlannedRun] = {}
        by_config: dict[str, PlannedRun] = {}
        wanted = [(variant, row) for variant in variants for row in paper.runs]
        for variant, row in progress(wanted, "Composing the runs"):
            settings = _last_of_each_key(row + (paper.ours if variant == OURS else ()))
            name = f"{variant}/{_folder_name(settings)}"
            if name not in by_name:
                if variant == AS_WRITTEN and "experiment" in map(key_of, settings):
                    settings.append("as_written=true")
                of_user = user.added_to(settings)[len(settings) :]
                overrides = [*settings, *(_QUICK if is_quick else ()), *of_user]
                config = _config_of(name, overrides, config_dir)
                config["run_dir"] = str(out / ("quick" if is_quick else "runs") / name)
                run = PlannedRun(name, config, is_quick)
                by_name[name] = by_config.setdefault(_identity(config), run)
            runs_of[variant][row] = by_name[name]
        user.check_all_used()
        for run in by_config.values():
            _check_resumes(run)
        return cls(paper, out, is_quick, runs_of, user.bearing_on_results)

    @property
    def cautions(self) -> list[str]:
        """What holds for every number of ours, and so goes with every table."""
        cautions = [f"{NO_RESULT}."] if self.is_quick else []
        if self.overrides:
            cautions.append(f"The runs had these overrides: {' '.join(self.overrides)}.")
        return cautions

    @property
    def runs(self) -> list[PlannedRun]:
        """Every run, once."""
        return list(dict.fromkeys(run for runs in self.runs_of.values() for run in runs.values()))


def _last_of_each_key(overrides: Sequence[str]) -> list[str]:
    return list({key_of(override): override for override in overrides}.values())


def _config_of(name: str, overrides: list[str], config_dir: str | Path | None) -> Config:
    try:
        return compose(_last_of_each_key(overrides), config_dir)
    except UserError as error:
        raise UserError(f"The run {name} cannot be composed. {error}") from None


def _identity(config: Config) -> str:
    """Return a hash that is equal for configs that train and test alike."""
    return digest(config | dict.fromkeys(("run_dir", "paper", "as_written")))


def _folder_name(overrides: Sequence[str]) -> str:
    """Name a run by its row's overrides, whatever their order: cho_type2_raw_svm_window_s-10."""
    by_key = {key_of(override): override for override in overrides}
    choices = [by_key.pop(key, "").partition("=")[2] for key in ("experiment", "model", "data")]
    settings = [by_key[key].removeprefix("data.").replace("=", "-", 1) for key in sorted(by_key)]
    exact = "_".join(filter(None, choices + settings))
    safe = re.sub(r"[^\w.-]+", "", exact)
    return safe if safe == exact and len(safe) < 100 else f"{safe[:90]}-{digest(exact)[:6]}"


def _check_resumes(run: PlannedRun) -> None:
    """Refuse a folder that holds a run with other settings, whose results must not be shown."""
    if run.folder.started and (changes := changes_from(run.folder.config(), run.config)):
        lines = "\n  ".join(changes)
        raise UserError(
            f"{run.folder.path} holds a run with another config:\n  {lines}\n"
            "Give the same overrides to resume it, choose another --out, or delete that folder."
        )

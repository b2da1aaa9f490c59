"""`vigilab train -m`: a grid of runs through Hydra's launchers, and their comparison."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from vigilab.config.composing import compose
from vigilab.config.keys import Config
from vigilab.config.overrides import expand, parsed
from vigilab.errors import UserError
from vigilab.evaluation.results import Results
from vigilab.reports.comparison import Comparison
from vigilab.reports.publish import publish_comparison
from vigilab.reports.run_report import print_summary
from vigilab.runs.folder import RunFolder, fresh_folder
from vigilab.system.console import show_log
from vigilab.system.files import digest
from vigilab.training.job import Job
from vigilab.training.machine import OutOfMemoryError, within_memory
from vigilab.training.same_code import check_same_code
from vigilab.workflows.launch import launch, on_the_login_node


def sweep(overrides: Sequence[str], config_dir: str | None = None) -> None:
    """Train each combination of the overrides' values as a run, and compare the runs.

    Jobs that differ only in `split.folds` share one run.
    """
    root, configs = _plan(overrides, config_dir)
    run_dirs = dict.fromkeys(config["run_dir"] for config in configs)
    # Every job's mistakes are found before the first one trains.
    for run_dir in run_dirs:
        _check_run([config for config in configs if config["run_dir"] == run_dir], overrides)
        show_log(logging.ERROR)  # the data's warnings once are enough
    show_log()
    launch(overrides, config_dir, root, configs)
    failed = [config["run_dir"] for config in configs if not _is_done(config)]
    done = [Results.gather(RunFolder(Path(path))) for path in run_dirs if path not in failed]
    tested = [results for results in done if results.metrics["pooled"]]
    if len(run_dirs) > 1 and tested:
        left_out = dict.fromkeys(map(Path, failed), "it has not finished")
        left_out |= {r.run.path: "it tests nobody" for r in done if r not in tested}
        publish_comparison(Comparison.of(tested, left_out=left_out), root)
    elif done:
        print_summary(done[0])
    if failed:
        paths = "\n  ".join(dict.fromkeys(failed))
        raise UserError(
            f"These runs did not finish; see above, or {root / '.jobs'}:\n  {paths}\n"
            f"The same command with run_dir={root} resumes them."
        )


def _plan(overrides: Sequence[str], config_dir: str | None) -> tuple[Path, list[Config]]:
    """Return the sweep's folder, and each job's config with its own `run_dir`."""
    items = parsed(overrides, sweep=True)
    swept = {item.get_key_element() for item in items if item.is_sweep_override()} - {"split.folds"}
    jobs = expand(items)
    configs = [compose(job, config_dir) for job in jobs]
    names = [_folder_name([o for o in job if o.split("=")[0] in swept]) for job in jobs]
    fresh = fresh_folder("sweep")
    folders = [Path(str(config["run_dir"] or fresh)).expanduser() for config in configs]
    if len(set(folders)) < len(set(names)):
        folders = [folder / name for folder, name in zip(folders, names, strict=True)]
    root = Path(os.path.commonpath([folder.absolute() for folder in folders]))
    for config, folder in zip(configs, folders, strict=True):
        config["run_dir"] = str(folder)
    return root, configs


def _folder_name(overrides: list[str]) -> str:
    """Name a job's folder, without the '=' or ',' that would break an override that names it."""
    exact = "_".join(override.replace("=", "-", 1) for override in overrides)
    safe = re.sub(r"[^\w.-]+", "", exact)
    return safe if safe == exact and len(safe) < 120 else f"{safe[-100:]}-{digest(exact)[:6]}"


def _check_run(jobs: list[Config], overrides: Sequence[str]) -> None:
    """Raise any mistake in the jobs of one run, without training. This also fills the cache."""
    config = jobs[0]
    if (run := RunFolder(Path(config["run_dir"]))).started:
        run.check_config(config)
    chosen = [_folds_of(job) for job in jobs]
    folds = None if None in chosen else [fold for of_job in chosen for fold in of_job or []]
    checked = on_the_login_node(config, overrides) | {"split": config["split"] | {"folds": folds}}
    with suppress(OutOfMemoryError):  # that job will say so, and fail alone
        within_memory(partial(_rehearse, checked))


def _rehearse(config: Config) -> None:
    """Set up a job and its pretraining, which checks their settings."""
    job = Job.from_config(config)
    check_same_code(job, RunFolder(Path(config["run_dir"])))
    if job.settings.pretrains:
        job.pretraining()


def _folds_of(config: Config) -> list[int] | None:
    """Return the folds that a job trains, or None for all."""
    folds = config["split"]["folds"]
    return folds if folds is None or isinstance(folds, list) else [folds]


def _is_done(config: Config) -> bool:
    run = RunFolder(Path(config["run_dir"]))
    if not (run.path / "metrics.json").exists():
        return False
    return set(_folds_of(config) or range(len(run.splits()))) <= set(run.finished_folds())

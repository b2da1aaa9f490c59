"""`vigilab train -m`: a grid of runs through Hydra's launchers, and their comparison."""

import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from vigilab.config.composing import compose
from vigilab.config.overrides import expand, parsed
from vigilab.errors import UserError
from vigilab.evaluation.results import Results
from vigilab.reports.publish import compare
from vigilab.reports.run_report import print_summary
from vigilab.runs.folder import RunFolder, fresh_folder
from vigilab.system.console import show_log
from vigilab.system.files import digest
from vigilab.training.job import Job
from vigilab.training.machine import OutOfMemoryError, within_memory
from vigilab.workflows.launch import launch

Config = dict[str, Any]

_ON_THE_CPU = {
    "accelerator": "cpu",
    "devices": 1,
    "num_nodes": 1,
    "strategy": "auto",
    "precision": "32-true",
}


def sweep(overrides: Sequence[str], config_dir: str | None = None) -> None:
    """Each combination is a run, but jobs that differ only in `split.folds` share one."""
    root, configs = _plan(overrides, config_dir)
    runs = {config["run_dir"]: RunFolder(Path(config["run_dir"])) for config in configs}
    _check(configs, remote=any("slurm" in o for o in overrides if o.startswith("hydra/launcher=")))
    launch(overrides, config_dir, root, configs)
    failed = [run for config in configs if not _is_done(run := runs[config["run_dir"]], config)]
    done = [Results.gather(run) for run in runs.values() if run not in failed]
    if len(runs) > 1 and (
        tested := [results.run.path for results in done if results.metrics["pooled"]]
    ):
        compare(tested, root)
    elif done:
        print_summary(done[0])
    if failed:
        paths = "\n  ".join(dict.fromkeys(str(run.path) for run in failed))
        raise UserError(
            f"These runs did not finish; see above, or {root / '.jobs'}:\n  {paths}\n"
            f"The same command with run_dir={root} resumes them."
        )


def _plan(overrides: Sequence[str], config_dir: str | None) -> tuple[Path, list[Config]]:
    """The sweep's folder, and each job's config with its own `run_dir`."""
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
    return root, [
        config | {"run_dir": str(folder)} for config, folder in zip(configs, folders, strict=True)
    ]


def _folder_name(overrides: list[str]) -> str:
    """Without '=' or ',', which would break an override that names the folder."""
    exact = "_".join(override.replace("=", "-", 1) for override in overrides)
    safe = re.sub(r"[^\w.-]+", "", exact)
    return safe if safe == exact and len(safe) < 120 else f"{safe[-100:]}-{digest(exact)[:6]}"


def _check(configs: list[Config], remote: bool) -> None:
    """Find every job's mistakes before the first one trains. This also fills the cache."""
    by_folder: dict[str, list[Config]] = {}
    for config in configs:
        by_folder.setdefault(config["run_dir"], []).append(config)
    for folder, jobs in by_folder.items():
        config = jobs[0]
        if (run := RunFolder(Path(folder))).started:
            run.check_config(config)
        chosen = [_folds_of(job) for job in jobs]
        folds = None if None in chosen else [fold for own in chosen for fold in own or []]
        # A login node lacks the GPUs that the jobs will have.
        trainer = config["trainer"] | (_ON_THE_CPU if remote else {})
        checked = config | {"trainer": trainer, "split": config["split"] | {"folds": folds}}
        with suppress(OutOfMemoryError):  # that job will say so, and fail alone
            within_memory(partial(_rehearse, checked))
        show_log(logging.ERROR)  # the data's warnings once are enough
    show_log()


def _rehearse(config: Config) -> None:
    job = Job.from_config(config)
    if job.settings.pretrains:
        job.pretraining()


def _folds_of(config: Config) -> list[int] | None:
    folds = config["split"]["folds"]
    return folds if folds is None or isinstance(folds, list) else [folds]


def _is_done(run: RunFolder, config: Config) -> bool:
    if not (run.path / "metrics.json").exists():
        return False
    return set(_folds_of(config) or range(len(run.splits()))) <= set(run.finished_folds())

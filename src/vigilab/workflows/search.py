"""`vigilab search`: choose settings on validation subjects. No test window is predicted."""

import json
import logging
import math
import shlex
import shutil
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from vigilab.config import targets
from vigilab.config.composing import compose
from vigilab.config.groups import choices_of
from vigilab.config.keys import Config
from vigilab.data.folds import PickedOnTestFold
from vigilab.errors import UserError, listed
from vigilab.reports.export import export
from vigilab.reports.search_page import search_page
from vigilab.runs.folder import RunFolder, run_dir_of
from vigilab.system.console import results as terminal
from vigilab.system.files import write_json
from vigilab.training.fold import start_fold
from vigilab.training.history import Row
from vigilab.training.job import Job
from vigilab.training.machine import claim_gpu, within_memory
from vigilab.training.recipe import Phase
from vigilab.training.study import Search, SharedStudy
from vigilab.workflows.train import pretrained

log = logging.getLogger(__name__)

_STEPS_PER_FOLD = 10_000


def search(overrides: Sequence[str], config_dir: str | None = None) -> optuna.Study:
    """Run trials until the study in `run_dir` has `search.trials`, and report the best."""
    config = compose(overrides, config_dir)
    if not config.get("search"):
        raise UserError(
            f"vigilab search needs search=<space>. Choices: {listed(choices_of('search'))}."
        )
    settings: Search = targets.call(Search, "search", **config["search"])
    # A mistyped key would fail every trial, so compose once with each key's lowest value.
    ranges = settings.distributions.items()
    lowest = {key: values.to_external_repr(getattr(values, "low", 0)) for key, values in ranges}
    compose([*overrides, *_as_overrides(lowest)], config_dir)
    run = RunFolder(run_dir_of(config))
    job = Job.from_config(run.as_begun(config))
    cautions = _check(job, settings)
    run.claim(config, job.dataset.summary(), [fold.as_json() for fold in job.plan])
    log.info("Search folder: %s", run.path)
    shared = SharedStudy(settings, run, config["seed"])
    with claim_gpu(run.path):
        while True:
            with shared.next_trial() as trial:
                if trial is None:
                    break
                _run_trial(shared, trial, [*overrides, *_as_overrides(trial.params)], config_dir)
    with run.lock("study"):
        _report(shared, overrides, config_dir, cautions)
    return shared.study


def _as_overrides(values: Mapping[str, Any]) -> list[str]:
    return [
        f"{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in values.items()
    ]


def _check(job: Job, settings: Search) -> list[str]:
    """Refuse a job that cannot be searched, and log and return the cautions about one that can."""
    if any(isinstance(fold, PickedOnTestFold) for fold in job.folds):
        raise UserError(
            "A search under split.pick_on=test would tune on the test subjects. Add "
            "split.pick_on=val split.val_size=0.15."
        )
    if not all(fold.val for fold in job.folds) or not job.settings.trainer.validates:
        raise UserError("A search needs validation subjects. Raise split.val_size above 0.")
    if settings.metric == "auroc" and job.shape.n_classes != 2:
        raise UserError("search.metric=auroc needs two classes. Use search.metric=kappa.")
    if job.devices.is_distributed:
        raise UserError(
            "A trial runs on one device. Use trainer=default, and start a worker a device."
        )
    cautions = [f"Subject leak: {leak}." for fold in job.folds for leak in job.leaks(fold)]
    tested = {subject for fold in job.plan for subject in fold.test}
    if not cautions and any(tested & set(fold.val) for fold in job.folds):
        cautions.append(
            "Subjects who validate one fold are tested in another, so a cross-validation of these "
            "settings on them is a little optimistic. split=holdout keeps them apart."
        )
    for caution in cautions:
        log.warning("%s", caution)
    return cautions


def _run_trial(
    shared: SharedStudy, trial: optuna.Trial, overrides: list[str], config_dir: str | None
) -> None:
    """Train one trial's settings, and tell the study its value, or that it was pruned or failed."""
    log.info("Trial %d: %s", trial.number, " ".join(_as_overrides(trial.params)))
    folder = RunFolder(shared.run.path / "trials" / f"{trial.number:04d}")
    try:
        config = shared.run.as_begun(compose(overrides, config_dir))
        value = within_memory(lambda: _objective(config, folder, trial, shared.search))
    except optuna.TrialPruned:
        log.info("Trial %d is pruned", trial.number)
        shared.study.tell(trial, state=TrialState.PRUNED)
    except Exception as error:  # whatever it was, the next trial may do better
        log.warning("trial %d failed: %s", trial.number, error)
        trial.set_user_attr("error", str(error))
        shared.study.tell(trial, state=TrialState.FAIL)
    else:
        log.info("Trial %d: validation %s %.4f", trial.number, shared.search.metric, value)
        shared.study.tell(trial, value)
    finally:
        for checkpoints in folder.path.glob("fold_*/checkpoints"):
            shutil.rmtree(checkpoints, ignore_errors=True)


def _objective(config: Config, folder: RunFolder, trial: optuna.Trial, settings: Search) -> float:
    """Return the mean, over the folds, of the validation metric of the epoch that was kept."""
    job = pretrained(Job.from_config(config), folder)
    name = f"val_{settings.metric}"
    values: list[float] = []

    def report(phase: Phase, rows: list[Row]) -> None:
        if phase is job.recipe.phases[-1] and name in rows[-1]:
            best = settings.sign * max(settings.sign * row[name] for row in rows if name in row)
            trial.report(float(np.mean([*values, best])), len(values) * _STEPS_PER_FOLD + len(rows))
            if trial.should_prune():
                raise optuna.TrialPruned

    for fold in job.folds:
        *_, last = start_fold(job, fold, folder.fold(fold.index)).run(report).values()
        if math.isnan(last[name]):
            raise UserError(f"fold {fold.index}'s validation {settings.metric} is not defined")
        values.append(last[name])
    return float(np.mean(values))


def _report(
    shared: SharedStudy, overrides: Sequence[str], config_dir: str | None, cautions: list[str]
) -> None:
    """Write search.html and best.json, and print the command that trains the best settings."""
    study, run = shared.study, shared.run
    if not study.get_trials(states=[TrialState.COMPLETE]):
        if study.get_trials(states=[TrialState.RUNNING]):
            log.info("Other workers are running the last trials, and will report")
            return
        raise UserError("No trial has finished; the reasons are above. Change search.space.")
    best = []
    for override in overrides:
        key = override.partition("=")[0]
        group = key.lstrip("+~").partition(".")[0]
        if group not in ("search", "run_dir") and key not in study.best_params:
            best.append(override)
    best += _as_overrides(study.best_params)
    options = ["--config-dir", config_dir] if config_dir else []
    command = shlex.join(["vigilab", "train", *options, *best])
    metric = shared.search.metric
    objective = f"Validation {metric}"
    data_name = "{name} ({origin} data)".format(**run.dataset())
    page = search_page(study, objective, command, data_name, cautions)
    page.write(run.path / "search.html")
    export(page, run.path)
    trial = study.best_trial
    summary = {"format_version": 1, "trial": trial.number, "metric": metric, "value": trial.value}
    write_json(run.path / "best.json", summary | {"overrides": best, "command": command})
    lines = [
        f"Best of {len(study.trials)} trials on {data_name}",
        f"{objective}: {study.best_value:z.4f}",
        f"Plots: {run.path.absolute() / 'search.html'}",
        f"To train and test it:\n{command}",
    ]
    terminal.print("\n".join(lines), soft_wrap=True)

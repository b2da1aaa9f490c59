"""`vigilab train`: one config, over its folds, into one folder."""

import logging
from typing import Any

from vigilab.config import run_dir_of
from vigilab.evaluation.report import print_summary, write_report
from vigilab.evaluation.results import Results
from vigilab.runs import RunFolder
from vigilab.training.fold import run_fold
from vigilab.training.job import Job

log = logging.getLogger(__name__)


def train(config: dict[str, Any]) -> Results:
    """Train the folds that have not finished, and write the pooled results and the report."""
    run = RunFolder(run_dir_of(config))
    config = config | {"run_dir": str(run.path)}
    if run.started:
        run.check_config(config)
    job = Job.from_config(config)
    pretraining = job.pretraining() if config.get("pretrain") else None
    _claim(job, run)
    if pretraining:
        source = RunFolder(run.path / "pretraining")
        _claim(pretraining, source)
        _train_folds(pretraining, source)
        job = job.starting_from(source.path)
    results = _train_folds(job, run)
    print_summary(results)
    return results


def _claim(job: Job, run: RunFolder) -> None:
    run.claim(job.config, job.dataset.summary(), [fold.as_json() for fold in job.plan])


def _train_folds(job: Job, run: RunFolder) -> Results:
    size = "{name} ({origin} data): {subjects} subjects, {windows:,} windows".format(
        **run.dataset()
    )
    log.info("Training %s on %s\nRun folder: %s", job.recipe.name, size, run.path)
    for leak in dict.fromkeys(leak for fold in job.folds for leak in job.leaks(fold)):
        log.warning("subject leak: %s", leak)
    for fold in job.folds:
        with run.lock(f"fold_{fold.index}"):
            if not run.fold(fold.index).finished:
                run_fold(job, fold, run.fold(fold.index))
    return publish(run)


def publish(run: RunFolder) -> Results:
    """Pool the finished folds. Under the lock, the last job to finish sees them all."""
    with run.lock("run"):
        results = Results.gather(run)
        results.save()
        write_report(results)
    return results

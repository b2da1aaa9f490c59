"""`vigilab train`: one config, over its folds, into one folder."""

import logging
import time
from functools import partial

from filelock import Timeout

from vigilab.config import targets
from vigilab.config.keys import Config
from vigilab.config.paper import departures
from vigilab.data.folds import Fold
from vigilab.errors import UserError
from vigilab.evaluation.results import Results
from vigilab.reports.publish import publish
from vigilab.reports.run_report import print_summary
from vigilab.runs.folder import RunFolder, run_dir_of
from vigilab.scoring.folder_check import check_folders
from vigilab.scoring.reliance import add_reliance, asks_for_reliance, check_is_sleep
from vigilab.tracking.base import Tracker
from vigilab.tracking.choice import tracker_for
from vigilab.training.distributed import Node, is_spare_process, run_workers
from vigilab.training.fold import is_trained, run_fold
from vigilab.training.job import Job
from vigilab.training.machine import device_name, warn_of_an_idle_gpu, within_memory
from vigilab.training.same_code import check_same_code, note_code
from vigilab.workflows.reliance import check_has_test_subjects, trained_answerer

log = logging.getLogger(__name__)

_LONGEST_TEST_S = 6 * 3600


def train(config: Config, show_summary: bool = True) -> Results | None:
    """Train the folds that have not finished, and write the pooled results and the report.

    In a run over several machines, only the first returns the results.
    """
    return within_memory(lambda: _train(config, show_summary))


def _train(config: Config, show_summary: bool) -> Results | None:
    if config.get("search"):
        raise UserError("search= is for vigilab search. Use that command, or leave it out.")
    is_named = config["run_dir"] is not None
    run = RunFolder(run_dir_of(config))
    config = run.as_begun(config) | {"run_dir": str(run.path)}
    if run.started:
        run.check_config(config)
    tracker = tracker_for(config["logger"])
    if asks_for_reliance(config):
        check_is_sleep(targets.build(config["data"], "data").task, "reliance=true")
    job = Job.from_config(config)
    if asks_for_reliance(config):
        check_has_test_subjects([fold.as_json() for fold in job.plan], "reliance=true")
    if job.devices.is_distributed and is_spare_process():
        return None
    if job.devices.num_nodes > 1 and not is_named:
        raise UserError("trainer.num_nodes above 1 needs a run_dir that all nodes share. Give one.")
    try:
        results = _train_folds(pretrained(job, run, tracker, claim=True), run, tracker)
    except KeyboardInterrupt:
        log.info("To resume, run the same command with run_dir=%s", run.path)
        raise
    if results and show_summary:
        print_summary(results)
    return results


def pretrained(
    job: Job, run: RunFolder, tracker: Tracker | None = None, claim: bool = False
) -> Job:
    """Run the job's pretraining, if it has any, and return the job that starts from it.

    With `claim`, the job first claims its run folder, once the pretraining's settings are checked.
    """
    pretraining = job.pretraining() if job.settings.pretrains else None
    if claim:
        _claim(job, run)
    if pretraining is None:
        return job
    source = RunFolder(run.path / "pretraining")
    _claim(pretraining, source)
    _train_folds(pretraining, source, tracker or Tracker())
    return job.starting_from(source.path)


def _claim(job: Job, run: RunFolder) -> None:
    if not run.started:
        check_folders(job.dataset)
    run.claim(job.config, job.dataset.summary(), [fold.as_json() for fold in job.plan])
    check_same_code(job, run)


def _train_folds(job: Job, run: RunFolder, tracker: Tracker) -> Results | None:
    _log_start(job, run)
    n_nodes = job.devices.num_nodes
    if n_nodes > 1 and Node.find(n_nodes).rank > 0:
        for fold in job.folds:
            _help_with(job, fold, run)
        return None
    # Folds that another job is training are passed over at first, and then waited for.
    busy = [fold for fold in job.folds if not _finish(job, fold, run, tracker, wait=n_nodes > 1)]
    for fold in busy:
        log.info("Waiting for the job that is training fold %d", fold.index)
        _finish(job, fold, run, tracker, wait=True)
    if asks_for_reliance(job.config):
        add_reliance(run, job.dataset, partial(trained_answerer, run, job.devices.first))
    # Under the lock, the last job to finish sees every fold.
    with run.lock("run"):
        results = publish(run)
        tracker.summary(results)
    return results


def _log_start(job: Job, run: RunFolder) -> None:
    """Log the data, the devices, any leaks, and the departures from a paper."""
    size = "{name} ({origin} data): {subjects} subjects, {windows:,} windows"
    log.info("Training %s on %s", job.recipe.name, size.format(**run.dataset()))
    device = device_name(job.devices.first)
    if job.devices.is_distributed:
        device = f"{job.devices.per_node * job.devices.num_nodes} processes, the first on {device}"
    log.info("Device: %s\nRun folder: %s", device, run.path)
    if job.settings.trainer.arguments.get("accelerator") != "cpu":
        warn_of_an_idle_gpu()
    for leak in dict.fromkeys(leak for fold in job.folds for leak in job.leaks(fold)):
        log.warning("subject leak: %s", leak)
    paper = job.config.get("paper") or {}
    if "settings" in paper:
        lines = [f"\n  {d.key}={d.ours} (the paper: {d.paper})" for d in departures(job.config)]
        log.info("Departures from %s:%s", paper["name"], "".join(lines) or " no key differs")


def _finish(job: Job, fold: Fold, run: RunFolder, tracker: Tracker, wait: bool) -> bool:
    """Train and test a fold if need be. Return False if another job has it and `wait` is off."""
    folder = run.fold(fold.index)
    try:
        held = run.lock(f"fold_{fold.index}").acquire(blocking=wait)
    except Timeout:
        return False
    with held:
        if folder.finished:
            log.info("Fold %d has already finished", fold.index)
        else:
            note_code(job, folder)
            with tracker.fold(run, fold.index):
                _train_on_all_devices(job, fold, run, tracker)
                run_fold(job, fold, folder, lambda *_: tracker.update())
        folder.tidy()
    return True


def _train_on_all_devices(job: Job, fold: Fold, run: RunFolder, tracker: Tracker) -> None:
    """Train a fold in a worker for each device, if the job is distributed."""
    devices, folder = job.devices, run.fold(fold.index)
    if devices.is_distributed and not folder.finished and not is_trained(job, folder):
        order = job.as_order() | {"fold": fold.index, "folder": str(folder.path)}
        run_workers(order, devices.per_node, Node.find(devices.num_nodes), tracker.update)


def _help_with(job: Job, fold: Fold, run: RunFolder) -> None:
    """Lend a later node's devices to a fold, then wait while the first node tests it."""
    _train_on_all_devices(job, fold, run, Tracker())
    deadline = time.monotonic() + _LONGEST_TEST_S
    while not run.fold(fold.index).finished:
        if time.monotonic() > deadline:
            raise UserError(f"The first node has not finished fold {fold.index}. See its log.")
        time.sleep(1)

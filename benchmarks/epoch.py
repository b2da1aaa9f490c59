"""What Lightning and the cache add to a training epoch."""

import statistics
import time
from collections.abc import Callable, Iterator
from itertools import islice

import torch

from benchmarks.measure import Row, Setting
from vigilab.config.composing import compose
from vigilab.data.balance import balanced_source
from vigilab.data.module import FoldDataModule
from vigilab.runs.folder import FoldFolder
from vigilab.training import history
from vigilab.training.fold import start_fold
from vigilab.training.job import Job
from vigilab.training.module import module_for
from vigilab.training.recipe import Phase

_BATCHES = {"vigilnet": 36, "onemax_cnn": 10}
_EPOCHS = 6
_DATA = ["data.hours=8", "split=all", "split.val_size=0", "trainer.enable_progress_bar=false"]


def _bare_epoch(job: Job, folder: FoldFolder, n_batches: int) -> Callable[[], float]:
    """Return a function that trains one epoch without Lightning, and returns its seconds.

    The augmentation, loss, clipping and optimiser are the job's. The batches are held in memory.
    """
    training = start_fold(job, job.folds[0], folder)
    (phase,) = job.recipe.phases
    network = training.network
    module = module_for(network, phase, torch.ones(job.shape.n_classes), training.start)
    optimizer = module.optimisation(n_batches)["optimizer"]
    optimizer.param_groups[0]["lr"] = phase.optimizer["lr"]
    source = balanced_source(training.train, network.context, phase.balance, 0)
    data = FoldDataModule(source, training.val, batch_size=phase.batch_size, seed=0)
    batches = list(islice(data.unsharded_batches(), n_batches))
    assert len(batches) == n_batches

    def epoch() -> float:
        began = time.perf_counter()
        for batch in batches:
            optimizer.zero_grad()
            module.loss(network(module.augmented(batch)["windows"]), batch["labels"]).backward()
            if phase.clip:
                torch.nn.utils.clip_grad_norm_(network.parameters(), phase.clip)
            optimizer.step()
        return time.perf_counter() - began

    return epoch


def _row(name: str, n_batches: int, setting: Setting) -> Row:
    """Time one model's epochs, in turn with those of the bare loop."""
    caps = [f"trainer.max_epochs={_EPOCHS}", f"trainer.limit_train_batches={n_batches}"]
    job = Job.from_config(compose([f"model={name}", *_DATA, *caps]))
    folder = FoldFolder(setting.new_folder())
    bare_epoch = _bare_epoch(job, folder, n_batches)
    ours, bare = [], []

    def between_epochs(_: Phase, rows: list[history.Row]) -> None:
        ours.append(rows[-1]["seconds"])
        bare.append(bare_epoch())

    start_fold(job, job.folds[0], folder).run(between_epochs)
    ours_s, bare_s = statistics.median(ours[1:]), statistics.median(bare[1:])
    return Row(f"`{name}`, an epoch of {n_batches} batches", "s", ours_s, bare_s, "bare loop")


def overhead(setting: Setting) -> Iterator[Row]:
    """Compare a training epoch with a bare torch loop, for each of two models."""
    return (_row(name, n_batches, setting) for name, n_batches in _BATCHES.items())

"""Running one phase of a recipe."""

from collections.abc import Callable

import torch

from vigilab.data.module import FoldDataModule
from vigilab.data.windows import WindowSet
from vigilab.networks.base import Network
from vigilab.training.callbacks import KeepBest, RecordEpochs, SeedEachEpoch
from vigilab.training.history import Row
from vigilab.training.job import Job
from vigilab.training.losses import balanced_weights
from vigilab.training.module import Classifier
from vigilab.training.recipe import Phase
from vigilab.training.trainer import make_trainer, quiet_lightning


def run_phase(
    job: Job,
    network: Network,
    phase: Phase,
    sets: tuple[WindowSet, WindowSet],
    seed: int,
    title: str,
    publish: Callable[[list[Row]], None],
) -> tuple[Row, torch.device]:
    """Train `network` in place, and leave it with the weights that validated best.

    Returns the chosen epoch's figures and the device that was used.
    """
    train, val = sets
    counts = torch.from_numpy(train.class_counts(job.shape.n_classes))
    weights = balanced_weights(counts) if phase.balance == "weights" else torch.ones(len(counts))
    module = Classifier(network.train(), phase, weights)
    data = FoldDataModule(
        train,
        val,
        length=network.context,
        batch_size=phase.batch_size,
        seed=seed,
        num_workers=job.config["num_workers"],
    )
    keeper, record = KeepBest(module), RecordEpochs(module, title, publish)
    with quiet_lightning():
        callbacks = [SeedEachEpoch(seed), keeper, record]
        trainer = make_trainer(job.config["trainer"], phase, callbacks, title, len(val.scored) > 0)
        trainer.fit(module, datamodule=data)
    if keeper.best:
        network.load_state_dict(keeper.best["weights"])
    return record.rows[keeper.best.get("epoch", 0) - 1], trainer.strategy.root_device

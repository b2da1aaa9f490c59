"""Running a recipe's phases, one after another, on one fold."""

import logging
from dataclasses import dataclass, field
from functools import partial

import torch

from vigilab.data.balance import balanced_source
from vigilab.data.module import FoldDataModule
from vigilab.data.splits import Fold
from vigilab.data.windows import WindowSet
from vigilab.networks.base import Network
from vigilab.networks.classical import Classical
from vigilab.runs import FoldFolder
from vigilab.training.callbacks import KeepBest, RecordEpochs, SeedEachEpoch, derived_seed
from vigilab.training.estimator import fit_estimator
from vigilab.training.history import Row, update_history
from vigilab.training.job import Job
from vigilab.training.losses import class_weights
from vigilab.training.module import module_for
from vigilab.training.recipe import Phase
from vigilab.training.trainer import make_trainer, quiet_lightning
from vigilab.training.transfer import Start

log = logging.getLogger(__name__)


@dataclass
class FoldTraining:
    job: Job
    fold: Fold
    folder: FoldFolder
    network: Network
    start: Start
    train: WindowSet
    val: WindowSet
    seed: int
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))

    def run(self) -> dict[str, Row]:
        """Train the network in place. Returns, for each phase, the epoch that was kept."""
        chosen = {}
        for index, phase in enumerate(self.job.recipe.phases):
            if row := self._run_phase(phase, derived_seed(self.seed, index)):
                chosen[phase.name] = row
        return chosen

    def _run_phase(self, phase: Phase, seed: int) -> Row:
        job = self.job
        title = f"Fold {self.fold.index}" + (
            f", {phase.name}" if len(job.recipe.phases) > 1 else ""
        )
        if isinstance(self.network, Classical):
            log.info("%s: fitting", title)
            return fit_estimator(self.network, phase, (self.train, self.val), seed)
        weights = class_weights(phase, job.dataset.corpus.class_names, self.train)
        module = module_for(self.network, phase, weights, self.start)
        if not module.lr_scales:
            log.info("%s: all its layers are frozen, so it is skipped", title)
            return {}
        data = FoldDataModule(
            balanced_source(self.train, module.network.context, phase.balance, seed),
            self.val,
            batch_size=phase.batch_size,
            passes=phase.passes,
            seed=seed,
            num_workers=job.config["num_workers"],
        )
        keeper = KeepBest(module)
        record = RecordEpochs(
            module, title, partial(update_history, self.folder.history, phase.name)
        )
        with quiet_lightning():
            callbacks = [SeedEachEpoch(seed), keeper, record]
            trainer = make_trainer(
                job.config["trainer"], phase, callbacks, title, len(self.val.scored) > 0
            )
            trainer.fit(module, datamodule=data)
        self.device = trainer.strategy.root_device
        if keeper.best:
            module.network.load_state_dict(keeper.best["weights"])
        return record.rows[keeper.best.get("epoch", 0) - 1]

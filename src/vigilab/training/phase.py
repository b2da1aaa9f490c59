"""Running a recipe's phases, one after another, on one fold."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from vigilab.corpora.pool import Pool
from vigilab.data.balance import EqualCorpora, balanced_source
from vigilab.data.folds import Fold
from vigilab.data.module import FoldDataModule
from vigilab.data.windows import WindowSet
from vigilab.networks.base import Network
from vigilab.networks.classical import Classical
from vigilab.runs.folder import FoldFolder, RunFolder
from vigilab.training.averaging import AverageWeights
from vigilab.training.callbacks import KeepBest, RecordEpochs, SeedEachEpoch, derived_seed
from vigilab.training.checkpoint import SaveEachEpoch, load_state, save_state
from vigilab.training.estimator import fit_estimator
from vigilab.training.history import Row, update_history
from vigilab.training.job import Job
from vigilab.training.losses import class_weights
from vigilab.training.module import Classifier, module_for
from vigilab.training.norms import RefreshNorms
from vigilab.training.recipe import Phase
from vigilab.training.time_left import TimeLeft
from vigilab.training.trainer import fit, make_trainer, quiet_lightning
from vigilab.training.transfer import Start

log = logging.getLogger(__name__)


Observer = Callable[[Phase, list[Row]], None]
"""A function that is called after each epoch, with the phase and its rows so far."""


def result_path(folder: FoldFolder, phase_index: int) -> Path:
    """Return the file that holds the whole network after a phase, and marks the phase finished."""
    return folder.checkpoints / f"phase_{phase_index}_result.safetensors"


@dataclass
class FoldTraining:
    """One fold's network and windows, and the running of the recipe's phases on them."""

    job: Job
    fold: Fold
    folder: FoldFolder
    network: Network
    start: Start
    train: WindowSet
    val: WindowSet
    seed: int
    leads: bool = True  # under DDP, only the leading process writes results

    def run(self, observe: Observer | None = None) -> dict[str, Row]:
        """Train the network in place, skipping what its checkpoints show to be done.

        Returns, for each phase, the metrics of the epoch that was kept.
        """
        chosen = {}
        for index, phase in enumerate(self.job.recipe.phases):
            path = result_path(self.folder, index)
            if path.exists():
                result = load_state(path)
                self.network.load_state_dict(result["weights"])
            else:
                row = self._run_phase(index, phase, observe)
                result = {"row": row, "weights": self.network.state_dict()}
                if self.leads:
                    save_state(path, result)
            if result["row"]:
                chosen[phase.name] = result["row"]
        return chosen

    def _sets(self, phase: Phase) -> tuple[WindowSet, WindowSet]:
        """Return the windows on which the phase trains, and those on which it validates."""
        if phase.with_val:
            both = self.train.recordings + self.val.recordings
            return WindowSet(both, self.train.level), WindowSet([], self.val.level)
        return self.train, self.val

    def module_of(self, phase: Phase) -> Classifier:
        """Return the phase's LightningModule, around this fold's network."""
        weights = class_weights(phase, self.job.dataset.corpus.class_names, self._sets(phase)[0])
        return module_for(self.network, phase, weights, self.start)

    def data_of(self, phase: Phase, context: int, seed: int) -> FoldDataModule:
        """Return the phase's DataModule, whose sequences have `context` windows."""
        train, val = self._sets(phase)
        source = balanced_source(train, context, phase.balance, seed, phase.pack_extra)
        corpus = self.job.dataset.corpus
        if isinstance(corpus, Pool) and corpus.weigh == "equal":
            source = EqualCorpora(source)
        loading = {"batch_size": phase.batch_size, "num_workers": self.job.settings.num_workers}
        return FoldDataModule(source, val, passes=phase.passes, seed=seed, **loading)

    def _epochs_after(self, index: int) -> float:
        """Return the work of the later phases and folds, in epochs of the phase at `index`.

        A window is taken to cost the same in every phase.
        """
        trainer, phases = self.job.settings.trainer, self.job.recipe.phases

        def epoch_windows(phase: Phase) -> int:
            context = (self.network.part(phase.part) if phase.part else self.network).context
            whole = len(self.train.scored) * phase.passes
            return min(whole, (trainer.most_batches or whole) * phase.batch_size * context)

        work = [epoch_windows(phase) * trainer.epochs_of(phase.epochs) for phase in phases]
        run = RunFolder(self.folder.path.parent)
        later = [fold.index for fold in self.job.folds if fold.index > self.fold.index]
        n_folds = sum(not run.fold(number).finished for number in later)
        return (sum(work[index + 1 :]) + n_folds * sum(work)) / epoch_windows(phases[index])

    def _run_phase(self, index: int, phase: Phase, observe: Observer | None) -> Row:
        """Train one phase, leave the kept weights in the network, and return their epoch's row."""
        seed = derived_seed(self.seed, index)
        title = f"Fold {self.fold.index}"
        if len(self.job.recipe.phases) > 1:
            title += f", {phase.name}"
        if isinstance(self.network, Classical):
            log.info("%s: fitting", title)
            return fit_estimator(self.network, phase, self._sets(phase), seed)
        module = self.module_of(phase)
        if not module.lr_scales:
            log.info("%s: all its layers are frozen, so it is skipped", title)
            return {}
        data = self.data_of(phase, module.network.context, seed)

        def publish(rows: list[Row]) -> None:
            update_history(self.folder.history, phase.name, rows)
            if observe:
                observe(phase, rows)

        clock = TimeLeft(title, self._epochs_after(index))
        keeper, record = KeepBest(module), RecordEpochs(module, title, publish, clock.text)
        checkpoint = self.folder.checkpoints / f"phase_{index}_last.safetensors"
        if checkpoint.exists():
            log.info("%s: resuming from its last checkpoint", title)
        average = [AverageWeights(module)] if phase.average else []
        norms, saver = RefreshNorms(module, data.unsharded_batches), SaveEachEpoch(checkpoint)
        # The norms follow the average, so that they are measured with the averaged weights.
        callbacks = [SeedEachEpoch(seed), keeper, *average, norms, clock, record, saver]
        validates = len(data.val.windows.scored) > 0
        with quiet_lightning():
            trainer = make_trainer(self.job.settings.trainer, phase, callbacks, title, validates)
            fit(trainer, module, data, checkpoint)
        if not keeper.best:
            return record.rows[-1]
        module.network.load_state_dict(keeper.best["weights"])
        return record.rows[keeper.best["epoch"] - 1]

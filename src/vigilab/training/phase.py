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
"""Told a phase's rows so far, after each epoch."""


def result_path(folder: FoldFolder, phase_index: int) -> Path:
    """The whole network after a phase. It marks the phase as finished."""
    return folder.checkpoints / f"phase_{phase_index}_result.safetensors"


def _joined(first: WindowSet, second: WindowSet) -> WindowSet:
    return WindowSet(first.recordings + second.recordings, first.level)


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
    leads: bool = True  # of several processes, one writes

    def run(self, observe: Observer | None = None) -> dict[str, Row]:
        """Train the network in place, skipping what its checkpoints show to be done.

        Returns, for each phase, the figures of the epoch that was kept.
        """
        chosen = {}
        for index, phase in enumerate(self.job.recipe.phases):
            path = result_path(self.folder, index)
            if path.exists():
                result = load_state(path)
                self.network.load_state_dict(result["weights"])
            else:
                result = {
                    "row": self._run_phase(index, phase, observe),
                    "weights": self.network.state_dict(),
                }
                if self.leads:
                    save_state(path, result)
            if result["row"]:
                chosen[phase.name] = result["row"]
        return chosen

    def _sets(self, phase: Phase) -> tuple[WindowSet, WindowSet]:
        if phase.with_val:
            return _joined(self.train, self.val), WindowSet([], self.val.level)
        return self.train, self.val

    def module_of(self, phase: Phase) -> Classifier:
        weights = class_weights(phase, self.job.dataset.corpus.class_names, self._sets(phase)[0])
        return module_for(self.network, phase, weights, self.start)

    def data_of(self, phase: Phase, context: int, seed: int) -> FoldDataModule:
        (train, val), corpus = self._sets(phase), self.job.dataset.corpus
        source = balanced_source(train, context, phase.balance, seed, phase.pack_extra)
        is_equal = isinstance(corpus, Pool) and corpus.weigh == "equal"
        return FoldDataModule(
            EqualCorpora(source) if is_equal else source,
            val,
            batch_size=phase.batch_size,
            passes=phase.passes,
            seed=seed,
            num_workers=self.job.settings.num_workers,
        )

    def _epochs_after(self, index: int) -> float:
        """The later phases and folds, taking a window to cost the same in each."""
        trainer, phases = self.job.settings.trainer, self.job.recipe.phases

        def windows(phase: Phase) -> int:
            context = (self.network.part(phase.part) if phase.part else self.network).context
            whole = len(self.train.scored) * phase.passes
            return min(whole, (trainer.most_batches or whole) * phase.batch_size * context)

        work = [windows(phase) * trainer.epochs_of(phase.epochs) for phase in phases]
        run, own = RunFolder(self.folder.path.parent), self.fold.index
        n_folds = sum(f.index > own and not run.fold(f.index).finished for f in self.job.folds)
        return (sum(work[index + 1 :]) + n_folds * sum(work)) / windows(phases[index])

    def _run_phase(self, index: int, phase: Phase, observe: Observer | None) -> Row:
        seed = derived_seed(self.seed, index)
        title = f"Fold {self.fold.index}" + f", {phase.name}" * (len(self.job.recipe.phases) > 1)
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
        with quiet_lightning():
            norms = RefreshNorms(module, data.unsharded_batches)
            average = [AverageWeights(module)] if phase.average else []
            callbacks = [
                SeedEachEpoch(seed),
                keeper,
                *average,
                norms,  # after the average is swapped in, so that they are its own
                clock,
                record,
                SaveEachEpoch(checkpoint),
            ]
            validates = len(data.val.windows.scored) > 0
            trainer = make_trainer(self.job.settings.trainer, phase, callbacks, title, validates)
            fit(trainer, module, data, checkpoint)
        if keeper.best:
            module.network.load_state_dict(keeper.best["weights"])
        return record.rows[keeper.best.get("epoch", 0) - 1]

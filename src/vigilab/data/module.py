"""The LightningDataModule of one fold."""

import multiprocessing
from collections.abc import Iterator

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader, Sampler
from torch.utils.data import Dataset as TorchDataset

from vigilab.data.samplers import Draws, Tiles, TrainingBatches, ValidationBatches
from vigilab.data.smote import anchor_windows
from vigilab.data.windows import WindowSet
from vigilab.labels.intervals import UNSCORED
from vigilab.system.scheduler import kill_helpers_at_exit, outlast_preemption

Batch = dict[str, torch.Tensor]
"""`windows` (batch, windows, samples), `labels` (batch, windows), and under calibration each
subject's `reference` (batch, reference windows, samples). With partly reviewed nights, `undecided`
(batch, windows) tells their unlabelled windows from padding and from what is trimmed."""


class Sequences(TorchDataset[Batch]):
    """A torch dataset that turns an array of draws into a whole batch.

    Reading a batch at once costs far less than collating single windows. A sequence has
    `length` windows, by default as many as the source's.
    """

    def __init__(self, source: Tiles, length: int | None = None) -> None:
        self.windows, self.omitted, self.packs = source.windows, source.omitted, source.packs
        self.length = length or source.length

    def __getitem__(self, draws: Draws) -> Batch:
        positions = np.maximum(draws["position"], 0)
        indices, labels = self.windows.sequences(draws["anchor"], positions, self.length)
        labels[draws["position"] < 0] = UNSCORED
        windows = self.windows.read(indices)
        if len(self.omitted):
            labels[np.isin(indices, self.omitted)] = UNSCORED
        if (rows := np.flatnonzero(draws["mix"])).size:
            windows[rows, positions[rows]] = anchor_windows(self.windows, draws[rows])
            labels[rows, positions[rows]] = self.windows.labels[draws["anchor"][rows]]
        for row in np.flatnonzero(draws["pack"]):
            pack = self.packs[draws["pack"][row] - 1]
            windows[row] = anchor_windows(self.windows, pack)
            labels[row] = self.windows.labels[pack["anchor"]]
        batch = {"windows": torch.from_numpy(windows), "labels": torch.from_numpy(labels)}
        if self.windows.is_undecided.any():
            # Padding repeats a recording's edge window.
            is_repeat = np.diff(indices, prepend=-1) == 0
            undecided = self.windows.is_undecided[indices] & ~is_repeat & (labels == UNSCORED)
            batch["undecided"] = torch.from_numpy(undecided)
        if (reference := self.windows.references(draws["anchor"])) is not None:
            batch["reference"] = torch.from_numpy(reference)
        return batch


class FoldDataModule(LightningDataModule):
    """The training and validation batches of a fold. Only a leaky split puts a test subject in."""

    def __init__(
        self,
        train: Tiles,
        val: WindowSet,
        *,
        batch_size: int,
        seed: int,
        passes: int = 1,
        num_workers: int = 0,
    ) -> None:
        super().__init__()
        self.train, self.val = train, Tiles(val, train.length)
        self.batch_size, self.passes = batch_size, passes
        self.seed, self.num_workers = seed, num_workers

    def train_dataloader(self) -> DataLoader[Batch]:
        sampler = TrainingBatches(self.train, self.batch_size, self.seed, *self._shard, self.passes)
        if self.trainer:
            # On resuming, workers start to load before Lightning tells the sampler the epoch.
            progress = self.trainer.fit_loop.epoch_progress.state_dict()
            sampler.set_epoch(progress["current"]["processed"])
        return self._loader(self.train, sampler)

    def val_dataloader(self) -> DataLoader[Batch]:
        return self._loader(self.val, ValidationBatches(self.val, self.batch_size, *self._shard))

    def unsharded_batches(self) -> Iterator[Batch]:
        """Return training batches that are the same on every device and in every epoch."""
        sequences = Sequences(self.train)
        sampler = TrainingBatches(self.train, self.batch_size, self.seed)
        return (sequences[draws] for draws in sampler)

    @property
    def _shard(self) -> tuple[int, int]:
        """This process's rank, and the number of processes."""
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _loader(self, source: Tiles, sampler: Sampler[Draws]) -> DataLoader[Batch]:
        # A joblib worker's way to start processes is one that torch's loader cannot use.
        if self.num_workers and multiprocessing.get_start_method(allow_none=True) == "loky":
            multiprocessing.set_start_method(None, force=True)
        kill_helpers_at_exit()
        return DataLoader(
            Sequences(source),
            batch_size=None,
            sampler=sampler,
            num_workers=self.num_workers,
            persistent_workers=self.num_workers > 0,
            worker_init_fn=outlast_preemption,
            pin_memory=bool(self.trainer and self.trainer.strategy.root_device.type == "cuda"),
        )

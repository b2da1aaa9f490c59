"""The LightningDataModule of one fold."""

import numpy as np
import torch
from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader, Sampler
from torch.utils.data import Dataset as TorchDataset

from vigilab.data.samplers import Draws, Tiles, TrainingBatches, ValidationBatches
from vigilab.data.windows import WindowSet
from vigilab.signals.intervals import UNSCORED

Batch = dict[str, torch.Tensor]
"""`windows` of shape (batch, windows, samples) and `labels` of shape (batch, windows)."""


class Sequences(TorchDataset[Batch]):
    """Reads a whole batch at once, which costs far less than collating single windows."""

    def __init__(self, windows: WindowSet, length: int) -> None:
        self.windows = windows
        self.length = length

    def __getitem__(self, draws: Draws) -> Batch:
        positions = np.maximum(draws["position"], 0)
        indices, labels = self.windows.sequences(draws["anchor"], positions, self.length)
        labels[draws["position"] < 0] = UNSCORED
        windows = self.windows.read(indices)
        return {"windows": torch.from_numpy(windows), "labels": torch.from_numpy(labels)}


class FoldDataModule(LightningDataModule):
    """Training and validation batches. It is never given a test subject."""

    def __init__(
        self,
        train: WindowSet,
        val: WindowSet,
        *,
        length: int,
        batch_size: int,
        seed: int,
        num_workers: int = 0,
    ) -> None:
        super().__init__()
        self.train, self.val = train, val
        self.length, self.batch_size = length, batch_size
        self.seed, self.num_workers = seed, num_workers
        self.source = Tiles(train, length)

    def train_dataloader(self) -> DataLoader[Batch]:
        sampler = TrainingBatches(self.source, self.batch_size, self.seed, *self._shard)
        if self.trainer:
            # On resuming, workers start to load before Lightning tells the sampler the epoch.
            sampler.set_epoch(
                self.trainer.fit_loop.epoch_progress.state_dict()["current"]["processed"]
            )
        return self._loader(self.train, sampler)

    def val_dataloader(self) -> DataLoader[Batch]:
        tiles = Tiles(self.val, self.length)
        return self._loader(self.val, ValidationBatches(tiles, self.batch_size, *self._shard))

    @property
    def _shard(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _loader(self, windows: WindowSet, sampler: Sampler[Draws]) -> DataLoader[Batch]:
        return DataLoader(
            Sequences(windows, self.length),
            batch_size=None,
            sampler=sampler,
            num_workers=self.num_workers,
            pin_memory=bool(self.trainer and self.trainer.strategy.root_device.type == "cuda"),
        )

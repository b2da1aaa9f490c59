"""A fold's data for the user's own Trainer. Its loaders say whose they are, so leaks show."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from torch.utils.data import DataLoader

from vigilab.data.folds import Fold
from vigilab.data.labelled import LabelledRecording
from vigilab.data.module import Batch, FoldDataModule
from vigilab.data.samplers import ShardedSampler
from vigilab.data.windows import WindowSet
from vigilab.errors import UserError, listed
from vigilab.networks.saved.card import ModelCard


@dataclass(frozen=True)
class Origin:
    """`card` is that of a model that has learnt from this fold alone."""

    card: ModelCard
    fold: Fold

    def check_fits(self, card: ModelCard) -> None:
        def needs(own: ModelCard) -> dict[str, object]:
            keys = ("rate", "window_s", "classes", "calibration_s")
            found = {f"data.{key}": getattr(own, key) for key in keys}
            return found | {"model.scaling": own.scaling["method"]}

        for key, value in needs(card).items():
            if needs(self.card)[key] != value:
                raise UserError(f"The module needs {key}={value}. Build the data with that too.")

    def check_unmet(self, card: ModelCard, tested: Iterable[LabelledRecording]) -> None:
        """What the fold itself leaks has been asked for by name, or warned of."""
        if met := (card.met - self.card.met).subjects_among(tested):
            raise UserError(
                f"This module was trained or validated on {listed(sorted(met))}, whom fold "
                f"{self.fold.index} tests: a leak. Build a new module for each fold."
            )


class TestRecording:
    """A test batch: one whole recording. It is no collection, so Lightning leaves it as it is."""

    def __init__(self, recording: LabelledRecording, origin: Origin) -> None:
        self.recording, self.origin = recording, origin


class _Everything(ShardedSampler):
    """Every device tests every recording, so that no window is counted twice or left out."""

    def __init__(self, size: int) -> None:
        self.size = size

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Any]:
        return iter(range(self.size))


class StandaloneData(FoldDataModule):
    """Only `test_dataloader` and `predict_dataloader` hold the test subjects.

    Attributes
    ----------
    fold
        The `train`, `val` and `test` subjects.
    """

    def __init__(self, fitting: FoldDataModule, test: WindowSet, origin: Origin) -> None:
        names = ("batch_size", "seed", "passes", "num_workers")
        settings = {name: getattr(fitting, name) for name in names}
        super().__init__(fitting.train, fitting.val.windows, **settings)
        self.fold, self.test, self._origin = origin.fold, test, origin

    def train_dataloader(self) -> DataLoader[Batch]:
        loader: Any = super().train_dataloader()
        loader.dataset.origin = self._origin
        return loader

    def val_dataloader(self) -> Any:
        return super().val_dataloader() if len(self.val.windows.scored) else []

    def test_dataloader(self) -> DataLoader[Any]:
        if not self.test.recordings:
            raise UserError("This split has no test subjects. Use another, such as split=holdout.")
        wholes: Any = [TestRecording(recording, self._origin) for recording in self.test.recordings]
        return DataLoader(wholes, batch_size=None, sampler=_Everything(len(wholes)))

    def predict_dataloader(self) -> DataLoader[Any]:
        return self.test_dataloader()

"""A fold's data for the user's own Trainer. The loaders name their fold, so that leaks show."""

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


def _input_settings(card: ModelCard) -> dict[str, object]:
    """Return the config values on which a model's input depends, by key."""
    keys = ("rate", "window_s", "classes", "calibration_s")
    settings = {f"data.{key}": getattr(card, key) for key in keys}
    settings["data.inputs"] = f"[{','.join(one.kind for one in card.input_list)}]"
    return settings | {"model.scaling": card.scaling["method"]}


@dataclass(frozen=True)
class Origin:
    """The fold that a batch comes from, and the card of a model that has learnt from it alone."""

    card: ModelCard
    fold: Fold

    def check_fits(self, card: ModelCard) -> None:
        """Refuse a model that needs its data prepared otherwise than this fold's."""
        prepared = _input_settings(self.card)
        for key, value in _input_settings(card).items():
            if prepared[key] != value:
                raise UserError(f"The module needs {key}={value}. Build the data with that too.")

    def check_unmet(self, card: ModelCard, tested: Iterable[LabelledRecording]) -> None:
        """Refuse a model that has met any of the `tested` subjects outside this fold.

        What the fold itself leaks has been asked for by name, or warned of.
        """
        if met := (card.met - self.card.met).subjects_among(tested):
            raise UserError(
                f"This module was trained or validated on {listed(sorted(met))}, whom fold "
                f"{self.fold.index} tests: a leak. Build a new module for each fold, and give each "
                "a new instance if the network is your own."
            )


class TestRecording:
    """A test batch of one whole recording.

    This is neither a collection nor a dataclass, so that Lightning passes it on untouched.
    """

    def __init__(self, recording: LabelledRecording, origin: Origin) -> None:
        self.recording, self.origin = recording, origin


class _Everything(ShardedSampler):
    """Give every device every recording, so that no window is counted twice or left out."""

    def __init__(self, size: int) -> None:
        self.size = size

    def __len__(self) -> int:
        return self.size

    def __iter__(self) -> Iterator[Any]:
        return iter(range(self.size))


class StandaloneData(FoldDataModule):
    """The LightningDataModule of one fold, as `vigilab.build` returns it.

    A training or validation batch is a dict of `windows` (batch, windows, samples) and `labels`
    (batch, windows). Only `test_dataloader` and `predict_dataloader` hold the test subjects, and
    their batches are whole recordings.

    Parameters
    ----------
    fitting
        The DataModule whose training and validation batches this one serves.
    test
        The windows of the test subjects.
    origin
        The fold and its model card, by which a module detects a leak.

    Attributes
    ----------
    fold
        The `train`, `val` and `test` subjects.

    Examples
    --------
    >>> import vigilab
    >>> module, data = vigilab.build("data.n_subjects=4", "data.hours=0.2", "cache_dir=cache")
    >>> len(data.fold.train), len(data.fold.val), len(data.fold.test)
    (2, 1, 1)
    >>> sorted(next(iter(data.train_dataloader())))
    ['labels', 'windows']
    """

    def __init__(self, fitting: FoldDataModule, test: WindowSet, origin: Origin) -> None:
        names = ("batch_size", "seed", "passes", "num_workers")
        settings = {name: getattr(fitting, name) for name in names}
        super().__init__(fitting.train, fitting.val.windows, **settings)
        self.fold, self.test, self._origin = origin.fold, test, origin

    def train_dataloader(self) -> DataLoader[Batch]:
        """Return the loader of training batches, which are drawn anew for each epoch."""
        loader: Any = super().train_dataloader()
        loader.dataset.origin = self._origin
        return loader

    def val_dataloader(self) -> Any:
        """Return the loader of validation batches, or an empty list if nobody validates."""
        return super().val_dataloader() if len(self.val.windows.scored) else []

    def test_dataloader(self) -> DataLoader[Any]:
        """Return a loader that yields each test recording whole, on every device."""
        if not self.test.recordings:
            raise UserError("This split has no test subjects. Use another, such as split=holdout.")
        wholes: Any = [TestRecording(recording, self._origin) for recording in self.test.recordings]
        return DataLoader(wholes, batch_size=None, sampler=_Everything(len(wholes)))

    def predict_dataloader(self) -> DataLoader[Any]:
        """Return the loader of the test recordings, for `Trainer.predict`."""
        return self.test_dataloader()

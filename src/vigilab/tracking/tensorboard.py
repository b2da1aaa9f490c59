"""TensorBoard: a folder of events for each fold and one for the summary, in the run's folder."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from vigilab.evaluation.results import Results
from vigilab.runs.folder import RunFolder
from vigilab.tracking.base import Tracker, pooled_scalars, read_epochs

log = logging.getLogger(__name__)


def _fresh_writer(folder: Path) -> Any:
    """Delete a folder's events, and return a writer to use in a `with` block.

    history.csv has every epoch, so a resumed fold's events are written anew, and none twice.
    """
    from tensorboardX import SummaryWriter

    for earlier in folder.glob("events.out.tfevents.*"):
        earlier.unlink()
    return closing(SummaryWriter(str(folder.absolute())))


class TensorBoardTracker(Tracker):
    """The tracker of `logger=tensorboard`."""

    @contextmanager
    def fold(self, run: RunFolder, index: int) -> Iterator[None]:
        with _fresh_writer(run.path / "tensorboard" / f"fold_{index:02d}") as self._writer:
            self._history = run.fold(index).history
            self._sent = 0
            yield
            self.update()
            _write_results(self._writer, Results.gather(run, only=index))

    def update(self) -> None:
        for phase, values in read_epochs(self._history, skip=self._sent):
            epoch = values.pop("epoch")
            for name, value in values.items():
                self._writer.add_scalar(f"{phase}/{name}", value, epoch)
            self._sent += 1
        self._writer.flush()

    def summary(self, results: Results) -> None:
        with _fresh_writer(results.run.path / "tensorboard" / "summary") as writer:
            _write_results(writer, results)
        log.info("To see the curves: tensorboard --logdir %s", results.run.path / "tensorboard")


def _write_results(writer: Any, results: Results) -> None:
    leaks = "".join(f" Subject leak: {leak}." for leak in results.metrics["leaks"])
    writer.add_text("about", f"{results.title}; {results.protocol}.{leaks}")
    for name, value in pooled_scalars(results).items():
        if pd.notna(value):
            writer.add_scalar(name, value)

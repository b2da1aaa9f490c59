"""TensorBoard: a folder of events for each fold and one for the summary, in the run's folder."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from vigilab.evaluation.metrics import headline_names
from vigilab.evaluation.results import Results
from vigilab.runs.folder import RunFolder
from vigilab.tracking.base import Tracker

log = logging.getLogger(__name__)


def _fresh_writer(folder: Path) -> Any:
    """history.csv has every epoch, so a resumed fold's events are written anew, and none twice."""
    from tensorboardX import SummaryWriter

    for earlier in folder.glob("events.out.tfevents.*"):
        earlier.unlink()
    return closing(SummaryWriter(str(folder.absolute())))


class TensorBoardTracker(Tracker):
    @contextmanager
    def fold(self, run: RunFolder, index: int) -> Iterator[None]:
        with _fresh_writer(run.path / "tensorboard" / f"fold_{index:02d}") as self._writer:
            self._history, self._sent = run.fold(index).history, 0
            yield
            self.update()
            _write_results(self._writer, Results.gather(run, only=index))

    def update(self) -> None:
        if not self._history.exists():
            return
        for row in pd.read_csv(self._history).to_dict("records")[self._sent :]:
            phase, epoch = row.pop("phase"), row.pop("epoch")
            for name, value in row.items():
                if pd.notna(value):
                    self._writer.add_scalar(f"{phase}/{name}", value, epoch)
            self._sent += 1
        self._writer.flush()

    def summary(self, results: Results) -> None:
        with _fresh_writer(results.run.path / "tensorboard" / "summary") as writer:
            _write_results(writer, results)
        log.info("To see the curves: tensorboard --logdir %s", results.run.path / "tensorboard")


def _write_results(writer: Any, results: Results) -> None:
    metrics = results.metrics
    leaks = "".join(f" Subject leak: {leak}." for leak in metrics["leaks"])
    writer.add_text("about", f"{results.title}; {results.protocol}.{leaks}")
    if metrics["pooled"]:
        for name in (*headline_names(len(metrics["classes"])), "majority_rate"):
            if pd.notna(metrics["pooled"][name]):
                writer.add_scalar(f"test/{name}", metrics["pooled"][name])

"""The calls that training makes on every tracker, and what the trackers send in common."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from vigilab.evaluation.metrics import headline_and_baseline
from vigilab.evaluation.results import Results
from vigilab.runs.folder import RunFolder


class Tracker:
    """The tracker of `logger=csv`, which adds nothing to the run's files. Others subclass it."""

    def __init__(self, name: str = "csv") -> None:
        self.name = name

    @contextmanager
    def fold(self, run: RunFolder, index: int) -> Iterator[None]:
        """Track the fold that is trained inside the `with` block, then send its test results."""
        yield

    def update(self) -> None:
        """Send the epochs that the current fold's history has gained."""

    def summary(self, results: Results) -> None:
        """Send the pooled results of the run."""


def read_epochs(history: Path, skip: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the phase and the defined values of each row of history.csv after the first `skip`."""
    if history.exists():
        for row in pd.read_csv(history).to_dict("records")[skip:]:
            phase = row.pop("phase")
            yield phase, {name: value for name, value in row.items() if pd.notna(value)}


def pooled_scalars(results: Results) -> dict[str, float]:
    """Return the main pooled metrics, named `test/<metric>`. A run with no test has none."""
    pooled = results.metrics["pooled"]
    names = headline_and_baseline(len(results.metrics["classes"]))
    return {f"test/{name}": pooled[name] for name in names} if pooled else {}

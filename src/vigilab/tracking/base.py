"""What every logger is told."""

from collections.abc import Iterator
from contextlib import contextmanager

from vigilab.evaluation.results import Results
from vigilab.runs.folder import RunFolder


class Tracker:
    """`logger=csv`: nothing beyond the run folder's own files."""

    def __init__(self, name: str = "csv") -> None:
        self.name = name

    @contextmanager
    def fold(self, run: RunFolder, index: int) -> Iterator[None]:
        yield

    def update(self) -> None:
        """Send the epochs that the current fold's history has gained."""

    def summary(self, results: Results) -> None:
        pass

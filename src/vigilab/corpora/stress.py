"""What the stress corpora share: two classes, interval tables, and the check for a heartbeat."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from vigilab.corpora.base import Corpus, Source, UnusableRecordingError
from vigilab.corpora.label_choice import near_matches, one_scoring
from vigilab.errors import check_number
from vigilab.heart.beats import LOWEST_RATE, has_heartbeat
from vigilab.labels.intervals import Intervals
from vigilab.labels.scoring import NoLabelsError
from vigilab.labels.states import STATES, read_states
from vigilab.signals.recording import Samples, Timeline


@dataclass(kw_only=True)
class StressCorpus(Corpus):
    task: ClassVar[str] = "stress"

    rate: float = 256
    window_s: float = 10
    intervals: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("data.rate", self.rate, LOWEST_RATE)
        check_number("data.calibration_s", self.calibration_s, 0)

    @property
    def class_names(self) -> tuple[str, ...]:
        return STATES

    @property
    def protocol(self) -> str:
        calibration = f", calibrated on {self.calibration_s:g} s of own rest" * bool(
            self.calibration_s
        )
        return super().protocol + calibration

    def read_labels(self, source: Source, signal: Timeline) -> Intervals:
        if self.intervals is None:
            return self.own_labels(source, signal)
        return read_states(
            self.beside_root(self.intervals), signal, source.name, True, self.times, self.decimal
        )

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        """The labels when `data.intervals` gives none."""
        if source.label_path is None:
            raise NoLabelsError(
                f"it has no interval table; add {Path(source.name).name}.csv or data.intervals."
                + near_matches(source)
            )
        return one_scoring(
            source,
            lambda path: read_states(path, signal, source.name, False, self.times, self.decimal),
        )

    def check_signal(self, samples: Samples) -> None:
        if not has_heartbeat(samples, self.rate):
            raise UnusableRecordingError("no heartbeat was found in it")

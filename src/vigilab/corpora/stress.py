"""What the stress corpora share: two classes, interval tables, and the check for a heartbeat."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from vigilab.corpora.base import Corpus, Source, UnusableRecordingError
from vigilab.corpora.label_choice import near_matches_hint, one_scoring
from vigilab.errors import check_number
from vigilab.heart.beats import LOWEST_RATE, has_heartbeat
from vigilab.labels.intervals import Intervals
from vigilab.labels.scoring import NoLabelsError
from vigilab.labels.stages import StageCodes
from vigilab.labels.states import STATES, read_states, state_mapping
from vigilab.signals.recording import Samples, Timeline


@dataclass(kw_only=True)
class StressCorpus(Corpus):
    """A corpus of ECG recordings, labelled as rest or stress.

    A subclass defines `find`, and overrides `own_labels` unless each source's `label_path` is a
    table of intervals. A recording without a heartbeat is left out. `Corpus` has the other
    settings.

    Parameters
    ----------
    rate
        The rate in Hz to which every signal is resampled.
    window_s
        The length of a window, which has one label.
    intervals
        One table of all recordings' labels, to use in place of the corpus's own.
    stage_codes
        What the tables' own conditions mean, as in "math:stress,sitting:rest,walking:?".

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora import Listing, Source, StressCorpus
    >>> class Exam(StressCorpus):
    ...     def find(self, cache_dir):
    ...         source = Source("exam", "ann", Path("exam.edf"), Path("exam.csv"))
    ...         return Listing([source], "user-supplied", "Ann's exam")
    >>> Exam(name="exam").class_names
    ('rest', 'stress')
    """

    task: ClassVar[str] = "stress"

    rate: float = 256
    window_s: float = 10
    intervals: str | None = None
    stage_codes: StageCodes = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("data.rate", self.rate, LOWEST_RATE)
        check_number("data.calibration_s", self.calibration_s, 0)
        state_mapping(self.stage_codes)  # refuses a mapping that is not valid

    @property
    def class_names(self) -> tuple[str, ...]:
        return STATES

    @property
    def protocol(self) -> str:
        if self.calibration_s:
            return f"{super().protocol}, calibrated on {self.calibration_s:g} s of own rest"
        return super().protocol

    def read_labels(self, source: Source, signal: Timeline) -> Intervals:
        if self.intervals is None:
            return self.own_labels(source, signal)
        table = self.beside_root(self.intervals)
        return read_states(
            table, signal, source.name, True, self.times, self.decimal, self.stage_codes
        )

    def own_labels(self, source: Source, signal: Timeline) -> Intervals:
        """Read the corpus's own labels, which are used unless `data.intervals` is given.

        Parameters
        ----------
        source
            One of the recordings that `find` listed.
        signal
            The start and length of its signal.

        Returns
        -------
        Intervals
            Each named "rest" or "stress", in seconds from the signal's start.
        """
        if source.label_path is None:
            raise NoLabelsError(
                f"it has no interval table; add {Path(source.name).name}.csv or data.intervals."
                + near_matches_hint(source)
            )
        return one_scoring(
            source,
            lambda path: read_states(
                path, signal, source.name, False, self.times, self.decimal, self.stage_codes
            ),
        )

    def check_signal(self, samples: Samples) -> None:
        if not has_heartbeat(samples, self.rate):
            raise UnusableRecordingError("no heartbeat was found in it")

"""What the sleep corpora share: stage classes and the trimming of wake."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from vigilab.corpora.base import Corpus, Source
from vigilab.corpora.label_choice import scoring_or_review
from vigilab.errors import UserError, check_choice, check_number
from vigilab.labels.decided import decided_stages, is_of_review
from vigilab.labels.file import LabelFile
from vigilab.labels.formats import own_output
from vigilab.labels.intervals import UNSCORED, Intervals, Labels
from vigilab.labels.lights import Event
from vigilab.labels.read import read_stages
from vigilab.labels.scoring import NoLabelsError
from vigilab.labels.stages import STAGES, StageCodes, classes_of_stages
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.mne_raw import annotations_in
from vigilab.signals.read import reader_of
from vigilab.signals.recording import Timeline

TRIMS = ("none", "wake30", "in_bed", "in_bed_padded")
_WAKE = 0
_WAKE_MARGIN_S = 30 * 60
# Outside lights-off and lights-on.
_IN_BED_MARGIN_S = {"in_bed": 0, "in_bed_padded": 30 * 60}
# Where lights-on is not known, as in Sleep-EDF. These give the window counts of Phan et al.
_AFTER_LAST_SLEEP_S = {"in_bed": 15 * 60, "in_bed_padded": 90 * 60}


@dataclass(kw_only=True)
class SleepCorpus(Corpus):
    """A corpus of nights, labelled with sleep stages.

    A subclass defines `find`; `Corpus` has an example, and the other settings. Label files of any
    known format are read without further code.

    Parameters
    ----------
    classes
        5, or 6 to keep S3 and S4 apart.
    trim
        Which windows to keep. "none" keeps all. "wake30" keeps 30 minutes of wake before and after
        sleep. "in_bed" keeps from lights-off to lights-on, and "in_bed_padded" 30 minutes more on
        either side. Without a lights-on, they end 15 and 90 minutes after the last sleep.
    stage_codes
        What the numbers or words in label files mean: a preset such as "aasm", or a mapping.
    stage_column, time_column
        The columns of a label table with the stages and the onsets: a heading, or a number from 1.
    label_s
        The length of a label for which the file gives none.
    scorer
        Whose stages to take, of several scorers'.
    skip_rows
        The number of lines above the first stage, in a plain list.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora import Listing, SleepCorpus, Source
    >>> class Night(SleepCorpus):
    ...     def find(self, cache_dir):
    ...         source = Source("night", "ann", Path("night.edf"), Path("night.txt"))
    ...         return Listing([source], "user-supplied", "Ann's night")
    >>> Night(name="night", trim="wake30").protocol
    '5 classes, 30 s windows, trim=wake30'
    """

    task: ClassVar[str] = "sleep"

    classes: int = 5
    trim: str = "none"
    stage_codes: StageCodes = None
    stage_column: str | int | None = None
    label_s: float = 30
    time_column: str | int | None = None
    scorer: str | int | None = None
    skip_rows: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("data.classes", self.classes, STAGES)
        check_choice("data.trim", self.trim, TRIMS)
        check_number("data.label_s", self.label_s, 0.001)
        self.label_settings()  # making them checks them
        if self.calibration_s:
            raise UserError("data.calibration_s is for stress, not for sleep. Leave it out.")

    @property
    def class_names(self) -> tuple[str, ...]:
        return STAGES[self.classes]

    @property
    def protocol(self) -> str:
        return f"{super().protocol}, trim={self.trim}"

    def read_labels(self, source: Source, signal: Timeline) -> Intervals:
        read = partial(self._read_stages, signal=signal)
        stages = scoring_or_review(source, read, self.scorer)
        file = stages.account.file if stages.account else source.path
        return stages.renamed(classes_of_stages(stages.names, self.classes, file))

    def label_settings(self) -> LabelSettings:
        """Return the settings that say how label files are read."""
        return LabelSettings(
            self.stage_codes,
            self.label_s,
            self.stage_column,
            self.time_column,
            self.scorer,
            self.times,
            self.decimal,
            self.skip_rows,
        )

    def _read_stages(self, path: Path, signal: Timeline) -> Intervals:
        """Read a label file's stages. A program's are taken only if they are asked for by name."""
        file = LabelFile(path)
        if is_of_review(file):
            return decided_stages(file, signal)
        if own_output.recognises(file):
            raise NoLabelsError(f"{path} is a result of vigilab, which is never taken as labels")
        stages = read_stages(path, signal, **vars(self.label_settings()))
        is_asked = self.stage_column is not None or self.scorer is not None
        if stages.account and stages.account.by_program and not is_asked:
            (note,) = (note for note in stages.notes if "a program's" in note)
            raise NoLabelsError(f"{note}. data.stage_column or data.scorer takes them all the same")
        return stages

    def uses_published_protocol(self, trim: str = "none") -> bool:
        """Say whether the windows are counted as for a total that was published with `trim`."""
        return (self.window_s, self.trim, self.drop_loose, self.subjects) == (30, trim, False, None)

    def grid_offset_s(self, intervals: Intervals) -> float:
        return intervals.grid_offset_s(self.window_s)

    def lights_off_clock_s(self, source: Source) -> float | None:
        """Return lights-off in seconds since midnight, or None if it is not known."""
        return source.lights_off_clock_s

    def stated_lights_off_s(self, source: Source, signal: Timeline) -> float | None:
        """Return `lights_off_clock_s` in seconds from the signal's start, if both are known."""
        clock_s = self.lights_off_clock_s(source)
        if clock_s is None or signal.start is None:
            return None
        return signal.start.seconds_until(clock_s, signal.duration_s)

    def read_events(self, source: Source) -> list[Event]:
        """Return the annotations in the signal's own file, among which the lights may be marked."""
        try:
            has_annotations = reader_of(source.path) in ("edf", "mne")
            return list(annotations_in(source.path)) if has_annotations else []
        except UserError:  # the file is of a format that only its corpus reads
            return []

    def trimmed(
        self, source: Source, labels: Labels, onsets_s: NDArray[np.float64], signal: Timeline
    ) -> Labels:
        scored = np.flatnonzero(labels != UNSCORED)
        asleep = np.flatnonzero(labels[scored] != _WAKE)
        keep = scored
        if self.trim == "wake30" and len(asleep):
            # The margin counts scored windows, as the published totals do.
            margin = round(_WAKE_MARGIN_S / self.window_s)
            keep = scored[max(asleep[0] - margin, 0) : asleep[-1] + margin + 1]
        elif self.trim in _IN_BED_MARGIN_S:
            last_sleep_s = onsets_s[scored[asleep[-1]]] if len(asleep) else np.inf
            start_s, end_s = self._in_bed_onsets_s(source, signal, last_sleep_s)
            keep = scored[(onsets_s[scored] >= start_s) & (onsets_s[scored] <= end_s)]
        trimmed = np.full_like(labels, UNSCORED)
        trimmed[keep] = labels[keep]
        return trimmed

    def _in_bed_onsets_s(
        self, source: Source, signal: Timeline, last_sleep_s: float
    ) -> tuple[float, float]:
        """Return the earliest and the latest onset of a window that an in-bed trim keeps."""
        lights, margin_s = source.lights, _IN_BED_MARGIN_S[self.trim]
        start_s = self.stated_lights_off_s(source, signal)
        if start_s is None and lights and self.lights_off_clock_s(source) is None:
            start_s = lights.off.at_s
        if start_s is None:
            raise UserError(
                f"data.trim={self.trim} needs the start and lights-off times of {source.path}, "
                "which are not known. Use data.trim=wake30, or for a folder give lights_off in "
                "data.manifest, or else mark 'Lights off' in the recording or its label file."
            )
        if lights and lights.on.is_known:
            # As in `Lights.in_bed`, the last window is the last whose middle lies in bed.
            return start_s - margin_s, lights.on.at_s - self.window_s / 2 + margin_s
        return start_s - margin_s, last_sleep_s + _AFTER_LAST_SLEEP_S[self.trim]

"""What a format's reader finds in a file, before any row is judged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.stages import StageCodes


class NoLabelsError(UserError):
    """The file is sound, and holds no scoring."""


class Mark(NamedTuple):
    """One row, on the signal's clock. A duration of 0 is none."""

    onset_s: float
    duration_s: float
    word: str
    line: int = 0
    scorer: str = ""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Scoring:
    """
    Attributes
    ----------
    has_events
        Whether other events may stand among the stages. If not, an unknown word is an error.
    words
        The format's own words and numbers. The user's mapping comes before them.
    legend
        Numbers that the file itself explains. They come before the user's.
    changes_only
        Whether a stage lasts until the next. None leaves that to the rows' spacing.
    row_s
        The length of each label, if the rows have no times and were laid end to end.
    untimed
        The words of events whose times cannot be read.
    program
        What shows that a program wrote the stages, if anything does.
    form
        What to call the format, if its reader's name says too little.
    notes, assumed
        What the user is warned of, and what they can look up.
    """

    marks: Sequence[Mark]
    has_events: bool = False
    words: StageCodes = None
    legend: dict[int, str] | None = None
    changes_only: bool | None = None
    row_s: float | None = None
    untimed: Sequence[str] = ()
    program: str | None = None
    form: str | None = None
    notes: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()


def end_to_end(words: Sequence[tuple[int, str]], each_s: float) -> list[Mark]:
    return [Mark(i * each_s, each_s, word, line) for i, (line, word) in enumerate(words)]


def are_whole_windows(lengths_s: Sequence[float], label_s: float) -> bool:
    return all(length_s > 0 and length_s % label_s == 0 for length_s in lengths_s)

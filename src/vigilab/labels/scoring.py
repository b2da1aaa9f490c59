"""What a format's reader finds in a file, before any row is judged."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vigilab.errors import UserError
from vigilab.labels.stages import StageCodes


class NoLabelsError(UserError):
    """The file is sound, and holds no scoring."""


class Mark(NamedTuple):
    """One row of a label file, on the signal's clock.

    Parameters
    ----------
    onset_s
        Seconds from the signal's start.
    duration_s
        The row's length in seconds, or 0 if the file gives none.
    word
        The stage, number or event, as the file spells it.
    line
        The number of the line or row, from 1, for messages.
    scorer
        Who wrote the row, if the file says so.
    by_model
        Whether the row is still a model's, in a file that a person has reviewed.

    Examples
    --------
    >>> from vigilab.labels.scoring import Mark
    >>> Mark(60, 30, "Sleep stage 2", line=3).end_s
    90
    """

    onset_s: float
    duration_s: float
    word: str
    line: int = 0
    scorer: str = ""
    by_model: bool = False

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Basis:
    """What the times of a file's rows rest on, which tells `fitting.py` what else they may mean.

    `rows` is "stated" where nothing was assumed. Else it is "numbers" (taken for seconds),
    "elapsed", "samples", "epochs" (of `label_s`), "stated epochs", "clock" or "unix". `origin_s` is
    the onset from which the rows count, and `start_line` the line of the title that says so.
    `clock` is "local" if a time of day placed the rows, and "UTC" if moreover one of the labels and
    the signal is in UTC while the other has no zone.
    """

    rows: str = "stated"
    origin_s: float = 0
    clock: str | None = None
    start_line: str = ""


@dataclass(frozen=True)
class Scoring:
    """The rows that a format's reader found, and what the format knows about them.

    Parameters
    ----------
    marks
        Every row that has a time, whether it is a stage or an event.
    has_events
        Whether other events may stand among the stages. If not, an unknown word is an error.
    words
        The format's own words and numbers for stages, as a mapping or as the name of a set such as
        "rk". The user's mapping comes before them.
    legend
        The stage of each number that the file itself explains. It comes before the user's mapping.
    changes_only
        Whether a stage without a duration lasts until the next. With None, the rows' spacing
        decides.
    row_s
        The length of each label, if the rows have no times and were laid end to end.
    untimed
        The words of events whose times cannot be read. They are only counted.
    program
        What shows that a program wrote the stages, if anything does: "it holds probabilities".
    form
        What to call the format, if its reader's `NAME` says too little.
    notes
        Warnings for the user.
    assumed
        What the reader assumed. The user is not warned of it, and can look it up in the `Account`.
    basis
        What the times rest on. By default the file states them, and no other reading is tried.
    reviewers
        For a model's stages that people have reviewed, those of their names that the file gives.

    Examples
    --------
    >>> from vigilab.labels.scoring import Mark, Scoring
    >>> scoring = Scoring([Mark(0, 90, "Wake"), Mark(12, 4, "Snore")], has_events=True)
    >>> [mark.word for mark in scoring.marks]
    ['Wake', 'Snore']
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
    basis: Basis = field(default_factory=Basis)
    reviewers: tuple[str, ...] | None = None


def end_to_end(words: Sequence[tuple[int, str]], each_s: float) -> list[Mark]:
    """Lay (line, word) pairs one after another from the signal's start, `each_s` seconds each."""
    return [Mark(i * each_s, each_s, word, line) for i, (line, word) in enumerate(words)]


def are_whole_windows(lengths_s: Sequence[float], label_s: float) -> bool:
    """Return whether every length is one or more whole windows of `label_s` seconds."""
    return all(length_s > 0 and length_s % label_s == 0 for length_s in lengths_s)

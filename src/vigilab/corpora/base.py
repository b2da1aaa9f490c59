"""What every corpus tells the rest of vigilab."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError, check_number, suggest
from vigilab.labels.intervals import Intervals, Labels
from vigilab.labels.lights import Lights
from vigilab.signals.channels import OfKind, Wanted, names_in
from vigilab.signals.inputs import Input, inputs_named
from vigilab.signals.kinds import EEG, OTHER
from vigilab.signals.read import SIGNAL_KINDS, files_of, read_recording
from vigilab.signals.recording import Recording, Samples, Timeline
from vigilab.signals.vote import channel_names
from vigilab.system.files import identity

ORIGINS = ("user-supplied", "real", "stand-in", "simulated")


@dataclass(frozen=True)
class Source:
    """The files behind one recording.

    Parameters
    ----------
    name
        The recording's name, which is unique in the corpus.
    subject
        The person's id. Splits keep all recordings of one subject together.
    path
        The signal's file.
    label_path
        The label file, or None if the signal's file holds the labels.
    channel
        The channel to read of this recording, in place of the corpus's.
    other_label_paths
        Further files with the recording's name that may hold its labels.
    near_matches
        The names of label files that belong to no recording, and are named much like this one.
    lights_off_clock_s
        Lights-off in seconds since midnight, where the user gives it.
    lights
        The time in bed, if the recording's files mark an end of it. It is filled in for `trimmed`.
    review_paths
        The logs or tables of `vigilab review`, which count if no other file has labels.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora import Source
    >>> Source("night", "ann", Path("night.edf"), Path("night.txt")).subject
    'ann'
    """

    name: str
    subject: str
    path: Path
    label_path: Path | None = None
    channel: Wanted = None
    other_label_paths: tuple[Path, ...] = ()
    near_matches: tuple[str, ...] = ()
    lights_off_clock_s: float | None = None
    lights: Lights | None = None
    review_paths: tuple[Path, ...] = ()


@dataclass
class Listing:
    """A corpus's recordings, as `Corpus.find` returns them.

    Parameters
    ----------
    sources
        The files of each recording, in the order in which they are read.
    origin
        "real", "stand-in", "simulated" or "user-supplied". Every result is shown with it.
    description
        What the data are, for reports.
    excluded
        The name of each recording that is left out, with the reason.
    warnings
        What the user should know about the corpus as a whole.
    published_windows
        The published total of scored windows, if the corpus is whole and is read as it was for
        that total. The count here is compared with it.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora import Listing, Source
    >>> listing = Listing([Source("night", "ann", Path("night.edf"))], "real", "Ann's night")
    >>> listing.excluded["nap"] = "it has no labels"
    """

    sources: list[Source]
    origin: str
    description: str
    excluded: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    published_windows: int | None = None


class UnusableRecordingError(UserError):
    """A readable recording that has nothing to learn from. It is excluded, with this reason."""


@dataclass(kw_only=True)
class Corpus(ABC):
    """A collection of labelled recordings: the settings under `data.`, and how to read them.

    Choose the base of a new corpus by what you have:

    - files whose names tell the records: `PublishedSleep` or `Published`, in
      `vigilab.corpora.published`, which find, download and count them;
    - any other layout: `SleepCorpus` or `StressCorpus`, and define `find`.

    A direct subclass defines `task`, `class_names`, `find` and `read_labels`. Any subclass may
    override `read_signal` (with `signal_key`), `check_signal`, `grid_offset_s` and `trimmed`. A
    subclass with further settings is a `dataclass(kw_only=True)`, whose fields are keys of `data.`.

    Parameters
    ----------
    name
        The corpus's name, as in `data=NAME`.
    root
        The folder with the user's copy of the files.
    channel
        The channel to read, or a list of which the first that a file has is read. None takes a
        file's only channel of the task's kind.
    rate
        The rate in Hz to which every signal is resampled.
    window_s
        The length of a window, which has one label.
    subjects
        The only subjects to take. None takes all.
    skip_unreadable
        Whether a file that cannot be read is left out, instead of stopping the run.
    calibration_s
        For stress: the seconds of their own rest that each subject is measured against.
    drop_loose
        Whether to leave out the windows in which an electrode is loose.
    times
        What the onsets in label files are: "clock", "elapsed", "s", "ms", "min", "h" or "epochs".
    decimal
        The decimal mark in label files, "point" or "comma", where 1.234 could have either.
    channels
        For sleep: several channels, each a view of the night in training. They vote in testing.
    inputs
        For sleep: several signals that a network reads at once, each a kind or a channel's name.

    Attributes
    ----------
    task
        "sleep" or "stress".
    one_label_a_file
        Whether each file holds one class only. Then a subject needs a file of each class, and a
        window's place in the file would betray its label.
    usual_channels
        For "eog" and "emg", the names of the corpus's channels, best first.

    Examples
    --------
    >>> from pathlib import Path
    >>> from vigilab.corpora import Listing, SleepCorpus, Source
    >>> class Nights(SleepCorpus):
    ...     def find(self, cache_dir):
    ...         paths = sorted(self.existing_root().glob("night*.edf"))
    ...         sources = [Source(p.stem, p.stem, p, p.with_suffix(".txt")) for p in paths]
    ...         return Listing(sources, "user-supplied", "my nights")
    >>> corpus = Nights(name="nights", root=".")
    >>> source = corpus.find(Path("cache")).sources[0]
    >>> corpus.read_signal(source).channel
    'EEG Fpz-Cz'
    """

    name: str
    root: str | None = None
    channel: Wanted = None
    rate: float = 100
    window_s: float = 30
    subjects: list[str] | None = None
    skip_unreadable: bool = False
    calibration_s: float = 0
    drop_loose: bool = False
    times: str | None = None
    decimal: str | None = None
    channels: list[str] | None = None
    inputs: list[str | None] | None = None
    preferred_inputs: Sequence[Sequence[str]] = field(default=(), init=False, repr=False)

    task: ClassVar[str]
    one_label_a_file: ClassVar[bool] = False
    usual_channels: ClassVar[Mapping[str, Sequence[str]]] = {}

    def __post_init__(self) -> None:
        check_number("data.rate", self.rate, 1)
        check_number("data.window_s", self.window_s, 1)
        if abs(self.rate * self.window_s - round(self.rate * self.window_s)) > 1e-6:
            raise UserError(
                f"data.window_s={self.window_s} at data.rate={self.rate} is not a whole number of "
                "samples. Change one of them."
            )
        if self.channels is not None:
            self.channels = channel_names(self.channels, "data.channels")
            if self.task != "sleep":
                raise UserError("data.channels is for sleep. Name one lead in data.channel.")
        if self.inputs is not None:
            inputs = inputs_named(self.inputs, "data.inputs")
            self.inputs = [one.name if one else None for one in inputs]
            if self.task != "sleep":
                raise UserError("data.inputs is for sleep. Name one lead in data.channel.")
            if self.channels is not None:
                raise UserError("data.channels and data.inputs both name the signals. Give one.")
        if self.subjects is not None:
            names = self.subjects if isinstance(self.subjects, list) else [self.subjects]
            self.subjects = [str(name) for name in names]

    @property
    @abstractmethod
    def class_names(self) -> tuple[str, ...]:
        """The names of the classes, in the order of their labels."""

    @abstractmethod
    def find(self, cache_dir: Path) -> Listing:
        """List the recordings, without reading their signals.

        Parameters
        ----------
        cache_dir
            Where to keep files that must be downloaded or made.

        Returns
        -------
        Listing
            The recordings of the subjects that `chosen_subjects` returns.
        """

    @abstractmethod
    def read_labels(self, source: Source, signal: Timeline) -> Intervals:
        """Read one recording's labels.

        Parameters
        ----------
        source
            One of the recordings that `find` listed.
        signal
            The start and length of its signal.

        Returns
        -------
        Intervals
            Each named by one of `class_names`, in seconds from the signal's start.
        """

    def read_signal(self, source: Source) -> Recording:
        """Read one recording's channel.

        Parameters
        ----------
        source
            One of the recordings that `find` listed.

        Returns
        -------
        Recording
            The channel at its own rate. It is resampled afterwards, and cached by `signal_key`.
        """
        return read_recording(source.path, source.channel or self.channel, SIGNAL_KINDS[self.task])

    def signal_key(self, source: Source) -> list[object]:
        """Return everything that shapes what `read_signal` returns, as the cache's key."""
        files = map(identity, files_of(source.path))
        return [type(self).__name__, *files, source.channel or self.channel, self.task]

    @property
    def input_list(self) -> list[Input | None]:
        """The inputs under `data.inputs`, or nothing if the one channel is read as usual."""
        return [Input.named(name) if name else None for name in self.inputs or []]

    def wanted_for(self, one: Input, preferred: Sequence[str] = ()) -> Wanted:
        """Return what to read as one input. `preferred` are a tested model's channels of it."""
        if one.is_any_of_its_kind and one.kind == EEG and self.channel is not None:
            return None
        if not one.is_any_of_its_kind and (one.kind == OTHER or not preferred):
            return one.name
        usual = names_in(self.channel) if one.kind == EEG else self.usual_channels.get(one.kind, ())
        return OfKind(one.kind, (*preferred, *usual))

    def prefer_inputs(self, channels: Sequence[Sequence[str]]) -> None:
        """Say which channels to try first for each input. Another of its kind is the next best."""
        self.preferred_inputs = channels

    def prefer_channels(self, channels: list[str]) -> None:  # noqa: B027
        """Say which channels to read where the user names none and a file offers several."""

    def check_signal(self, samples: Samples) -> None:  # noqa: B027
        """Raise `UnusableRecordingError` if the signal is not what the task needs."""

    def grid_offset_s(self, intervals: Intervals) -> float:
        """Return where the first window starts, in seconds from the signal's start."""
        return 0.0

    def trimmed(
        self, source: Source, labels: Labels, onsets_s: NDArray[np.float64], signal: Timeline
    ) -> Labels:
        """Return `labels` with the windows that the protocol leaves out unscored.

        `labels` and `onsets_s` have the shape (windows,).
        """
        return labels

    @property
    def protocol(self) -> str:
        """A line on how the recordings become labelled windows, for reports."""
        return f"{len(self.class_names)} classes, {self.window_s:g} s windows"

    def existing_root(self) -> Path:
        """Return `data.root` as a path, or raise `UserError` if it is no folder."""
        root = Path(str(self.root)).expanduser()
        if not root.is_dir():
            raise UserError(f"data.root={self.root} is not a folder. Give the recordings' folder.")
        return root

    def beside_root(self, name: str) -> Path:
        """Return the path of a file that is named from the working folder or from `data.root`."""
        path = Path(name).expanduser()
        inside = self.existing_root() / path if self.root else path
        return inside if inside.exists() and not path.exists() else path

    def chosen_subjects(self, known: set[str]) -> set[str]:
        """Return `data.subjects`, each checked to be among `known`, or else all of `known`."""
        for subject in self.subjects or []:
            if subject not in known:
                raise UserError(
                    f"data.subjects names '{subject}', who is not in data={self.name}. "
                    f"{suggest(subject, sorted(known))}"
                )
        return set(self.subjects or known)


def files_under(root: Path) -> list[Path]:
    """Return every file below `root`, sorted. Links are followed, and hidden files skipped."""
    files = []
    seen = set()
    folders = [root]
    while folders:
        folder = folders.pop()
        if folder.resolve() in seen:
            continue
        seen.add(folder.resolve())
        for path in sorted(folder.iterdir()):
            if path.name.startswith((".", "~$", "__MACOSX")):
                continue
            if path.is_dir():
                folders.append(path)
            else:
                files.append(path)
    return sorted(files)

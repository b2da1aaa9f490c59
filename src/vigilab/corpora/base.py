"""What every corpus tells the rest of vigilab."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError, check_number, suggest
from vigilab.labels.intervals import Intervals, Labels
from vigilab.signals.channels import Wanted
from vigilab.signals.read import SIGNAL_KINDS, files_of, read_recording
from vigilab.signals.recording import Recording, Samples, Timeline
from vigilab.signals.vote import channel_names
from vigilab.system.files import identity

ORIGINS = ("user-supplied", "real", "stand-in", "simulated")


@dataclass(frozen=True)
class Source:
    """The files behind one recording.

    Attributes
    ----------
    other_label_paths
        Further files of its name that may hold its labels.
    near_matches
        Label files that belong to no recording, and whose names are like its own.
    lights_off_clock_s
        In seconds since midnight, where the user or the label file gives it.
    """

    name: str
    subject: str
    path: Path
    label_path: Path | None = None
    channel: str | None = None
    other_label_paths: tuple[Path, ...] = ()
    near_matches: tuple[str, ...] = ()
    lights_off_clock_s: float | None = None


@dataclass
class Listing:
    """A corpus's recordings.

    Attributes
    ----------
    origin
        "real", "stand-in", "simulated" or "user-supplied". Every figure is shown with it.
    excluded
        The reason for each recording that is left out.
    published_windows
        What the count must come to, if the corpus is whole and read as it was for that total.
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
    """The settings under `data.`, and the reading that they steer."""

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

    task: ClassVar[str]
    one_label_a_file: ClassVar[bool] = False
    """Then a subject needs a file of each class, and a window's place would betray its label."""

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
        if self.subjects is not None:
            names = self.subjects if isinstance(self.subjects, list) else [self.subjects]
            self.subjects = [str(name) for name in names]

    @property
    @abstractmethod
    def class_names(self) -> tuple[str, ...]: ...

    @abstractmethod
    def find(self, cache_dir: Path) -> Listing:
        """List the recordings, fetching or making their files under `cache_dir` if need be."""

    @abstractmethod
    def read_labels(self, source: Source, signal: Timeline) -> Intervals:
        """Intervals named by class, on the signal's clock."""

    def read_signal(self, source: Source) -> Recording:
        return read_recording(source.path, source.channel or self.channel, SIGNAL_KINDS[self.task])

    def signal_key(self, source: Source) -> list[object]:
        """Everything that shapes what `read_signal` returns."""
        return [
            type(self).__name__,
            *map(identity, files_of(source.path)),
            source.channel or self.channel,
            self.task,
        ]

    def prefer_channels(self, channels: list[str]) -> None:  # noqa: B027
        """Say which channels to read where the user names none and a file offers several."""

    def check_signal(self, samples: Samples) -> None:  # noqa: B027
        """Raise `UnusableRecordingError` if the signal is not what the task needs."""

    def grid_offset_s(self, intervals: Intervals) -> float:
        """Where the first window starts."""
        return 0.0

    def trimmed(
        self, source: Source, labels: Labels, onsets_s: NDArray[np.float64], signal: Timeline
    ) -> Labels:
        """Unscore the windows that the protocol leaves out."""
        return labels

    @property
    def protocol(self) -> str:
        return f"{len(self.class_names)} classes, {self.window_s:g} s windows"

    def existing_root(self) -> Path:
        root = Path(str(self.root)).expanduser()
        if not root.is_dir():
            raise UserError(f"data.root={self.root} is not a folder. Give the recordings' folder.")
        return root

    def beside_root(self, name: str) -> Path:
        """A file that the user names from here, or from `data.root`."""
        path = Path(name).expanduser()
        inside = self.existing_root() / path if self.root else path
        return inside if inside.exists() and not path.exists() else path

    def chosen_subjects(self, known: set[str]) -> set[str]:
        for subject in self.subjects or []:
            if subject not in known:
                raise UserError(
                    f"data.subjects names '{subject}', who is not in data={self.name}. "
                    f"{suggest(subject, sorted(known))}"
                )
        return set(self.subjects or known)


def files_under(root: Path) -> list[Path]:
    """Every file below `root`, also through linked folders, except hidden ones."""
    found: list[Path] = []
    seen, folders = set(), [root]
    while folders:
        folder = folders.pop()
        if (real := folder.resolve()) in seen:
            continue
        seen.add(real)
        for path in sorted(folder.iterdir()):
            if not path.name.startswith((".", "~$", "__MACOSX")):
                (folders if path.is_dir() else found).append(path)
    return sorted(found)

"""Corpora that are simulated into the cache, as EDF+ files that say what they are."""

import datetime
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from vigilab.corpora.base import Corpus, Listing, Source
from vigilab.errors import UserError, check_number
from vigilab.system.files import atomic, digest

START = datetime.time(23, 0)
_SIMULATOR_VERSION = 1
_EQUIPMENT = "vigilab-simulator"


@dataclass(kw_only=True)
class SimulatedCorpus(Corpus):
    """`n_subjects` people, simulated from `seed`. A subclass writes the files of one."""

    n_subjects: int = 10
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("data.n_subjects", self.n_subjects, 1, whole=True)
        check_number("data.seed", self.seed, 0, whole=True)
        if self.root is not None:
            raise UserError(
                f"data={self.name} simulates its own recordings and reads no data.root. Add "
                "data=folder for your own files, or the corpus's name, such as data=sleepedf_sc."
            )

    @property
    @abstractmethod
    def extent(self) -> tuple[object, ...]:
        """The settings that say how much is simulated for a subject."""

    @abstractmethod
    def write_subject(self, stem: Path, rng: np.random.Generator) -> None:
        """Write one subject's files, with names that begin with `stem` and a dash."""

    def write(self, folder: Path) -> None:
        """Simulate every subject into `folder`."""
        for subject in range(self.n_subjects):
            # The id carries the seed, since another seed makes other people.
            name = f"sim{subject:02d}" + (f"s{self.seed}" if self.seed else "")
            self.write_subject(folder / name, np.random.default_rng([self.seed, subject]))

    def find(self, cache_dir: Path) -> Listing:
        key = digest(_SIMULATOR_VERSION, self.n_subjects, *self.extent, self.seed)
        folder = cache_dir / "simulated" / f"{self.task}-{key}"
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_name(f".{folder.name}.lock")):
            if not folder.exists():
                with atomic(folder) as scratch:
                    scratch.mkdir()
                    self.write(scratch)
        tables = {path.stem: path for path in folder.glob("*.csv")}
        owners = {path: path.stem.split("-")[0] for path in sorted(folder.glob("*.edf"))}
        subjects = self.chosen_subjects(set(owners.values()))
        sources = [
            Source(path.stem, subject, path, tables.get(path.stem))
            for path, subject in owners.items()
            if subject in subjects
        ]
        return Listing(sources, "simulated", f"recordings from vigilab's {self.task} simulator")


def write_simulated(
    path: Path,
    microvolts: NDArray[np.float64],
    rate: int,
    channel: str,
    annotations: Sequence[edfio.EdfAnnotation] = (),
    further: Mapping[str, NDArray[np.float64]] | None = None,
) -> None:
    """Write `microvolts`, of shape (samples,), as an EDF+ file that is marked as simulated.

    `further` holds more channels of the same rate, by name.
    """
    signals = {channel: microvolts, **(further or {})}
    edfio.Edf(
        [
            edfio.EdfSignal(samples, rate, label=label, physical_dimension="uV")
            for label, samples in signals.items()
        ],
        recording=edfio.Recording(startdate=datetime.date(2000, 1, 1), equipment_code=_EQUIPMENT),
        starttime=START,
        data_record_duration=10,
        annotations=annotations,
    ).write(path)


def is_simulated(path: Path) -> bool:
    """Say whether the file's header has the mark of `write_simulated`."""
    try:
        with path.open("rb") as file:
            return _EQUIPMENT.encode() in file.read(168)
    except OSError:
        return False

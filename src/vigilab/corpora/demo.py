"""Simulated nights, written as EDF+ and read like any others."""

from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from vigilab.corpora import sleep_simulator
from vigilab.corpora.base import Listing, Source
from vigilab.corpora.simulated import START, ensure_folder, write_simulated
from vigilab.corpora.sleep import SleepCorpus
from vigilab.errors import UserError, check_number
from vigilab.files import digest

_SIMULATOR_VERSION = 1


@dataclass(kw_only=True)
class Demo(SleepCorpus):
    n_subjects: int = 10
    nights: int = 1
    hours: float = 4
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("data.n_subjects", self.n_subjects, 1, whole=True)
        check_number("data.nights", self.nights, 1, whole=True)
        check_number("data.hours", self.hours, 0.1)
        check_number("data.seed", self.seed, 0, whole=True)
        if self.root is not None:
            raise UserError(
                "data=demo simulates its own nights and reads no data.root. Add data=folder for "
                "your own files, or the corpus's name, such as data=sleepedf_sc."
            )

    def find(self, cache_dir: Path) -> Listing:
        key = digest(_SIMULATOR_VERSION, self.n_subjects, self.nights, self.hours, self.seed)
        folder = cache_dir / "simulated" / f"sleep-{key}"
        ensure_folder(folder, self.write)
        sources = [Source(p.stem, p.stem.split("-")[0], p) for p in sorted(folder.glob("*.edf"))]
        subjects = self.chosen_subjects({source.subject for source in sources})
        sources = [source for source in sources if source.subject in subjects]
        return Listing(sources, "simulated", "nights from vigilab's sleep simulator")

    def write(self, folder: Path) -> None:
        """Simulate the nights into `folder`."""
        window_s = sleep_simulator.WINDOW_S
        for subject in range(self.n_subjects):
            rng = np.random.default_rng([self.seed, subject])
            sleeper = sleep_simulator.Sleeper.draw(rng)
            # The id carries the seed, since another seed makes other people.
            name = f"sim{subject:02d}" + (f"s{self.seed}" if self.seed else "")
            for night in range(1, self.nights + 1):
                stages = sleep_simulator.simulate_stages(round(self.hours * 3600 / window_s), rng)
                write_simulated(
                    folder / f"{name}-night{night}.edf",
                    sleep_simulator.simulate_eeg(stages, sleeper, rng),
                    sleep_simulator.RATE,
                    "EEG Fpz-Cz",
                    [
                        edfio.EdfAnnotation(index * window_s, window_s, f"Sleep stage {stage}")
                        for index, stage in enumerate(stages)
                    ],
                )

    def lights_off_clock_s(self, source: Source) -> float:
        return 3600 * START.hour

"""Simulated nights, written as EDF+ and read like any others."""

from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from vigilab.corpora.base import Source
from vigilab.corpora.simulated import sleep_simulator
from vigilab.corpora.simulated.base import START, SimulatedCorpus, write_simulated
from vigilab.corpora.sleep import SleepCorpus
from vigilab.errors import check_number
from vigilab.signals.kinds import EEG

_EOG, _EMG = "EOG horizontal", "EMG submental"


@dataclass(kw_only=True)
class Demo(SleepCorpus, SimulatedCorpus):
    """`nights` simulated nights of `hours` for each subject.

    The nights have an EOG and an EMG only if `inputs` asks for one. The EEG is the same either way.
    """

    nights: int = 1
    hours: float = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("data.nights", self.nights, 1, whole=True)
        check_number("data.hours", self.hours, 0.1)

    @property
    def extent(self) -> tuple[object, ...]:
        channels = (_EOG, _EMG) if self._has_eog_and_emg else ()
        return self.nights, self.hours, *channels

    @property
    def _has_eog_and_emg(self) -> bool:
        return any(one and one.kind != EEG for one in self.input_list)

    def write_subject(self, stem: Path, rng: np.random.Generator) -> None:
        sleeper = sleep_simulator.Sleeper.draw(rng)
        window_s = sleep_simulator.WINDOW_S
        for night in range(1, self.nights + 1):
            stages = sleep_simulator.simulate_stages(round(self.hours * 3600 / window_s), rng)
            eeg = sleep_simulator.simulate_eeg(stages, sleeper, rng)
            annotations = [
                edfio.EdfAnnotation(index * window_s, window_s, f"Sleep stage {stage}")
                for index, stage in enumerate(stages)
            ]
            path = stem.with_name(f"{stem.name}-night{night}.edf")
            further = {}
            if self._has_eog_and_emg:
                (apart,) = rng.spawn(1)  # drawing from `rng` would change the next night's EEG
                further[_EOG] = sleep_simulator.simulate_eog(stages, eeg, apart)
                further[_EMG] = sleep_simulator.simulate_emg(stages, apart)
            write_simulated(path, eeg, sleep_simulator.RATE, "EEG Fpz-Cz", annotations, further)

    def lights_off_clock_s(self, source: Source) -> float:
        return 3600 * START.hour

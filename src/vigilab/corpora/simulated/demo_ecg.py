"""Simulated ECG sessions, written as EDF with interval tables and read like any others."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vigilab.corpora.simulated import ecg_simulator
from vigilab.corpora.simulated.base import SimulatedCorpus, write_simulated
from vigilab.corpora.stress import StressCorpus
from vigilab.errors import check_number
from vigilab.labels.states import STATES
from vigilab.system.files import write_csv

_BLOCKS = 4


@dataclass(kw_only=True)
class DemoEcg(StressCorpus, SimulatedCorpus):
    """One simulated session of `minutes` for each subject."""

    minutes: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("data.minutes", self.minutes, 2, whole=True)

    @property
    def extent(self) -> tuple[object, ...]:
        return (self.minutes,)

    def write_subject(self, stem: Path, rng: np.random.Generator) -> None:
        """Write a session in which rest and stress take turns, twice."""
        heart = ecg_simulator.Heart.draw(rng)
        duration_s = 60 * self.minutes
        block_s = duration_s // _BLOCKS
        beats = ecg_simulator.simulate_beats(np.arange(duration_s) // block_s % 2 == 1, heart, rng)
        ecg = ecg_simulator.simulate_ecg(beats, duration_s, heart, rng)
        path = stem.with_name(f"{stem.name}-session.edf")
        write_simulated(path, ecg, ecg_simulator.RATE, "ECG")
        rows = [(block * block_s, block_s, STATES[block % 2]) for block in range(_BLOCKS)]
        write_csv(path.with_suffix(".csv"), ("onset_s", "duration_s", "label"), rows)

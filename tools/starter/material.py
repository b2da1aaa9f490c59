"""The real material: band powers of Sleep-EDF's nights, and UCDDB's wake and N3."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from vigilab.corpora.published.sleepedf import all_nights
from vigilab.labels.intervals import UNSCORED
from vigilab.labels.stages import STAGES
from vigilab.networks.bandnet import BandPowers
from vigilab.networks.base import Shape
from vigilab.signals.conditioning import cut_windows, resample, robust_level
from vigilab.signals.read import read_recording

SHAPE = Shape(5, 100, 30)
W, N1, N2, N3, REM = range(5)
_CODES = {"W": W, "1": N1, "2": N2, "3": N3, "4": N3, "R": REM}


@dataclass(frozen=True, eq=False)
class Night:
    """One recording's features and labels, with a row for each window.

    `features` has the five log band powers, and the bursts too where there was a signal.
    """

    subject: str
    features: NDArray[np.float32]
    labels: NDArray[np.int64]
    fingerprint: str = ""


def sleep_edf(data: Path, powers_file: str = "band_powers.npz") -> list[Night]:
    """Return each night's measured windows, from half an hour before sleep to as long after.

    `powers_file` chooses the channel, which is by default Fpz-Cz.
    """
    rows = defaultdict(list)
    with (data / "sleep-edf" / "annotations.csv").open() as file:
        for row in csv.DictReader(file):
            rows[row["record"]].append(row)
    nights = []
    for name, powers in np.load(data / "sleep-edf" / powers_file).items():
        labels = np.full(len(powers), UNSCORED, np.int64)
        for row in rows[name]:
            first, length = int(row["onset_s"]) // 30, int(row["duration_s"]) // 30
            labels[first : first + length] = _CODES.get(row["annotation"][-1], UNSCORED)
        kept = np.isfinite(powers).all(axis=1) & (labels != UNSCORED)
        subject = all_nights()[name].subject
        nights.append(Night(subject, powers[kept].astype(np.float32), labels[kept]))
    return nights


def wake_and_n3(data: Path) -> list[Night]:
    """Return UCDDB's real central EEG, less the windows where the amplifier was at its rail."""
    nights = []
    for path in sorted((data / "ucddb" / "wake-n3").glob("*.edf")):
        recording = read_recording(path, None, "EEG")
        samples = resample(recording, SHAPE.rate)
        windows = robust_level(samples, SHAPE.rate).apply(cut_windows(samples, SHAPE.rate, 30))
        features = BandPowers(SHAPE)(torch.from_numpy(windows)).numpy()
        stages = path.with_suffix(".txt").read_text().split()
        labels = np.array([STAGES[5].index(stage) for stage in stages])
        live = features[:, 1] > np.median(features[:, 1]) - 3
        nights.append(Night(path.stem, features[live], labels[live], recording.fingerprint))
    return nights

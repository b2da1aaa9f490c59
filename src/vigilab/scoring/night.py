"""A scored recording as its page shows it, whether it was just scored or is read from its files."""

import csv
import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.evaluation.doubt import doubt_of
from vigilab.labels.hypnogram import Hypnogram
from vigilab.labels.lights import Bound, Lights
from vigilab.labels.stages import NO_STAGE
from vigilab.scoring.overview.spectrogram import Spectrogram
from vigilab.scoring.scored import Scored, windows_that_differ
from vigilab.signals import conditioning
from vigilab.signals.quality import find_faults
from vigilab.signals.recording import Mask, Recording, Samples, Start, Values
from vigilab.signals.vote import empty_windows

_SPECTROGRAM_RATE = 100


@dataclass(frozen=True, eq=False)
class Night:
    """A model's results for one recording, without the model.

    Attributes
    ----------
    summary
        The content of its JSON file.
    stages
        The model's class for each window, with "?" where the signal is empty or loose.
    probabilities
        The model's answer, (windows, classes). It is zero for a loose electrode's windows.
    labels, members
        The classes that a file of labels gives, and those of each member of a vote.
    windows, rate
        The signal for the spectrogram, (windows, samples), and its samples a second.
    heart_rate_bpm
        For stress, each window's heart rate, with NaN where it has none.
    """

    name: str
    summary: dict[str, Any]
    start: Start | None
    duration_s: float
    onsets_s: Values
    stages: list[str]
    probabilities: Samples
    doubt: Values
    flags: dict[str, Mask]
    labels: list[str] | None
    members: dict[str, list[str]]
    windows: Samples
    rate: float
    heart_rate_bpm: Values | None = None

    @classmethod
    def of(cls, scored: Scored) -> "Night":
        """Take the results of a recording that was just scored."""
        return cls(
            name=Path(scored.name).name,
            summary=scored.summary(),
            start=scored.recording.start,
            duration_s=scored.recording.duration_s,
            onsets_s=scored.onsets_s,
            stages=scored.usable,
            probabilities=scored.probabilities * ~np.reshape(scored.loose, (-1, 1)),
            doubt=scored.doubt,
            flags=scored.flags,
            labels=scored.expert,
            members={name: member.usable for name, member in scored.members.items()},
            windows=scored.windows,
            rate=scored.card.rate,
            heart_rate_bpm=scored.heart.get("heart_rate_bpm"),
        )

    @classmethod
    def stored(cls, summary: dict[str, Any], table: bytes, recording: Recording) -> "Night":
        """Read the results again from the JSON file's content, the CSV file's and the signal."""
        rows = list(csv.DictReader(io.StringIO(table.decode())))
        classes, window_s = list(summary["statistics"]["minutes"]), summary["window_s"]
        onsets_s = np.array([row["onset_s"] for row in rows], float)
        probabilities = np.array([[row[f"p_{name}"] for name in classes] for row in rows], float)
        flags = {
            flag: np.array([flag in row["flags"].split(";") for row in rows])
            for flag in summary["flagged_windows"]
        }
        predicted = np.array([row["predicted"] for row in rows])
        loose = predicted == NO_STAGE
        # The files do not say which of the flagged windows are mostly empty.
        empty = flags["flat"] | flags["missing"]
        if empty.any():
            empty &= empty_windows(find_faults(recording), onsets_s, window_s)
        if "doubt" in rows[0]:
            doubt = np.array([row["doubt"] for row in rows], float)
        else:
            doubt = doubt_of(probabilities, empty | loose)
        return cls(
            name=Path(summary["file"]).name,
            summary=summary,
            start=recording.start,
            duration_s=recording.duration_s,
            onsets_s=onsets_s,
            stages=np.where(empty, NO_STAGE, predicted).tolist(),
            probabilities=(probabilities * ~loose[:, None]).astype(np.float32),
            doubt=doubt,
            flags=flags,
            labels=[row["label"] for row in rows] if "label" in rows[0] else None,
            members={
                name: np.where(empty | loose, NO_STAGE, member["predicted"]).tolist()
                for name, member in summary.get("members", {}).items()
            },
            windows=_scaled_windows(recording, onsets_s, window_s),
            rate=_SPECTROGRAM_RATE,
        )

    @property
    def classes(self) -> list[str]:
        return list(self.summary["statistics"]["minutes"])

    @property
    def window_s(self) -> float:
        return self.summary["window_s"]

    @property
    def is_sleep(self) -> bool:
        return "total_sleep_min" in self.summary["statistics"]

    @property
    def lights(self) -> Lights | None:
        """The time in bed as it was scored. A stress recording has none."""
        if not (bed := self.summary["time_in_bed"]):
            return None
        ends = (Bound(bed[f"lights_{end}_s"], bed[f"lights_{end}_from"]) for end in ("off", "on"))
        return Lights(*ends)

    @cached_property
    def spectrogram(self) -> Spectrogram:
        return Spectrogram.of(self.windows, self.rate, np.equal(self.stages, NO_STAGE))

    def unlike(self, stages: list[str]) -> Mask:
        """Return where other stages differ from the model's, and both are classes."""
        return windows_that_differ(self.stages, stages)

    @property
    def members_differ(self) -> Mask:
        return windows_that_differ(*self.members.values())

    def sleep_statistics(self, stages: list[str], lights: Lights) -> dict[str, Any]:
        """Compute the statistics of any stages of these windows, over a time in bed."""
        in_bed = np.array(stages)[lights.in_bed(self.onsets_s, self.window_s)]
        return Hypnogram(tuple(in_bed.tolist()), self.window_s, tuple(self.classes)).statistics()


def labeller_in(summary: dict[str, Any]) -> str:
    """Say who wrote the labels with which a night's JSON file compares the model."""
    account = summary.get("labels") or {}
    return account.get("labeller") or ("other program" if account.get("by_program") else "expert")


def _scaled_windows(recording: Recording, onsets_s: Values, window_s: float) -> Samples:
    samples = conditioning.resample(recording, _SPECTROGRAM_RATE)
    samples = conditioning.robust_level(samples, _SPECTROGRAM_RATE).apply(samples)
    # At this rate, a last window that is only just complete may lack a sample.
    samples = np.pad(samples, (0, _SPECTROGRAM_RATE))
    windows = conditioning.cut_windows(samples, _SPECTROGRAM_RATE, window_s, onsets_s[0])
    return windows[: len(onsets_s)]

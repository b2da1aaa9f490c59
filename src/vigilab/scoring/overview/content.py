"""What the overview shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.reports.look import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from vigilab.scoring.night import Night, labeller_in
from vigilab.scoring.overview.spectrogram import Spectrogram
from vigilab.scoring.reviewed import Review
from vigilab.signals.quality import runs_of
from vigilab.signals.recording import Mask, Samples, Values

POWER_TITLE = "Relative power (dB)"
HEART_TITLE = "Heart rate (bpm)"
MINUTES_TITLE = "Minutes from the start of the recording"

_FILLS = {
    5: (ORANGE, PURPLE, SKY, BLUE, GREEN),
    6: (ORANGE, PURPLE, SKY, BLUE, "#000000", GREEN),
    2: (SKY, RED),
}
_LONGEST_TITLE = 15
_USUAL_BPM = (60, 100)
_MARGIN_BPM = 5
_MOST_HOURS_IN_MINUTES = 2

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class HeartRate:
    """The beats a minute of each window, with NaN where there is no usable heartbeat."""

    bpm: Values

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the axis."""
        measured = self.bpm[np.isfinite(self.bpm)]
        if not len(measured):
            return _USUAL_BPM
        return float(measured.min()) - _MARGIN_BPM, float(measured.max()) + _MARGIN_BPM


@dataclass(frozen=True, eq=False)
class Overview:
    """Everything that the overview draws. Times are hours from the recording's start.

    Parameters
    ----------
    edges_h
        The edges of the windows, as (windows + 1,).
    clock_s
        When the recording starts, in seconds since midnight, if that is known.
    fills
        Each class's colour.
    traces
        The title, stages and colour of each hypnogram.
    out_of_bed
        The spans before lights off and after lights on.
    probabilities
        The model's probabilities, as (windows, classes).
    signal
        The signal's power in each window, or for stress its heart rate.
    flags
        The spans that have each fault, those in which a vote's members differ, and those that a
        person decided.
    differences
        For each of `traces`, the spans in which a member, or the review, differs from the model.
    """

    edges_h: NDArray[np.float64]
    clock_s: float | None
    fills: dict[str, str]
    traces: list[tuple[str, list[str], str]]
    out_of_bed: list[Span]
    probabilities: Samples
    signal: Spectrogram | HeartRate
    flags: dict[str, list[Span]]
    differences: list[list[Span]]

    @property
    def counts_minutes(self) -> bool:
        """Whether the time axis is in minutes, as suits an experiment without a clock."""
        is_short = bool(self.edges_h[-1] <= _MOST_HOURS_IN_MINUTES)
        return is_short and self.clock_s is None and isinstance(self.signal, HeartRate)

    @classmethod
    def of(cls, night: Night, review: Review | None = None) -> "Overview":
        """Gather what is drawn of a night, and of any review of it."""
        edges_h = np.append(night.onsets_s, night.onsets_s[-1] + night.window_s) / 3600
        lights = review.lights if review else night.lights
        out_s = [(0, lights.off.at_s), (lights.on.at_s, night.duration_s)] if lights else []

        def spans_of(mask: Mask) -> list[Span]:
            return [(edges_h[first], edges_h[end]) for first, end in runs_of(mask)]

        traces: list[tuple[str, list[str], str]] = []
        differences: list[list[Span]] = []
        masks = {name.replace("_", " "): mask for name, mask in night.flags.items()}
        if review:
            traces.append(("Reviewed", review.stages, GREEN))
            differences.append(spans_of(review.changed))
            masks["by a person"] = review.by_person
        if night.labels:
            traces.append((labeller_in(night.summary).capitalize(), night.labels, "black"))
            differences.append([])
        traces.append(("Vote" if night.members else "Model", night.stages, BLUE))
        differences.append([])
        for name, stages in night.members.items():
            title = name if len(name) <= _LONGEST_TITLE else f"...{name[3 - _LONGEST_TITLE :]}"
            traces.append((title, stages, GREY))
            differences.append(spans_of(night.unlike(stages)))
        if night.members:
            masks["members differ"] = night.members_differ
        bpm = night.heart_rate_bpm
        return cls(
            edges_h=edges_h,
            clock_s=night.start.clock_s if night.start else None,
            fills=dict(zip(night.classes, _FILLS[len(night.classes)], strict=True)),
            traces=traces,
            out_of_bed=[(first / 3600, end / 3600) for first, end in out_s if first < end],
            probabilities=night.probabilities,
            signal=night.spectrogram if bpm is None else HeartRate(bpm),
            flags={name: spans_of(mask) for name, mask in masks.items()},
            differences=differences,
        )

"""What the overview shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vigilab.reports.look import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from vigilab.scoring.scored import Scored
from vigilab.signals.quality import runs_of
from vigilab.signals.recording import Mask, Samples

POWER_TITLE = "Relative power (dB)"

_FILLS = {
    5: (ORANGE, PURPLE, SKY, BLUE, GREEN),
    6: (ORANGE, PURPLE, SKY, BLUE, "#000000", GREEN),
    2: (SKY, RED),
}
_TOP_HZ = 30
_SEGMENT_S = 4
_LONGEST_TITLE = 15

Span = tuple[float, float]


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
    decibels
        The spectrogram, as (windows, frequencies). It is NaN where a window is empty.
    decibel_range
        The ends of the spectrogram's colour scale.
    top_hz
        The spectrogram's highest frequency.
    flags
        The spans that have each fault, and for a vote those in which its members differ.
    differences
        For each of `traces`, the spans in which it is a member that differs from the vote.
    """

    edges_h: NDArray[np.float64]
    clock_s: float | None
    fills: dict[str, str]
    traces: list[tuple[str, list[str], str]]
    out_of_bed: list[Span]
    probabilities: Samples
    decibels: Samples
    decibel_range: Span
    top_hz: float
    flags: dict[str, list[Span]]
    differences: list[list[Span]]

    @classmethod
    def of(cls, scored: Scored) -> "Overview":
        """Gather what is drawn from a scored recording."""
        card, recording, lights = scored.card, scored.recording, scored.lights
        edges_h = np.append(scored.onsets_s, scored.onsets_s[-1] + card.window_s) / 3600
        expert = [(scored.labeller.capitalize(), scored.expert, "black")] if scored.expert else []
        out_s = [(0, lights.off.at_s), (lights.on.at_s, recording.duration_s)] if lights else []
        decibels, top_hz = _spectrogram(scored.windows, card.rate)
        live = decibels[~scored.empty]
        low, high = np.quantile(live, [0.02, 0.99]) if len(live) else (0, 1)
        decibels[scored.empty] = np.nan

        def spans_of(mask: Mask) -> list[Span]:
            return [(edges_h[first], edges_h[end]) for first, end in runs_of(mask)]

        traces = [*expert, ("Vote" if scored.members else "Model", scored.usable, BLUE)]
        differences: list[list[Span]] = [[] for _ in traces]
        masks = {name.replace("_", " "): mask for name, mask in scored.flags.items()}
        for name, member in scored.members.items():
            title = name if len(name) <= _LONGEST_TITLE else f"...{name[3 - _LONGEST_TITLE :]}"
            traces.append((title, member.usable, GREY))
            differences.append(spans_of(scored.unlike(member)))
        if scored.members:
            masks["members differ"] = scored.members_differ
        return cls(
            edges_h=edges_h,
            clock_s=recording.start.clock_s if recording.start else None,
            fills=dict(zip(card.classes, _FILLS[len(card.classes)], strict=True)),
            traces=traces,
            out_of_bed=[(first / 3600, end / 3600) for first, end in out_s if first < end],
            probabilities=scored.probabilities * ~np.reshape(scored.loose, (-1, 1)),
            decibels=decibels,
            decibel_range=(low, max(high, low + 1)),
            top_hz=top_hz,
            flags={name: spans_of(mask) for name, mask in masks.items()},
            differences=differences,
        )


def _spectrogram(windows: Samples, rate: float) -> tuple[Samples, float]:
    """Return each window's mean power over its 4 s segments, and the highest frequency kept.

    `windows` is (windows, samples). The power is in decibels, as (windows, frequencies).
    """
    size = min(round(_SEGMENT_S * rate), windows.shape[1])
    hz = np.fft.rfftfreq(size, 1 / rate)
    hz = hz[hz <= _TOP_HZ]
    taper = np.hanning(size).astype(np.float32)
    columns = []
    for part in np.array_split(windows, len(windows) // 256 + 1):
        segments = part[:, : part.shape[1] // size * size].reshape(len(part), -1, size)
        spectra = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
        columns.append((np.abs(spectra[..., : len(hz)]) ** 2).mean(axis=1))
    return 10 * np.log10(np.concatenate(columns) + 1e-20), hz[-1]

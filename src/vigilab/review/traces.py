"""The signals that a reviewer sees, and each window of them through a scorer's filters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import (
    ChannelError,
    OfKind,
    UnclearChannelError,
    Wanted,
    kind_of,
    staging_derivations,
)
from vigilab.signals.conditioning import robust_level
from vigilab.signals.kinds import EEG, EMG, EOG, KINDS
from vigilab.signals.quality import is_envelope
from vigilab.signals.read import describe_signal, read_recording
from vigilab.signals.recording import Recording, Samples

BANDS_HZ = {EEG: (0.3, 35), EOG: (0.3, 35), EMG: (10, 100)}
"""The AASM's filters for the screen."""

_HALF_LANE_UV = {EEG: 100, EOG: 150, EMG: 50}
_SPREADS_UV = {EEG: (2, 300), EOG: (2, 500), EMG: (0.2, 200)}  # beyond these, the unit is wrong
_HALF_LANE_IN_SPREADS = 6
_MOST_SHOWN = {EEG: 6, EOG: 2, EMG: 1}
_MARGIN_S = 8  # the 0.3 Hz filter has settled by then
_NOTCH_HALF_WIDTH_HZ = 1


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel on the screen.

    At a gain of 1, its lane spans `half_lane` to either side of `centre`. `has_microvolts` says
    whether its unit can be believed.
    """

    recording: Recording
    kind: str
    has_microvolts: bool
    centre: float
    half_lane: float

    @classmethod
    def of(cls, recording: Recording, kind: str) -> "Trace":
        """Choose a channel's scale: the usual one in microvolts, or else one that fits it."""
        if is_envelope(recording.rate):
            finite = recording.samples[np.isfinite(recording.samples)]
            low, high = np.quantile(finite, [0.01, 0.99]) if len(finite) else (0, 0)
            return cls(recording, kind, False, float(low + high) / 2, float(high - low) * 0.6 or 1)
        onsets_s = np.linspace(0, max(recording.duration_s - 30, 0), 16)
        excerpts = [filtered(recording, onset_s, 30, BANDS_HZ.get(kind)) for onset_s in onsets_s]
        level = robust_level(np.nan_to_num(np.concatenate(excerpts)), recording.rate)
        least, most = _SPREADS_UV.get(kind, (0, 0))
        if recording.unit == "uV" and least <= level.scale <= most:
            return cls(recording, kind, True, 0, _HALF_LANE_UV[kind])
        return cls(recording, kind, False, 0, _HALF_LANE_IN_SPREADS * level.scale)

    def window(self, onset_s: float, window_s: float, is_filtered: bool, notch_hz: int) -> Samples:
        """Return a window's samples about their centre, with NaN where they are missing."""
        if is_envelope(self.recording.rate):
            return _excerpt(self.recording, onset_s, window_s) - np.float32(self.centre)
        band = BANDS_HZ.get(self.kind) if is_filtered else None
        return filtered(self.recording, onset_s, window_s, band, notch_hz)

    def as_json(self, window_s: float) -> dict[str, Any]:
        rate = self.recording.rate
        return {
            "name": self.recording.channel or self.kind.upper(),
            "kind": self.kind,
            "rate": rate,
            "samples": round(window_s * rate),
            "is_envelope": is_envelope(rate),
            "has_microvolts": self.has_microvolts,
            "half_lane": self.half_lane,
        }


def filtered(
    recording: Recording,
    onset_s: float,
    window_s: float,
    band_hz: tuple[float, float] | None,
    notch_hz: int = 0,
) -> Samples:
    """Return one window through Butterworth filters that shift no wave, and less its offset.

    Each edge of the band is at -3 dB. This needs no SciPy, which would double the time to start.
    """
    samples = _excerpt(recording, onset_s - _MARGIN_S, window_s + 2 * _MARGIN_S).astype(float)
    first = round(onset_s * recording.rate) - round((onset_s - _MARGIN_S) * recording.rate)
    window = slice(first, first + round(window_s * recording.rate))
    is_there, places = np.isfinite(samples), np.arange(len(samples))
    if not is_there[window].any():
        return samples[window].astype(np.float32)
    samples = np.interp(places, places[is_there], samples[is_there])
    if band_hz:  # with both ends at zero, the transform sees no step between them
        samples -= np.linspace(samples[0], samples[-1], len(samples))
    else:
        samples -= np.median(samples[window])
    hz = np.maximum(np.fft.rfftfreq(len(samples), 1 / recording.rate), 1e-9)
    gain = np.ones_like(hz)
    if band_hz:
        gain /= np.sqrt((1 + (band_hz[0] / hz) ** 4) * (1 + (hz / band_hz[1]) ** 8))
    if notch_hz:
        gain *= 1 - np.exp(-(((hz - notch_hz) / _NOTCH_HALF_WIDTH_HZ) ** 4))
    samples = np.fft.irfft(np.fft.rfft(samples) * gain, len(samples))
    return np.where(is_there, samples, np.nan)[window].astype(np.float32)


def _excerpt(recording: Recording, onset_s: float, duration_s: float) -> Samples:
    """Return a stretch of a recording, with NaN for what lies outside it."""
    first, size = round(onset_s * recording.rate), round(duration_s * recording.rate)
    inside = recording.samples[max(first, 0) : max(first + size, 0)]
    before = min(max(-first, 0), size)
    return np.pad(inside, (before, size - before - len(inside)), constant_values=np.nan)


def read_traces(
    path: Path, scored: Recording, others: Sequence[str], rate: float | None, show: Sequence[str]
) -> tuple[list[Trace], list[str]]:
    """Return the traces of a night in the order EEG, EOG, EMG, and warnings of any that is absent.

    They are the channels in `show`; or else `scored`, the `others` that the model read, and the
    file's usual ones.
    """
    recordings, warnings = [] if show else [scored], []
    asked: list[Wanted] = [*(show or others)]
    usual: list[Wanted] = []
    if not show:
        labels = [channel.name for channel in describe_signal(path, rate).channels]
        usual = [OfKind(EOG), OfKind(EMG), *staging_derivations(labels)] if labels[1:] else []
    for wanted in asked + usual:
        if isinstance(wanted, str) and wanted in usual and not _has_room_for(wanted, recordings):
            continue
        try:
            recording = read_recording(path, wanted, rate=rate)
        except UserError as error:
            is_only_absent = type(error) is ChannelError and wanted not in asked
            if not is_only_absent:
                is_unclear = isinstance(error, UnclearChannelError)
                reason = "name the chin's with --show" if is_unclear else error
                warnings.append(f"{getattr(wanted, 'kind', wanted)} is not shown: {reason}")
            continue
        if isinstance(wanted, OfKind) and kind_of(recording.channel) != wanted.kind:
            recording = replace(recording, channel=f"{wanted.kind}:{recording.channel}")
        if not any(_is_same(recording, other) for other in recordings):
            recordings.append(recording)
    recordings = recordings or [scored]
    traces = [Trace.of(recording, _kind(recording, scored)) for recording in recordings]
    return sorted(traces, key=lambda trace: (*KINDS, trace.kind).index(trace.kind)), warnings


def _is_same(one: Recording, other: Recording) -> bool:
    return one.channel == other.channel and one.fingerprint == other.fingerprint


def _has_room_for(name: str, recordings: list[Recording]) -> bool:
    names = [recording.channel for recording in recordings]
    n_of_its_kind = sum(kind_of(other) == kind_of(name) for other in names)
    return name not in names and n_of_its_kind < _MOST_SHOWN.get(kind_of(name), 0)


def _kind(recording: Recording, scored: Recording) -> str:
    """Return a channel's kind. The scored one is an EEG unless its name says otherwise."""
    kind = kind_of(recording.channel)
    return EEG if kind not in KINDS and recording.channel == scored.channel else kind

"""What can be scored: a path, an `mne.io.Raw`, an array with its rate, or a `Recording`."""

import importlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError, check_number
from vigilab.networks.saved.card import ModelCard
from vigilab.signals.channels import ChannelError, OfKind, Preferred, Wanted, kind_of
from vigilab.signals.formats.mne_raw import annotations_in, from_raw
from vigilab.signals.kinds import EMG
from vigilab.signals.read import SIGNAL_KINDS, read_recording, reader_of
from vigilab.signals.recording import Recording, check_size, to_microvolts

# These corpora's files need mending, which must be the same here as in training.
_CORPORA_WITH_QUIRKS = ("eegmat", "drivedb")
_FASTEST_ENVELOPE_HZ = 1


def as_recording(
    source: Any, card: ModelCard, channel: Wanted, rate: float | None, unit: str
) -> Recording:
    """Read one channel of anything that can be scored.

    With no channel named, take the model's own, or else the only EEG or ECG. A model for any EEG
    takes the most central of several. An electrode that is chosen so is read against its mastoid.
    """
    is_raw = hasattr(source, "ch_names")
    if not is_raw and not isinstance(source, str | os.PathLike):
        if isinstance(channel, OfKind):  # a lone signal stands for the model's first input
            if channel.kind != card.input_list[0].kind:
                raise ChannelError("an array holds only one signal")
            channel = None
        if isinstance(source, Recording):
            return source
        return _from_array(source, rate, unit, channel)
    if is_raw and rate is not None:
        raise UserError("rate is for an array or a text file; a Raw has its own. Leave it out.")
    return _read(source, card, channel or Preferred(card.channels, card.any_eeg), rate)


def events_in(source: Any) -> list[tuple[float, float, str]]:
    """Return a file's or a Raw's annotations as (seconds from the first sample, duration, text)."""
    if hasattr(source, "ch_names"):
        return [
            (float(note["onset"] - source.first_time), float(note["duration"]), note["description"])
            for note in source.annotations
        ]
    if not isinstance(source, str | os.PathLike):
        return []
    path = Path(source).expanduser()
    return list(annotations_in(path)) if reader_of(path) in ("edf", "mne") else []


def _read(source: Any, card: ModelCard, channel: Wanted, rate: float | None) -> Recording:
    signal_kind = SIGNAL_KINDS[card.task]
    if hasattr(source, "ch_names"):
        recording = from_raw(source, channel, signal_kind)
        return _as_envelope_again(recording) if kind_of(recording.channel) == EMG else recording
    path = Path(source).expanduser()
    if card.data in _CORPORA_WITH_QUIRKS:
        corpus = importlib.import_module(f"vigilab.corpora.published.{card.data}")
        if path.stem in corpus.RECORDS and path.suffix in corpus.SUFFIXES:
            return corpus.read_record(path, channel)
    if card.task == "stress":
        from vigilab.heart.ecg_or_rr import read_ecg_or_pulses

        return read_ecg_or_pulses(path, channel, rate)
    return read_recording(path, channel, signal_kind, rate)


def _as_envelope_again(emg: Recording) -> Recording:
    """Return an EMG at 1 Hz if it is an envelope, which MNE has raised to a Raw's rate."""
    steps = np.diff(emg.samples.astype(float))
    if len(steps) < 2 * emg.rate or not np.nanstd(steps) > 0:
        return emg
    # The typical frequency of the steps, which a drift does not move.
    hz = emg.rate / (2 * np.pi) * np.nanstd(np.diff(steps)) / np.nanstd(steps)
    if hz > _FASTEST_ENVELOPE_HZ:
        return emg
    seconds = np.round(np.arange(0, len(emg.samples) - 0.5, emg.rate)).astype(int)
    return replace(emg, samples=emg.samples[seconds], rate=1.0)


def _from_array(source: Any, rate: float | None, unit: str, channel: Wanted) -> Recording:
    if rate is None:
        raise UserError("An array needs its sampling rate. Add rate=<Hz>.")
    check_number("rate", float(rate), 1)
    samples = np.squeeze(source)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise UserError(
            f"The array has the shape {samples.shape}. Give one channel's numbers, in a row."
        )
    check_size("the array", "", rate, len(samples) / rate)
    factor, unit = to_microvolts(unit)
    return Recording((samples * factor).astype(np.float32), float(rate), str(channel or ""), unit)

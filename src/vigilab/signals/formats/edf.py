"""One channel of an EDF, EDF+ or BDF file, at its own rate."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.formats.edf_layout import EdfLayout
from vigilab.signals.kinds import type_of_sensor
from vigilab.signals.recording import ChannelInfo, Recording, SignalInfo, check_size, to_microvolts
from vigilab.tables.text import decode

_FLOAT32_MAX = float(np.finfo(np.float32).max)
_HYPNOGRAM = re.compile(r"hypno|stag(e|ing)", re.IGNORECASE)


def read_edf(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    """Read one channel, in microvolts if its unit is known.

    The arguments are those of `read_recording`.
    """
    layout = _signal_layout(path)
    labels = [layout.labels[index] for index in layout.signal_indices]
    types = [type_of_sensor(layout.transducer(index)) for index in layout.signal_indices]
    return read_channel(labels, partial(_read_signal, layout), channel, kind, path, types)


def describe_edf(path: Path) -> SignalInfo:
    """Return what an EDF or BDF file holds."""
    layout = _signal_layout(path)
    channels = [
        ChannelInfo(layout.labels[i], layout.rate(i), decode(layout.unit_bytes(i)))
        for i in layout.signal_indices
    ]
    name = "BDF" if layout.is_bdf else "EDF"
    if layout.header[193:197] in (b"DF+C", b"DF+D"):
        name += layout.header[195:197].decode()
    return SignalInfo(name, channels, layout.duration_s(layout.record_onsets_s()), layout.start())


def holds_signal(path: Path) -> bool:
    """Return False for a file of annotations, or of a hypnogram stored as a signal."""
    try:
        layout = EdfLayout.read(path)
    except UserError:
        return True  # reading it will report the damage
    return not all(_HYPNOGRAM.search(layout.labels[i]) for i in layout.signal_indices)


def _signal_layout(path: Path) -> EdfLayout:
    """Return the file's layout. Refuse a file that holds only annotations."""
    layout = EdfLayout.read(path)
    if not layout.signal_indices or layout.record_s == 0:
        raise UserError(f"{path} holds annotations and no signal. Give the signal's file.")
    return layout


def _read_signal(layout: EdfLayout, position: int) -> Recording:
    """Read the signal at a position among those that are not annotations, with NaN in its gaps."""
    index = layout.signal_indices[position]
    label, per_record = layout.labels[index], layout.samples_per_record[index]
    rate = layout.rate(index)
    onsets_s = layout.record_onsets_s()
    check_size(layout.path, label, rate, layout.duration_s(onsets_s))

    samples, unit = physical_samples(layout, index)
    notes = []
    if lost_s := layout.lost_s():
        notes.append(f"the file is cut short: its last {lost_s:g} s are lost")
    if onsets_s is not None:
        firsts = np.round(onsets_s * rate).astype(np.int64)
        spread = np.full(firsts[-1] + per_record, np.nan, np.float32)
        for first, record in zip(firsts, samples.reshape(-1, per_record), strict=True):
            spread[first : first + per_record] = record
        if (gaps_s := (len(spread) - len(samples)) / rate) > 0:
            notes.append(f"gaps between records (EDF+D) leave {gaps_s:g} s missing")
        samples = spread
    return Recording(samples, rate, label, unit, layout.start(), tuple(notes))


def physical_samples(layout: EdfLayout, index: int) -> tuple[NDArray[np.float32], str]:
    """Return one signal's physical values, end to end, and their unit: "uV" or "".

    They are float32, since float64 doubles the time and the memory.
    """
    factor, unit = to_microvolts(layout.unit_bytes(index).decode("latin-1"))
    try:
        low, high, digital_low, digital_high = layout.ranges(index)
        gain = (high - low) / (digital_high - digital_low)
        offset = high - gain * digital_high
    except (ValueError, ZeroDivisionError):
        gain = offset = 0.0
    if gain == 0 or not (abs(gain) * 2**23 + abs(offset)) * factor < _FLOAT32_MAX:
        raise UserError(
            f"{layout.path}: '{layout.labels[index]}' has no valid physical or digital range in "
            "the header. Choose another channel, or export the file again."
        )
    digital = layout.digital_samples(index)
    samples = np.multiply(digital, np.float32(gain * factor), dtype=np.float32)
    samples += np.float32(offset * factor)
    return samples.ravel(), unit

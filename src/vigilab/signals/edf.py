"""One channel of an EDF, EDF+ or BDF file, at its own rate."""

import math
import warnings
from pathlib import Path

import edfio
import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.edf_layout import EdfLayout
from vigilab.signals.recording import (
    Recording,
    Samples,
    check_size,
    to_microvolts,
)


def read_edf(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    """Read one channel, in microvolts if its unit is known.

    Parameters
    ----------
    channel
        A name, a derivation such as "C4-M1", or a list of them to try in order.
    kind
        "EEG" or "ECG": which channel to look for when none is named.
    """
    layout = EdfLayout.read(path)
    indices = layout.signal_indices
    if not indices or layout.record_s == 0:
        raise UserError(f"{path} holds annotations and no signal. Give the signal's file.")

    def read(position: int) -> Recording:
        return _read_signal(layout, position)

    return read_channel([layout.labels[i] for i in indices], read, channel, kind, path)


def _read_signal(layout: EdfLayout, position: int) -> Recording:
    index = layout.signal_indices[position]
    label, per_record = layout.labels[index], layout.samples_per_record[index]
    rate = per_record / layout.record_s
    onsets_s = layout.record_onsets_s()
    last_s = (layout.n_records - 1) * layout.record_s if onsets_s is None else onsets_s[-1]
    check_size(layout.path, label, rate, last_s + layout.record_s)

    samples, unit = _calibrated(_open(layout, position), layout.path)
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


def _open(layout: EdfLayout, position: int) -> edfio.EdfSignal | edfio.BdfSignal:
    try:
        with warnings.catch_warnings():
            # These are about the record count, which the notes report in seconds.
            warnings.simplefilter("ignore", UserWarning)
            if layout.is_bdf:
                # edfio would unpack every channel of a BDF file at once.
                alone = layout.with_only(layout.signal_indices[position])
                return edfio.read_bdf(alone, header_encoding="latin-1").signals[0]
            return edfio.read_edf(layout.path, header_encoding="latin-1").signals[position]
    except ValueError as error:
        raise UserError(
            f"{layout.path} has a damaged header ({error}). Copy or export it again."
        ) from None


def _calibrated(signal: edfio.EdfSignal | edfio.BdfSignal, path: Path) -> tuple[Samples, str]:
    """Physical values in float32: edfio's float64 doubles the time and the memory."""
    factor, unit = to_microvolts(signal.physical_dimension)
    try:
        physical = signal.physical_max - signal.physical_min
        gain = physical / (signal.digital_max - signal.digital_min)
    except (ValueError, ZeroDivisionError):
        gain = 0.0
    if gain == 0 or not math.isfinite(gain):
        raise UserError(
            f"{path}: '{signal.label}' has no valid physical or digital range in the header. "
            "Choose another channel, or export the file again."
        )
    samples = np.multiply(signal.digital, np.float32(gain * factor), dtype=np.float32)
    samples += np.float32((signal.physical_max - gain * signal.digital_max) * factor)
    return samples, unit

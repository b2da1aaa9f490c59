"""One channel of an `mne.io.Raw`, or of a file in one of the formats that MNE reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.formats.brainvision import HEADER_SUFFIXES, Pauses, pauses_of
from vigilab.signals.formats.cnt import open_cnt
from vigilab.signals.formats.edf_layout import Annotation, EdfLayout, is_edf
from vigilab.signals.recording import ChannelInfo, Recording, SignalInfo, Start, check_size

_FORMATS = {"Raw": "FIF", "RawCNT": "Neuroscan", "RawANT": "ANT Neuro"}


def read_with_mne(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    """Read one channel of a file that MNE opens, with NaN in its pauses."""
    with _opened(path) as (raw, pauses, notes):
        recording = from_raw(raw, channel, kind, path)
        rate = recording.rate
        check_size(path, recording.channel, rate, (raw.n_times + pauses.n_missing) / rate)
        samples = pauses.spread(recording.samples)
        start = pauses.start or recording.start
        return replace(recording, samples=samples, start=start, notes=notes + pauses.notes(rate))


def annotations_in(path: Path) -> list[Annotation]:
    """Return a file's own annotations, in seconds after its first sample, with pauses counted."""
    if is_edf(path):  # MNE would close the gaps of EDF+D
        return EdfLayout.read(path).annotations()
    with _opened(path) as (raw, pauses, _):
        rate = raw.info["sfreq"]
        events = []
        for entry in raw.annotations:
            # With or without a date, a Raw counts from before the samples that were cropped.
            onset_s, duration_s = float(entry["onset"] - raw.first_time), float(entry["duration"])
            first = round(onset_s * rate)
            last = max(round((onset_s + duration_s) * rate) - 1, first)
            before_s, by_end_s = (pauses.missing_before(n) / rate for n in (first, last))
            duration_s += by_end_s - before_s
            events.append(Annotation(onset_s + before_s, duration_s, str(entry["description"])))
        return sorted(events)


def describe_with_mne(path: Path) -> SignalInfo:
    """Return what a file that MNE opens holds."""
    with _opened(path) as (raw, pauses, _):
        rate = float(raw.info["sfreq"])
        stated_units = getattr(raw, "_orig_units", None) or {}
        channels = [
            ChannelInfo(name, rate, stated_units.get(name, "V" if _in_volts(raw, index) else ""))
            for index, name in enumerate(raw.ch_names)
        ]
        reader = type(raw).__name__
        name = _FORMATS.get(reader, reader.removeprefix("Raw"))
        duration_s = float(raw.n_times + pauses.n_missing) / rate
        return SignalInfo(name, channels, duration_s, pauses.start or _start(raw))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Pauses, tuple[str, ...]]]:
    """Yield the file as a Raw, with its pauses and with notes for the user.

    MNE reads samples late, so errors in the caller's block become a UserError too.
    """
    import mne

    suffix = path.suffix.lower()
    try:
        if suffix == ".set":
            _check_matlab_version(path)
        if suffix == ".cnt":
            raw, notes = open_cnt(path)
        else:
            raw, notes = mne.io.read_raw(path, verbose="error"), ()
        if suffix in HEADER_SUFFIXES:
            yield raw, pauses_of(path, raw.info["sfreq"], raw.n_times), notes
        else:
            yield raw, Pauses(n_unknown=_count_joins(raw)), notes
    except UserError:
        raise
    except Exception as error:  # each of MNE's readers fails in its own way
        reason = " ".join(str(error).split()) or type(error).__name__
        raise UserError(
            f"{path} cannot be read as a recording ({reason}). Export it as EDF."
        ) from None


def _check_matlab_version(path: Path) -> None:
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3" and not find_spec("pymatreader"):
            raise UserError(f"{path} is a MATLAB 7.3 file. Run: pip install pymatreader")


def _count_joins(raw: Any) -> int:
    """Count the places where two stretches were joined."""
    marks = np.isin(list(raw.annotations.description), ["boundary", "EDGE boundary"])
    samples = (raw.annotations.onset[marks] - raw.first_time) * raw.info["sfreq"]
    return int(np.sum((samples >= 1) & (samples < raw.n_times - 1)))


def _in_volts(raw: Any, index: int) -> bool:
    from mne.io.constants import FIFF

    return raw.info["chs"][index]["unit"] == FIFF.FIFF_UNIT_V


def _start(raw: Any) -> Start | None:
    if not (measured := raw.info["meas_date"]):
        return None
    first = measured + timedelta(seconds=raw.first_time)
    return Start.at(first.time(), first.date())


def from_raw(
    raw: Any, channel: Wanted = None, kind: str = "EEG", name: object = "the Raw"
) -> Recording:
    """Read one channel of an `mne.io.Raw`, which errors call `name`."""
    types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    of_kind = [label for label, channel_type in types if channel_type == kind.lower()]
    if channel is None and len(of_kind) == 1:
        channel = of_kind[0]

    def read(index: int) -> Recording:
        rate, label = raw.info["sfreq"], raw.ch_names[index]
        check_size(name, label, rate, raw.n_times / rate)
        factor, unit = (1e6, "uV") if _in_volts(raw, index) else (1, "")
        samples = raw.get_data([index], verbose="error")[0] * factor
        return Recording(samples.astype(np.float32), rate, label, unit, _start(raw))

    return read_channel(raw.ch_names, read, channel, kind, name)

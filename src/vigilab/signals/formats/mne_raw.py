"""One channel of an `mne.io.Raw`, or of a file in one of the formats that MNE reads."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.formats.brainvision import HEADER_SUFFIXES, pauses_of
from vigilab.signals.formats.cnt import open_cnt
from vigilab.signals.formats.edf_layout import Annotation, EdfLayout, is_edf
from vigilab.signals.formats.pauses import Pauses, pauses_between
from vigilab.signals.recording import ChannelInfo, Recording, SignalInfo, Start, check_size

_FORMATS = {"Raw": "FIF", "RawCNT": "Neuroscan", "RawANT": "ANT Neuro"}
# Markers this close to each other, or to an end of a stretch, stand at one place.
_SAME_PLACE_S = 2.0


def read_with_mne(path: Path, channel: Wanted = None, kind: str = "EEG") -> Recording:
    """Read one channel of a file that MNE opens, with NaN in its pauses."""
    with _opened(path) as (raw, pauses, notes):
        recording = _stored_channel(raw, channel, kind, path)
        rate = recording.rate
        check_size(path, recording.channel, rate, (raw.n_times + pauses.n_missing) / rate)
        samples = pauses.spread(recording.samples)
        start = pauses.start or recording.start
        notes += pauses.notes(rate) + recording.notes
        return replace(recording, samples=samples, start=start, notes=notes)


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
            yield raw, _pauses_in(raw), notes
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


def _pauses_in(raw: Any) -> Pauses:
    """Return the pauses that an ANT file lists, and those that only markers show."""
    rate = raw.info["sfreq"]
    starts = raw.segment_starts() if hasattr(raw, "segment_starts") else {0: None}
    listed = np.array([sample for sample in starts if sample])
    for sample in _marked_joins(raw):
        if not np.any(np.abs(listed - sample) <= _SAME_PLACE_S * rate):
            starts[sample] = None
    return pauses_between(starts, rate)


def _marked_joins(raw: Any) -> list[int]:
    """Return the samples at which markers show that two stretches were joined."""
    rate, texts = raw.info["sfreq"], [str(text) for text in raw.annotations.description]
    samples = (raw.annotations.onset - raw.first_time) * rate
    joins = samples[np.isin(texts, ["boundary", "EDGE boundary"])]
    joins = joins[(joins >= 1) & (joins < raw.n_times - 1)]
    # ANT's recorder notes the impedances as each stretch begins, and as it ends.
    checks = samples[np.array([text.lower() == "impedance" for text in texts], bool)]
    slack = _SAME_PLACE_S * rate
    for earlier, later in pairwise(checks):
        is_inside = slack < earlier and later < raw.n_times - slack
        if is_inside and later - earlier <= slack and not np.any(np.abs(joins - later) <= slack):
            joins = np.append(joins, later)
    return [round(sample) for sample in joins]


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
    recording = _stored_channel(raw, channel, kind, name)
    joins = Pauses(unknown=tuple(sorted(set(_marked_joins(raw)))))
    return replace(recording, notes=joins.notes(recording.rate) + recording.notes)


def _stored_channel(raw: Any, channel: Wanted, kind: str, name: object) -> Recording:
    """Read one channel as it is stored, with any pauses closed."""

    def read(index: int) -> Recording:
        rate, label = raw.info["sfreq"], raw.ch_names[index]
        check_size(name, label, rate, raw.n_times / rate)
        factor, unit = (1e6, "uV") if _in_volts(raw, index) else (1, "")
        samples = raw.get_data([index], verbose="error")[0] * factor
        return Recording(samples.astype(np.float32), rate, label, unit, _start(raw))

    return read_channel(raw.ch_names, read, channel, kind, name, raw.get_channel_types())

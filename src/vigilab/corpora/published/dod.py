"""Dreem Open Datasets: DOD-H, of healthy people, and DOD-O, of people with sleep apnoea."""

import contextlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, ClassVar

import numpy as np

from vigilab.corpora.base import Source
from vigilab.corpora.published.base import PublishedSleep, Record
from vigilab.errors import UserError
from vigilab.labels.intervals import Intervals
from vigilab.labels.lines import scoring_of_words
from vigilab.labels.placing import place
from vigilab.labels.scoring import NoLabelsError
from vigilab.labels.stages import classes_of_stages
from vigilab.signals.channels import Wanted, read_channel
from vigilab.signals.recording import Recording, Timeline, check_size, to_microvolts

_RATE = 250
_BAD = {"5d8e93a5-d26a-436d-bc2c-e9527dc92cbf": "its scorers have no consensus for it"}
_USUAL_CHANNELS = {"eog": ("EOG1",), "emg": ("EMG",)}


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a night's HDF5 file, and turn any error in reading it into a `UserError`."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, ValueError, TypeError) as error:
        raise UserError(
            f"{path} is not a readable night of DOD ({error}). Copy it again."
        ) from None


def _attribute(file: Any, name: str, key: str) -> Any:
    """Return an attribute of a signal: its own, its group's, or from the file's description."""
    for owner in (file[name], file[name].parent):
        if key in owner.attrs:
            value = np.ravel(owner.attrs[key])[0]
            return value.decode() if isinstance(value, bytes) else value
    with contextlib.suppress(KeyError, ValueError, TypeError, StopIteration):
        signals = json.loads(file.attrs["description"])
        return next(signal[key] for signal in signals if signal["path"].strip("/") == name)
    return None


@dataclass(kw_only=True)
class _Dod(PublishedSleep):
    """One HDF5 file a night. `other` is the letter of the other DOD, whose folder is skipped."""

    example = "095d6e40-5f19-55b6-a0ec-6e0ad3793da0.h5"
    where = "Get it from https://zenodo.org/records/15900394, and unpack it."
    bad = _BAD
    usual_channels = _USUAL_CHANNELS
    other: ClassVar[str]

    def record(self, path: PurePosixPath) -> Record | None:
        letters = re.findall(r"(?i)dod[-_ ]?([ho])(?![a-z])", str(path.parent))
        is_foreign = bool(letters) and letters[-1].lower() == self.other
        return Record(path.stem, path.stem) if path.suffix == ".h5" and not is_foreign else None

    def read_channel(self, path: Path, channel: Wanted) -> Recording:
        with _opened(path) as file:
            groups = ["eeg", *(group for group in ("eog", "emg") if group in file["signals"])]
            names = [f"signals/{g}/{label}" for g in groups for label in file[f"signals/{g}"]]
            labels = [name.rpartition("/")[2] for name in names]

            def read(index: int) -> Recording:
                name = names[index]
                rate = float(_attribute(file, name, "fs") or _RATE)
                check_size(path, labels[index], rate, file[name].size / rate)
                factor, unit = to_microvolts(str(_attribute(file, name, "unit") or "uV"))
                samples = np.asarray(file[name], np.float32).ravel() * np.float32(factor)
                return Recording(samples, rate, labels[index].replace("_", "-"), unit)

            return read_channel(labels, read, channel, "EEG", path)

    def read_labels(self, source: Source, signal: Timeline) -> Intervals:
        with _opened(source.path) as file:
            if "hypnogram" not in file:
                raise NoLabelsError(f"{source.path} has no hypnogram")
            codes = list(enumerate(map(str, np.ravel(file["hypnogram"]).tolist()), 1))
        scoring = scoring_of_words(codes, self.label_s)
        stages = place(scoring, "DOD's consensus", signal, self.label_settings(), source.path)
        return stages.renamed(classes_of_stages(stages.names, self.classes, source.path))


@dataclass(kw_only=True)
class DodH(_Dod):
    """25 healthy people."""

    title = "Dreem Open Dataset, healthy (Guillot et al. 2020)"
    n_records = 25
    other = "o"


@dataclass(kw_only=True)
class DodO(_Dod):
    """55 people with obstructive sleep apnoea."""

    title = "Dreem Open Dataset, obstructive apnoea (Guillot et al. 2020)"
    n_records = 55
    other = "h"

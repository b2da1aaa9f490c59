"""Where things lie in an EDF or BDF file, checked against its size before anything is loaded.

Fields are read more leniently than edfio reads them: a bad date, Latin-1 text, a decimal comma or
NUL padding must not block a file, and EDF+D needs each record's onset.
"""

import datetime
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.signals.recording import Start, Values
from vigilab.tables.text import cannot_open, decode

EDF_SUFFIXES = (".edf", ".bdf", ".rec")

_BLOCK = 256  # bytes of the header for the file, and again for each signal
# A signal's label, sensor, unit, four limits, filters, samples per record and spare bytes.
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\x00]*)")
_ANONYMOUS_DATE = datetime.date(1985, 1, 1)


class Annotation(NamedTuple):
    """A text that is attached to a stretch of a recording."""

    onset_s: float
    duration_s: float
    text: str


def _unpadded(field: bytes) -> bytes:
    """Strip a field's padding. Writers in C end it with NUL, and may leave anything behind that."""
    return field.lstrip(b" \0").partition(b"\0")[0].strip()


def _number(field: bytes) -> float:
    return float(_unpadded(field).replace(b",", b"."))


def _whole(field: bytes) -> int:
    if not (number := _number(field)).is_integer():
        raise ValueError(f"{field!r} is not a whole number")
    return int(number)


def is_edf(path: Path) -> bool:
    """Return whether the file begins as an EDF or BDF file does, whatever its name."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            header = file.read(_BLOCK)
        has_version = header[:1] == b"\xff" or _whole(header[:8]) == 0
        return has_version and _whole(header[184:192]) == _BLOCK * (_whole(header[252:]) + 1)
    except (OSError, ValueError):
        return False


@dataclass(frozen=True)
class EdfLayout:
    """The header of an EDF or BDF file, through which its data records are read.

    `header` is the first 256 bytes. `labels` and `samples_per_record` have an entry for each
    signal, annotations included, and an `index` counts in them.
    """

    path: Path
    header: bytes
    labels: tuple[str, ...]
    samples_per_record: tuple[int, ...]
    record_s: float

    @classmethod
    def read(cls, path: Path) -> "EdfLayout":
        """Read the header. Refuse a file that is damaged or holds no whole record."""
        try:
            with path.open("rb") as file:
                header = file.read(_BLOCK)
                n_signals = _whole(header[252:256])
                fields = file.read(_BLOCK * min(max(n_signals, 0), 9999))
            if len(fields) != _BLOCK * n_signals:
                raise ValueError("the header is cut short")
            counts = fields[216 * n_signals : 224 * n_signals]
            labels = [decode(fields[16 * i : 16 * i + 16]).strip(" \0") for i in range(n_signals)]
            per_record = [_whole(counts[8 * i : 8 * i + 8]) for i in range(n_signals)]
            layout = cls(path, header, tuple(labels), tuple(per_record), _number(header[244:252]))
            is_sound = (
                _whole(header[184:192]) == _BLOCK + len(fields)
                and min(per_record) >= 0
                and sum(per_record) > 0
                and 0 <= layout.record_s < math.inf
            )
        except OSError as error:
            raise cannot_open(path, error) from None
        except ValueError:
            is_sound = False
        if not is_sound:
            raise UserError(
                f"{path} is not an EDF or BDF file, or its header is damaged. "
                "Copy or export it again."
            )
        if layout.n_records == 0:
            raise UserError(
                f"{path} is shorter than the one data record ({layout.record_bytes:,} bytes) that "
                "its header describes. Copy or export it again."
            )
        return layout

    @property
    def is_bdf(self) -> bool:
        return self.header[:1] == b"\xff"

    @property
    def record_bytes(self) -> int:
        return sum(self.samples_per_record) * (3 if self.is_bdf else 2)

    @property
    def data_offset(self) -> int:
        return _BLOCK * (len(self.labels) + 1)

    @cached_property
    def n_records(self) -> int:
        """The number of whole records that the file holds, whatever its header claims."""
        return (self.path.stat().st_size - self.data_offset) // self.record_bytes

    @property
    def signal_indices(self) -> list[int]:
        """The indices of the signals that are not annotations."""
        return [i for i in range(len(self.labels)) if i not in self._annotation_indices]

    @cached_property
    def _annotation_indices(self) -> list[int]:
        names = ("EDF Annotations", "BDF Annotations")
        return [i for i, label in enumerate(self.labels) if label in names]

    def rate(self, index: int) -> float:
        """Return one signal's samples a second."""
        return self.samples_per_record[index] / self.record_s

    def duration_s(self, onsets_s: Values | None) -> float:
        """Return the seconds to the end of the last record, given `record_onsets_s()`."""
        last_s = (self.n_records - 1) * self.record_s if onsets_s is None else onsets_s[-1]
        return float(last_s + self.record_s)

    def lost_s(self) -> float:
        """Return the absent seconds that the header promises, or that a cut last record began."""
        try:
            claimed = _whole(self.header[236:244])
        except ValueError:
            claimed = -1
        is_cut = (self.path.stat().st_size - self.data_offset) % self.record_bytes > 0
        promised = claimed if claimed >= 0 else self.n_records + is_cut
        return max(promised - self.n_records, 0) * self.record_s

    def start(self) -> Start | None:
        """Return the time of the first sample, or None if it is unreadable or anonymised."""
        try:
            hour, minute, second = map(int, re.findall(rb"\d+", self.header[176:184]))
            datetime.time(hour, minute, second)
        except ValueError:
            return None
        clock_s = 3600 * hour + 60 * minute + second
        date = self._date()
        if date is None and clock_s == 0:
            return None
        return Start(clock_s + self._first_onset_s, date)

    def _date(self) -> datetime.date | None:
        try:
            day, month, year = map(int, re.findall(rb"\d+", self.header[168:176]))
            date = datetime.date(year + (1900 if year >= 85 else 2000), month, day)
        except ValueError:
            return None
        return None if date == _ANONYMOUS_DATE else date

    def record_onsets_s(self) -> Values | None:
        """Return each EDF+D record's onset after the first one's; None for a continuous file."""
        if self.header[193:197] != b"DF+D" or not self._annotation_indices:
            return None
        stamps = [_ANNOTATION_LIST.match(bytes(row)) for row in self._timekeeping()]
        onsets = np.array([float(stamp[1]) if stamp else np.nan for stamp in stamps])
        if not np.all(np.diff(onsets) > self.record_s / 2) or np.isnan(onsets[0]):
            raise UserError(
                f"{self.path} is discontinuous (EDF+D) and its records' times are missing or "
                "overlap. Export it again as a continuous file."
            )
        return onsets - onsets[0]

    def annotations(self) -> list[Annotation]:
        """Return the EDF+ annotations, in seconds after the first sample."""
        annotations = []
        for index in self._annotation_indices:
            raw = np.pad(self._bytes_of(index), ((0, 0), (0, 1))).tobytes()
            for onset, duration, texts in _ANNOTATION_LIST.findall(raw):
                onset_s = float(onset) - self._first_onset_s
                annotations += [
                    Annotation(onset_s, float(b"0" + duration), decode(text))
                    for text in texts.split(b"\x14")
                    if text
                ]
        return sorted(annotations)

    @cached_property
    def _first_onset_s(self) -> float:
        """The seconds from the header's start time to the first record."""
        if not self._annotation_indices or not self.signal_indices:
            return 0.0
        stamp = _ANNOTATION_LIST.match(bytes(self._timekeeping()[0]))
        return float(stamp[1]) if stamp and stamp[3].startswith(b"\x14") else 0.0

    def _fields_of(self, index: int) -> list[bytes]:
        """Return one signal's header fields, in the order of `_FIELD_WIDTHS`."""
        starts = np.cumsum((0, *_FIELD_WIDTHS)) * len(self.labels)
        return [
            self._fields[start + index * width : start + (index + 1) * width]
            for start, width in zip(starts, _FIELD_WIDTHS, strict=False)
        ]

    @cached_property
    def _fields(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(self.data_offset)[_BLOCK:]

    def transducer(self, index: int) -> str:
        """Return what one signal's header says of its sensor, as in 'EMG.Tibialis-Leg.Left'."""
        return _unpadded(self._fields_of(index)[1]).decode("latin-1")

    def unit_bytes(self, index: int) -> bytes:
        """Return one signal's unit, undecoded."""
        return _unpadded(self._fields_of(index)[2])

    def ranges(self, index: int) -> tuple[float, float, int, int]:
        """Return the physical minimum and maximum, then the digital ones. May raise ValueError."""
        low, high, digital_low, digital_high = self._fields_of(index)[3:7]
        return _number(low), _number(high), _whole(digital_low), _whole(digital_high)

    def digital_samples(self, index: int) -> NDArray[np.signedinteger]:
        """Return one signal's stored numbers, as (records, samples per record)."""
        stored = self._bytes_of(index)
        if not self.is_bdf:
            return stored.view("<i2")
        # In the top three of four bytes, a shift brings the sign down with them.
        wide = np.zeros((self.n_records, self.samples_per_record[index], 4), np.uint8)
        wide[..., 1:] = stored.reshape(self.n_records, -1, 3)
        return wide.view("<i4")[..., 0] >> 8

    def with_only(self, index: int) -> bytes:
        """Return the bytes of a file like this one that holds only one signal."""
        fields = self._fields_of(index)
        header = self.header[:184] + b"512".ljust(8) + self.header[192:252] + b"1".ljust(4)
        return b"".join([header, *fields, self._bytes_of(index).tobytes()])

    def _timekeeping(self) -> NDArray[np.uint8]:
        """Return the first annotation signal, in which each record begins with its onset."""
        return self._bytes_of(self._annotation_indices[0])

    def _bytes_of(self, index: int) -> NDArray[np.uint8]:
        """Return one signal's bytes, as (records, bytes per record), mapped and not loaded."""
        shape = (self.n_records, self.record_bytes)
        records = np.memmap(self.path, np.uint8, "r", self.data_offset, shape)
        edges = np.cumsum((0, *self.samples_per_record)) * (3 if self.is_bdf else 2)
        return np.asarray(records)[:, edges[index] : edges[index + 1]]

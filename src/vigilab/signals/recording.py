"""One channel of one file."""

import datetime
import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.tables.clock import DAY_S

Samples = NDArray[np.float32]

MAX_DURATION_S = 14 * DAY_S
MAX_SAMPLES = 1_000_000_000
_RATES_HZ = (1, 100_000)

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "microvolt": 1.0, "mv": 1e3, "v": 1e6, "volt": 1e6}


@dataclass(frozen=True)
class Start:
    """When a file begins: seconds since midnight, and the date if it has a usable one."""

    clock_s: float
    date: datetime.date | None = None

    @classmethod
    def at(cls, time: datetime.time, date: datetime.date | None = None) -> "Start":
        return cls(3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6, date)

    def seconds_until(self, clock_s: float, duration_s: float) -> float:
        """Place a clock time without a date: inside the recording, else on its nearer side."""
        later = (clock_s - self.clock_s) % DAY_S
        return later if later - duration_s <= DAY_S - later else later - DAY_S


@dataclass(frozen=True)
class Timeline:
    """What placing labels needs to know of a signal."""

    duration_s: float
    start: Start | None = None

    def seconds_until(self, clock_s: float, date: datetime.date | None = None) -> float:
        """Place a clock time. Its date counts only if it fits: dates are often anonymised."""
        assert self.start is not None
        if date and self.start.date:
            later_s = (date - self.start.date).days * DAY_S + clock_s - self.start.clock_s
            if -DAY_S / 2 < later_s < self.duration_s:
                return round(later_s, 6)
        return round(self.start.seconds_until(clock_s, self.duration_s), 6)


@dataclass(frozen=True, eq=False)
class Recording:
    """A signal at its own rate.

    Attributes
    ----------
    samples
        NaN where the signal is missing.
    unit
        "uV", or "" where the file gives no voltage unit and the samples are as stored.
    notes
        What the reader had to skip or assume, for the user to see.
    """

    samples: Samples
    rate: float
    channel: str = ""
    unit: str = ""
    start: Start | None = None
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate

    @property
    def fingerprint(self) -> str:
        """Tells a copy of this signal under another name."""
        sparse = self.samples[:: max(len(self.samples) // 50_000, 1)]
        return hashlib.sha256(sparse.tobytes()).hexdigest()[:16]

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.duration_s, self.start)


class ChannelInfo(NamedTuple):
    """`unit` is as the file states it."""

    name: str
    rate: float
    unit: str


@dataclass(frozen=True)
class SignalInfo:
    """What a signal file holds. `duration_s` includes its gaps."""

    format: str
    channels: list[ChannelInfo]
    duration_s: float
    start: Start | None

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.duration_s, self.start)


def to_microvolts(unit: str) -> tuple[float, str]:
    """The factor that a stated unit calls for, and the unit after applying it."""
    name = unit.strip().lower().removesuffix("s")
    for micro in (
        "Âµ".lower(),
        "Î¼".lower(),
        "\x83ê",
        "\N{MICRO SIGN}",
        "\N{GREEK SMALL LETTER MU}",
    ):
        name = name.replace(micro, "u")
    return (_MICROVOLTS[name], "uV") if name in _MICROVOLTS else (1.0, "")


def check_size(path: object, channel: str, rate: float, duration_s: float) -> None:
    """Refuse a header's absurd claim before memory is spent on it."""
    low, high = _RATES_HZ
    if not low <= rate <= high or duration_s > MAX_DURATION_S or rate * duration_s > MAX_SAMPLES:
        raise UserError(
            f"{path}: the header gives '{channel}' {rate:g} Hz for {duration_s / 3600:g} hours. "
            f"The limits are {low} to {high:,} Hz, {MAX_DURATION_S // DAY_S} days and "
            f"{MAX_SAMPLES:,} samples. Choose another channel, or export the file again."
        )


def format_start(start: Start) -> str:
    time = (datetime.datetime.min + datetime.timedelta(seconds=start.clock_s % DAY_S)).time()
    return f"{start.date or ''} {time.isoformat('milliseconds').removesuffix('.000')}".strip()

"""A recording, which is one channel of one file, with its start and its limits."""

import datetime
import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError
from vigilab.tables.clock import DAY_S

Samples = NDArray[np.float32]
Values = NDArray[np.float64]
Mask = NDArray[np.bool_]
Gaps = tuple[tuple[float, float], ...]
"""The onset and the length in seconds of each stretch that was not recorded, in order."""

BEATS_CHANNEL = "beat times"  # the channel of a signal that is drawn from an RR file
MAX_DURATION_S = 14 * DAY_S
MAX_SAMPLES = 1_000_000_000
_RATES_HZ = (1, 100_000)

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "microvolt": 1.0, "mv": 1e3, "v": 1e6, "volt": 1e6}
# The micro sign as wrong code pages show it, and then its two proper forms.
_MICROS = ("Âµ".lower(), "Î¼".lower(), "\x83ê", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}")


@dataclass(frozen=True)
class Start:
    """When a file begins: seconds since midnight, and the date if it has a usable one.

    `utc_offset_s` is how far that clock is ahead of UTC, or None if the file states no zone.
    """

    clock_s: float
    date: datetime.date | None = None
    utc_offset_s: float | None = None

    @classmethod
    def of_unix(cls, seconds: float) -> "Start":
        """Return the start at a Unix time, on the clock of UTC."""
        days, clock_s = divmod(seconds, DAY_S)
        return cls(clock_s, datetime.date(1970, 1, 1) + datetime.timedelta(days), 0.0)

    @classmethod
    def at(cls, time: datetime.time, date: datetime.date | None = None) -> "Start":
        """Return the start at a time of day."""
        return cls(3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6, date)

    def seconds_until(self, clock_s: float, duration_s: float) -> float:
        """Return the seconds to a clock time: inside the recording, or else on its nearer side."""
        later_s = (clock_s - self.clock_s) % DAY_S
        return later_s if later_s - duration_s <= DAY_S - later_s else later_s - DAY_S


@dataclass(frozen=True)
class Timeline:
    """What placing labels needs to know of a signal: its length, start, rate and gaps.

    Parameters
    ----------
    duration_s
        The signal's length in seconds, gaps included.
    start
        The clock time and date of the first sample, or None if the file gives none.
    rate
        Samples a second, for labels that count samples; or None if it is not known.
    gaps
        The onset and the length in seconds of each stretch that was not recorded.

    Examples
    --------
    >>> from vigilab.signals.recording import Start, Timeline
    >>> night = Timeline(duration_s=8 * 3600, start=Start(clock_s=23 * 3600))
    >>> night.seconds_until(1 * 3600)
    7200
    """

    duration_s: float
    start: Start | None = None
    # A header shows neither the gaps nor which channel is meant, yet describes the same timeline.
    rate: float | None = field(default=None, compare=False)
    gaps: Gaps = field(default=(), compare=False)

    def seconds_until(
        self, clock_s: float, date: datetime.date | None = None, utc_offset_s: float | None = None
    ) -> float:
        """Return the seconds from the first sample to a clock time. `start` must be known.

        Parameters
        ----------
        clock_s
            Seconds since midnight.
        date
            The clock time's date. It counts only if it fits, since dates are often anonymised.
        utc_offset_s
            How far that clock is ahead of UTC. It counts only if `start` has a zone too.

        Returns
        -------
        float
            Negative for a time before the first sample.
        """
        assert self.start is not None
        has_zones = False
        if utc_offset_s is not None and self.start.utc_offset_s is not None:
            clock_s, has_zones = clock_s - utc_offset_s + self.start.utc_offset_s, True
        if date and self.start.date:
            later_s = (date - self.start.date).days * DAY_S + clock_s - self.start.clock_s
            if has_zones or -DAY_S / 2 < later_s < self.duration_s:
                return round(later_s, 6)
        return round(self.start.seconds_until(clock_s, self.duration_s), 6)


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel of a signal, at its own rate.

    Parameters
    ----------
    samples
        Shape (samples,), in float32. NaN where the signal is missing.
    rate
        Samples a second.
    channel
        The channel's name.
    unit
        "uV", or "" where the file gives no voltage unit and the samples are as stored.
    start
        The clock time and date of the first sample, or None if the file gives none.
    notes
        What the reader had to skip or assume, for the user to see.

    Examples
    --------
    >>> import numpy as np
    >>> from vigilab.signals import Recording
    >>> Recording(np.zeros(3000, np.float32), rate=100, channel="C4-M1", unit="uV").duration_s
    30.0
    """

    samples: Samples
    rate: float
    channel: str = ""
    unit: str = ""
    start: Start | None = None
    notes: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        """The length in seconds, gaps included."""
        return len(self.samples) / self.rate

    @property
    def fingerprint(self) -> str:
        """A short hash of the samples, which recognises a copy under another name."""
        sparse = self.samples[:: max(len(self.samples) // 50_000, 1)]
        return hashlib.sha256(sparse.tobytes()).hexdigest()[:16]

    @property
    def timeline(self) -> Timeline:
        """The length, start, rate and gaps of a second or more, without the samples."""
        changes = np.diff(np.isnan(self.samples), prepend=False, append=False)
        edges_s = np.flatnonzero(changes).reshape(-1, 2) / self.rate
        long_s = edges_s[edges_s[:, 1] - edges_s[:, 0] > 0.999].tolist()
        gaps = tuple((onset_s, end_s - onset_s) for onset_s, end_s in long_s)
        return Timeline(self.duration_s, self.start, self.rate, gaps)


class ChannelInfo(NamedTuple):
    """A channel's name, its rate in Hz, and its unit as the file states it."""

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
        rate = max((channel.rate for channel in self.channels), default=None)
        return Timeline(self.duration_s, self.start, rate)


def to_microvolts(unit: str) -> tuple[float, str]:
    """Return the factor from a stated unit to microvolts, and "uV"; or (1, "") if no voltage."""
    name = unit.strip().lower().removesuffix("s")
    for micro in _MICROS:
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
    """Return a start as '2021-03-04 23:59:55', with the date and milliseconds if it has them."""
    time = (datetime.datetime.min + datetime.timedelta(seconds=start.clock_s % DAY_S)).time()
    return f"{start.date or ''} {time.isoformat('milliseconds').removesuffix('.000')}".strip()


def clock_time_at(start: Start | None, seconds: float) -> str:
    """Return the date and time so long after a start, as `format_start` does; or "" without one."""
    if start is None:
        return ""
    days, clock_s = divmod(start.clock_s + seconds, DAY_S)
    return format_start(Start(clock_s, start.date and start.date + datetime.timedelta(days)))

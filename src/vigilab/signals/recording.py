"""One channel of one file."""

import datetime
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

DAY_S = 86_400
MAX_DURATION_S = 14 * DAY_S
MAX_SAMPLES = 1_000_000_000

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "microvolt": 1.0, "mv": 1e3, "v": 1e6, "volt": 1e6}


@dataclass(frozen=True)
class Start:
    """When a file begins: seconds since midnight, and the date if it has a usable one."""

    clock_s: float
    date: datetime.date | None = None

    def seconds_until(self, clock_s: float, duration_s: float) -> float:
        """Place a clock time without a date: inside the recording, else on its nearer side."""
        later = (clock_s - self.clock_s) % DAY_S
        return later if later - duration_s <= DAY_S - later else later - DAY_S


@dataclass(frozen=True)
class Timeline:
    """What placing labels needs to know of a signal."""

    duration_s: float
    start: Start | None = None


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

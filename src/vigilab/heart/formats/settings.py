"""What the user states about a file of beats, and the unit of its numbers."""

import re
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.channels import Wanted
from vigilab.tables.headed import SECONDS_IN

_UNITS_S = SECONDS_IN | {"us": 1e-6, "\N{GREEK SMALL LETTER MU}s": 1e-6, "ns": 1e-9}
_FRACTION = re.compile(r"1/([1-9]\d{0,5}) ?(?:s|sec)?|([1-9]\d{0,5}(?:\.\d+)?) ?hz")


class NoBeatsError(UserError):
    """The file holds something else than RR intervals or beat times."""


@dataclass(frozen=True)
class BeatSettings:
    """A file with the user's --channel, --unit and --rate."""

    path: Path
    column: Wanted = None
    unit: str | None = None
    rate: float | None = None

    @property
    def is_stated(self) -> bool:
        """Whether the user has vouched that the file holds beats."""
        return self.unit is not None or self.column is not None

    def unit_s(self) -> float | None:
        """Return the seconds in the user's unit, or None if there is none."""
        if self.unit is None:
            return None
        if self.unit.strip().casefold() in ("sample", "samples"):
            return self.sample_s()
        if (seconds := seconds_in_unit(self.unit)) is None:
            raise UserError(
                f"--unit {self.unit} is not valid. Give ms, s, us, samples, or such as 1/1024s."
            )
        return seconds

    def sample_s(self) -> float:
        """Return the seconds in a sample, or ask for the rate."""
        if self.rate is None:
            raise UserError(f"{self.path} counts samples. Give the ECG's rate in Hz with --rate.")
        return 1 / self.rate


def seconds_in_unit(unit: str) -> float | None:
    """Return the seconds in a unit such as "ms", "1/1024s" or "250Hz", or else None."""
    unit = unit.strip().casefold()
    if match := _FRACTION.fullmatch(unit):
        return 1 / float(match[1] or match[2])
    return _UNITS_S.get(unit)

"""What the lines above a table's samples state: a rate, a unit, and that the signal is an ECG.

Programs translate these lines, so a line is known by its value wherever its key cannot be.
"""

import re
import unicodedata
from dataclasses import dataclass

from vigilab.signals.channels import is_of_kind
from vigilab.signals.recording import to_microvolts

_NUMBER = r"(?P<number>\d{1,2}(?: \d{3})|\d{1,6}(?:[.,]\d+)?)"
_HERTZ = (
    r"(?P<kilo>k)?(?:hz|her[tcz]\w*|гц|герц\w*|赫\w?|ヘルツ|헤르츠|sps|samples? ?(?:/|per) ?s\w*)"
)
_RATE_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|abtast(?:rate|frequenz)|messrate"
    r"|(?:fr[eé][cq]\w+|taux|tasa|taxa) d\w?\W(?:[eé]chantillon|muestr|campion|amostr)\w+"
    r"|^\W*(?:srate|fs|sfreq)"
)
_NAMED_RATE = re.compile(
    rf"(?:{_RATE_KEY})(?:\W*hz)?[^\w-]+{_NUMBER} ?(?:{_HERTZ}(?!\w)|(?![.,]?\d| ?\w))"
)
# The end of a range, as in '0.5-100 Hz', is no rate.
_ANY_FREQUENCY = re.compile(rf"(?<![\d.\u2013-])(?<!\d,)(?<![\u2013-] ){_NUMBER} ?{_HERTZ}(?!\w)")
_NUMBER_AND_WORD = re.compile(rf"^\D+{_NUMBER} ?(?P<kilo>)[^\W\d]\D*$")
_OTHER_FREQUENCY = re.compile(r"filt|pass|notch|band|cut|mains|\b[lh]pf?\b")
_KEY_AND_UNIT = re.compile(r"[#%/ \"]*([^,;:=\t\"]+)\"?[,;:=\t] *\"?([^,;\t\"]+)[\",;\s]*")
# An Apple Watch's model, such as "Watch6,2", is the one word that no locale translates.
_WATCH = re.compile(r"\bWatch\d+,\d")
# Under an unknown key, a lower frequency is more likely a filter's or the mains'.
_LOWEST_UNNAMED_HZ = 100


@dataclass(frozen=True)
class Preamble:
    """What a file states above its samples.

    `doubt` is the line that `rate` comes from, if that line does not say that it gives the rate.
    `n_lines` counts the lines up to the last one that is a setting, and so cannot be a heading.
    """

    rate: float | None = None
    doubt: str = ""
    unit: str = ""
    n_lines: int = 0
    is_watch: bool = False
    names_ecg: bool = False

    @classmethod
    def of(cls, lines: list[str]) -> "Preamble":
        """Read the lines above the samples. A rate that they state in two ways is not taken."""
        lines = [unicodedata.normalize("NFKC", line[:300]) for line in lines]
        is_watch = any(map(_WATCH.search, lines))
        rates, doubt = _rates(lines, _NAMED_RATE), ""
        units = {i: unit for i, line in enumerate(lines) if (unit := stated_unit(line))}
        n_lines = max([*rates, *units], default=-1) + 1
        if not rates:
            frequencies = _rates(lines, _NUMBER_AND_WORD if is_watch else _ANY_FREQUENCY)
            rates = {
                i: rate
                for i, rate in frequencies.items()
                if rate >= _LOWEST_UNNAMED_HZ and not _OTHER_FREQUENCY.search(lines[i].lower())
            }
            doubt = lines[min(rates)].strip() if rates and not is_watch else ""
        sensors = re.findall(r"\bE[CKE]G\b", " ".join(lines))
        return cls(
            rate=min(rates.values()) if len(set(rates.values())) == 1 else None,
            doubt=doubt,
            unit=min(units.values()) if len(set(units.values())) == 1 else "",
            n_lines=n_lines,
            is_watch=is_watch,
            names_ecg=is_watch or bool(sensors and "EEG" not in sensors),
        )


def stated_unit(line: str) -> str:
    """Return the voltage unit in a line such as 'Unit,µV' or 'Einheit: mV', or else ''."""
    match = _KEY_AND_UNIT.fullmatch(line[:300])
    if not match or is_of_kind(match[1], "EEG") or is_of_kind(match[1], "ECG"):
        return ""
    unit = match[2].strip().replace("мкВ", "uV").replace("微伏", "uV")
    return unit if to_microvolts(unit)[1] and not to_microvolts(match[1])[1] else ""


def _rates(lines: list[str], pattern: re.Pattern[str]) -> dict[int, float]:
    """Return the hertz that `pattern` finds, by the index of each line."""
    rates = {}
    for index, line in enumerate(lines):
        if match := pattern.search(line.lower()):
            number = match["number"].replace(" ", "").replace(",", ".")
            # No signal has 1.024 Hz, so that mark groups thousands.
            is_thousands = match["kilo"] or re.fullmatch(r"\d\.\d{3}", number)
            rates[index] = round(float(number) * (1000 if is_thousands else 1), 6)
    return rates

"""A label file's words and numbers as stages, and the settings that say how to read the file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from vigilab.errors import UserError, check_choice, check_number, listed
from vigilab.labels.stages import (
    CODE_SETS,
    EVENT,
    NO_STAGE,
    StageCodes,
    code_table,
    parse_code,
    parse_stage,
    stage_mapping,
    word_key,
)
from vigilab.signals.recording import Start, Timeline

_TIME_CHOICES = ("clock", "elapsed", "s", "ms", "min", "h", "epochs", "samples", "unix")
_SHIFTED_TIMES = re.compile(r"(?P<kind>clock|unix)(?P<hours>[+-][012]?\d(?:\.\d+)?)", re.ASCII)
_RATE = re.compile(r"([1-9]\d{0,5}(?:\.\d+)?) ?Hz", re.ASCII | re.IGNORECASE)
_LEGEND_ENTRY = re.compile(r"(-?\d+)\s*[:=]\s*([^,;\t]+?)\s*(?=$|[,;\t]|\s-?\d+\s*[:=])")


@dataclass(frozen=True)
class LabelSettings:
    """What the user states about a label file, where the file itself may leave it unsaid.

    Parameters
    ----------
    codes
        What the file's numbers and unknown words mean: a set ("aasm", "rk", "wake5" or "ucddb"), a
        mapping such as {0: "W", 5: "REM"}, or text that mixes both, such as "rk,Dozing:N1".
    label_s
        The length in seconds of a label for which the file gives none.
    column
        Which column of a table holds the stages: a heading, or a number from 1.
    time_column
        Which column holds the onsets, named in the same way.
    scorer
        Whose rows to take, if the file has several scorers.
    times
        What the onsets are: "clock" for the time of day, "elapsed" for hh:mm:ss from the signal's
        start, "unix" for Unix time, or numbers in the unit "s", "ms", "min", "h", "epochs" or
        "samples". "256Hz" is samples at that rate. "clock+1" and "unix-4.5" add so many hours.
    decimal
        The decimal mark, "point" or "comma", where 1.234 could have either.
    skip_rows
        How many lines stand above the first label, in a file of one stage a line.

    Examples
    --------
    >>> from vigilab.labels.words import LabelSettings
    >>> LabelSettings(codes="rk", column="Stage", times="clock").label_s
    30.0
    """

    codes: StageCodes = None
    label_s: float = 30.0
    column: str | int | None = None
    time_column: str | int | None = None
    scorer: str | int | None = None
    times: str | None = None
    decimal: str | None = None
    skip_rows: int | None = None

    def __post_init__(self) -> None:
        code_table(self.codes)  # refuses a mapping that is not valid
        if self.times is not None and self.rate is None and self.hours_to_add is None:
            check_choice("data.times", self.times, _TIME_CHOICES)
        if self.decimal is not None:
            check_choice("data.decimal", self.decimal, ("point", "comma"))
        if self.skip_rows is not None:
            check_number("data.skip_rows", self.skip_rows, 0, whole=True)

    @property
    def hours_to_add(self) -> float | None:
        """The hours in a `times` such as "clock+1", or None."""
        match = _SHIFTED_TIMES.fullmatch(str(self.times))
        return float(match["hours"]) if match else None

    @property
    def rate(self) -> float | None:
        """The samples a second in a `times` such as "256Hz", or None."""
        match = _RATE.fullmatch(str(self.times))
        return float(match[1]) if match else None


def as_readers_see(signal: Timeline, settings: LabelSettings) -> tuple[Timeline, LabelSettings]:
    """Move a stated rate or difference of zone into the signal, so that no reader need heed it."""
    if settings.rate:
        return replace(signal, rate=settings.rate), replace(settings, times="samples")
    if match := _SHIFTED_TIMES.fullmatch(str(settings.times)):
        start = signal.start
        if start:
            start = Start(start.clock_s - 3600 * float(match["hours"]), start.date)
        return replace(signal, start=start), replace(settings, times=match["kind"])
    return signal, settings


def legend_in(lines: Sequence[str]) -> dict[int, str] | None:
    """Return the mapping that a file's lines state, as in '# 0: Wake, 1: N1', or None."""
    entries = [entry for line in lines for entry in _LEGEND_ENTRY.findall(line[:500])]
    legend = {int(code): stage for code, name in entries if (stage := parse_stage(name))}
    return legend if len(legend) > 1 else None


class Vocabulary:
    """Turns words and numbers into stages. The user's `codes` come before the format's."""

    def __init__(self, codes: StageCodes, format_codes: StageCodes = None) -> None:
        self.numbers = code_table(codes) or code_table(format_codes)
        self._mapping = stage_mapping(format_codes) | stage_mapping(codes)
        self.stage_of = cache(self._stage_of)

    def _stage_of(self, word: str) -> str | None:
        """Return the stage that a word or number stands for, `EVENT`, or None if it is unknown."""
        if (code := parse_code(word)) is not None:
            return (self.numbers or {}).get(code)
        return self._mapping.get(word_key(word)) or parse_stage(word)

    def knows(self, word: str) -> bool:
        """Return whether a word may be a stage. A number may, with or without a mapping."""
        return self.stage_of(word) not in (None, EVENT) or parse_code(word) is not None

    def may_be_scored(self, word: str) -> bool:
        """Return whether a word or number may be a stage other than "unscored"."""
        return self.knows(word) and self.stage_of(word) != NO_STAGE

    def names_a_stage(self, word: str) -> bool:
        """Return whether a word, and not a number, is a stage other than "unscored"."""
        return parse_code(word) is None and self.stage_of(word) not in (None, NO_STAGE, EVENT)

    def stages_of(self, words: Sequence[tuple[int, str]], path: Path) -> list[str]:
        """Return the stage of each (line, word) pair, and refuse a word that is not known.

        Numbers need a mapping, since tools disagree on what they mean.
        """
        distinct = {word for _, word in words}
        numbers = {code for word in distinct if (code := parse_code(word)) is not None}
        table = self.numbers or _implied_codes(set(map(self.stage_of, distinct)), numbers)
        stages = []
        for line, word in words:
            code = parse_code(word)
            if code is not None and table is None:
                raise UserError(
                    f"{path} has numbers for stages ({listed(sorted(numbers))}), and tools "
                    "disagree on them: 4 can be S4, N3 or REM, and 5 REM or wake. Set "
                    f"{option_for('stage_codes')} to a mapping such as "
                    "'{0:W,1:N1,2:N2,3:N3,5:REM}', or one of: "
                    f"{'; '.join(map(_describe_code_set, CODE_SETS))}."
                )
            stage = self.stage_of(word) if code is None or table is None else table.get(code)
            if stage is None:
                problem = f"{path}, line {line}: '{word[:40]}' is not a known stage"
                raise UserError(f"{problem}. {how_to_map(word)}")
            stages.append(stage)
        return stages


def option_for(name: str) -> str:
    """Name a setting for a message, as a config key and as a command's flag."""
    return f"data.{name} (or --{name.replace('_', '-')})"


def how_to_map(word: str) -> str:
    """Return the sentence that tells the user how to map an unknown word."""
    return (
        f"Map it in {option_for('stage_codes')}, as in '{word[:40]}:W', to W, N1, N2, N3, REM, "
        "unscored or event."
    )


def _implied_codes(named: set[str | None], numbers: set[int]) -> dict[int, str] | None:
    """Return the codes that the stages named beside the numbers leave no doubt about, or None."""
    # Beside W in letters, 1 to 3 can only be the stages of that number; beside R, so can 4.
    certain = {1, 2, 3, 4} if "REM" in named else {1, 2, 3}
    return CODE_SETS["rk"] if "W" in named and numbers <= certain else None


def _describe_code_set(name: str) -> str:
    pairs = (f"{code}={stage}" for code, stage in CODE_SETS[name].items() if stage != "?")
    return f"{name} ({' '.join(pairs)})"

"""A label file's words and numbers as stages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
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

_LEGEND_ENTRY = re.compile(r"(-?\d+)\s*[:=]\s*([^,;\t]+?)\s*(?=$|[,;\t]|\s-?\d+\s*[:=])")


@dataclass(frozen=True)
class LabelSettings:
    """What a label file may leave unsaid.

    Attributes
    ----------
    codes
        What its numbers mean, and words that are not known.
    label_s
        The length of a label for which it gives none.
    column, time_column
        Which of a table's columns hold the stages and the onsets: a heading, or a number from 1.
    scorer
        Whose rows to take, of several scorers'.
    times
        What the onsets are: the time of day, time elapsed, or numbers in a unit.
    decimal
        The decimal mark, where 1.234 could have either.
    skip_rows
        The lines above the first label, in a file of one stage a line.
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
        code_table(self.codes)
        if self.times is not None:
            check_choice(
                "data.times", self.times, ("clock", "elapsed", "s", "ms", "min", "h", "epochs")
            )
        if self.decimal is not None:
            check_choice("data.decimal", self.decimal, ("point", "comma"))
        if self.skip_rows is not None:
            check_number("data.skip_rows", self.skip_rows, 0, whole=True)


def legend_in(lines: Sequence[str]) -> dict[int, str] | None:
    """A mapping that the file itself states, such as '# 0: Wake, 1: N1'."""
    entries = [entry for line in lines for entry in _LEGEND_ENTRY.findall(line[:500])]
    legend = {int(code): stage for code, name in entries if (stage := parse_stage(name))}
    return legend if len(legend) > 1 else None


class Vocabulary:
    """Words and numbers as stages. The user's mapping comes first, then the format's own."""

    def __init__(self, codes: StageCodes, own: StageCodes = None) -> None:
        self.numbers = code_table(codes) or code_table(own)
        self.words = {
            k: v
            for k, v in (stage_mapping(own) | stage_mapping(codes)).items()
            if isinstance(k, str)
        }
        self.stage_of = cache(self._stage_of)

    def _stage_of(self, word: str) -> str | None:
        if (code := parse_code(word)) is not None:
            return (self.numbers or {}).get(code)
        return self.words.get(word_key(word)) or parse_stage(word)

    def knows(self, word: str) -> bool:
        """Whether it may be a stage. A number may, with or without a mapping."""
        return self.stage_of(word) not in (None, EVENT) or parse_code(word) is not None

    def names_a_stage(self, word: str) -> bool:
        return parse_code(word) is None and self.stage_of(word) not in (None, NO_STAGE, EVENT)

    def stages_of(self, words: Sequence[tuple[int, str]], path: Path) -> list[str]:
        """Read (line, word) pairs. Numbers need a mapping: tools disagree on what they mean."""
        distinct = {word for _, word in words}
        numbers = {code for word in distinct if (code := parse_code(word)) is not None}
        table = self.numbers or _implied(set(map(self.stage_of, distinct)), numbers)
        stages = []
        for line, word in words:
            code = parse_code(word)
            if code is not None and table is None:
                raise UserError(
                    f"{path} has numbers for stages ({listed(sorted(numbers))}), and tools "
                    "disagree on them: 4 can be S4, N3 or REM, and 5 REM or wake. Set "
                    f"{option_for('stage_codes')} to a mapping such as "
                    "'{0:W,1:N1,2:N2,3:N3,5:REM}', or one of: "
                    f"{'; '.join(map(_described, CODE_SETS))}."
                )
            stage = self.stage_of(word) if code is None or table is None else table.get(code)
            if stage is None:
                raise UserError(
                    f"{path}, line {line}: '{word[:40]}' is not a known stage. {how_to_map(word)}"
                )
            stages.append(stage)
        return stages


def to_stages(words: Sequence[tuple[int, str]], codes: StageCodes, path: Path) -> list[str]:
    """Read (line, word) pairs."""
    return Vocabulary(codes).stages_of(words, path)


def option_for(name: str) -> str:
    return f"data.{name} (or --{name.replace('_', '-')})"


def how_to_map(word: str) -> str:
    return (
        f"Map it in {option_for('stage_codes')}, as in '{word[:40]}:W', to W, N1, N2, N3, REM, "
        "unscored or event."
    )


def _implied(named: set[str | None], numbers: set[int]) -> dict[int, str] | None:
    """Beside W in letters, 1 to 3 can only be the stages of that number; beside R, so can 4."""
    if "W" in named and numbers <= {1, 2, 3, *([4] if "REM" in named else [])}:
        return CODE_SETS["rk"]
    return None


def _described(name: str) -> str:
    pairs = (f"{code}={stage}" for code, stage in CODE_SETS[name].items() if stage != "?")
    return f"{name} ({' '.join(pairs)})"

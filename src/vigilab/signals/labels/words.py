"""A label file's words and numbers as stages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vigilab.errors import UserError, listed
from vigilab.signals.stages import CODE_SETS, StageCodes, code_table, parse_code, parse_stage

_LEGEND_ENTRY = re.compile(r"(-?\d+)\s*[:=]\s*([^,;\t]+?)\s*(?=$|[,;\t]|\s-?\d+\s*[:=])")


@dataclass(frozen=True)
class LabelSettings:
    """What a label file may leave unsaid.

    Attributes
    ----------
    codes
        What numbers mean, if it has numbers for stages.
    label_s
        The length of a label for which it gives none.
    column
        Which of a table's columns holds the stages.
    """

    codes: StageCodes = None
    label_s: float = 30.0
    column: str | None = None


def is_stage_word(text: str) -> bool:
    return parse_stage(text) is not None or parse_code(text) is not None


def legend_in(lines: Sequence[str]) -> dict[int, str] | None:
    """A mapping that the file itself states, such as '# 0: Wake, 1: N1'."""
    entries = [entry for line in lines for entry in _LEGEND_ENTRY.findall(line)]
    legend = {int(code): stage for code, name in entries if (stage := parse_stage(name))}
    return legend if len(legend) > 1 else None


def to_stages(words: Sequence[tuple[int, str]], codes: StageCodes, path: Path) -> list[str]:
    """Read (line, word) pairs. Numbers need a mapping: tools disagree on what they mean."""
    numbers = {code for _, word in words if (code := parse_code(word)) is not None}
    table = code_table(codes) or _implied({parse_stage(word) for _, word in words}, numbers)
    stages = []
    for line, word in words:
        code = parse_code(word)
        if code is None:
            stage = parse_stage(word)
        elif table is None:
            raise UserError(
                f"{path} has numbers for stages ({listed(sorted(numbers))}), and tools disagree on "
                "them: 4 can be S4, N3 or REM, and 5 REM or wake. Set data.stage_codes (or "
                f"--stage-codes) to a mapping such as '{{0:W,1:N1,2:N2,3:N3,5:REM}}', or one of: "
                f"{'; '.join(map(_described, CODE_SETS))}."
            )
        else:
            stage = table.get(code)
        if stage is None:
            cure = "Use W, N1, N2, N3, REM or ?" if code is None else "Add it to data.stage_codes"
            raise UserError(f"{path}, line {line}: '{word[:40]}' is not a known stage. {cure}.")
        stages.append(stage)
    return stages


def _implied(named: set[str | None], numbers: set[int]) -> dict[int, str] | None:
    """Beside W and R in letters, 1 to 4 can only be the stages of that number."""
    if {"W", "REM"} <= named and numbers <= {1, 2, 3, 4}:
        return CODE_SETS["rk"]
    return None


def _described(name: str) -> str:
    pairs = (f"{code}={stage}" for code, stage in CODE_SETS[name].items() if stage != "?")
    return f"{name} ({' '.join(pairs)})"

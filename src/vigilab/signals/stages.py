"""Sleep stages: their spellings, numeric codes and the five- and six-class sets."""

import re
from collections.abc import Mapping

from vigilab.errors import UserError, check_choice
from vigilab.signals.table import plain

STAGES = {5: ("W", "N1", "N2", "N3", "REM"), 6: ("W", "S1", "S2", "S3", "S4", "REM")}
NO_STAGE = "?"
"""Movement, artefact and anything else that a scorer left without a stage."""

StageCodes = str | Mapping[int, str] | Mapping[str, str] | None

CODE_SETS = {
    "aasm": {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM", -1: "?", -2: "?", 8: "?", 9: "?"},
    "rk": {0: "W", 1: "N1", 2: "N2", 3: "S3", 4: "S4", 5: "REM", 6: "?", 9: "?", -1: "?"},
    "wake5": {5: "W", 4: "REM", 3: "N1", 2: "N2", 1: "N3", 0: "?"},
    "ucddb": {0: "W", 1: "REM", 2: "N1", 3: "N2", 4: "S3", 5: "S4", 6: "?", 7: "?", 8: "?"},
}

_SPELLINGS = {
    "W": "w wake awake wakefulness wk awa s0 n0 wach",
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 nrem3 nonrem3 sws slowwave deep n34 s34",
    "S3": "s3",
    "S4": "s4 n4 nrem4 nonrem4",
    "REM": "rem r",
    NO_STAGE: "m mt mvt movement movementtime u uns unscored notscored unknown unstaged undefined "
    "indeterminate nostage a art artefact artifact na nan none",
}
_STAGE_OF = {name: stage for stage, names in _SPELLINGS.items() for name in names.split()}
_CLASS_OF = {
    5: {"S3": "N3", "S4": "N3"},
    6: {"N1": "S1", "N2": "S2"},
}


def parse_stage(text: str) -> str | None:
    """The stage that a word names, or None. A bare number names none: see `parse_code`."""
    word = plain(text.split("|")[0])
    bare = word if word in _STAGE_OF else re.sub(r"sleep|stage", "", word)
    if not bare:
        return NO_STAGE if "?" in text else None
    if bare in ("0", "1", "2", "3", "4") and "stage" in word:
        bare = f"s{bare}"
    return _STAGE_OF.get(bare)


def parse_code(text: str) -> int | None:
    """A whole number, also as spreadsheets and numpy.savetxt write it."""
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return int(number) if number.is_integer() else None


def code_table(codes: StageCodes) -> dict[int, str] | None:
    """Resolve a named or explicit mapping from numbers to stages."""
    if codes is None:
        return None
    if isinstance(codes, str) and re.search("[:=]", codes):
        pairs = (re.split("[:=]", f"{pair}:") for pair in codes.strip("{} ").split(","))
        codes = {pair[0]: pair[1] for pair in pairs}
    if not isinstance(codes, Mapping):
        check_choice("data.stage_codes", codes, CODE_SETS)
        return CODE_SETS[codes]
    table = {}
    for number, name in codes.items():
        code, stage = parse_code(str(number)), parse_stage(str(name))
        if code is None or stage is None:
            raise UserError(
                f"data.stage_codes has '{number}: {name}'. Map whole numbers to stages, as in "
                "{0:W,1:N1,2:N2,3:N3,5:REM,9:unscored}."
            )
        table[code] = stage
    return table


def classes_of_stages(stages: set[str], n_classes: int, file: object) -> dict[str, str]:
    """The class that each of a file's stages belongs to."""
    if n_classes == 6 and "N3" in stages and "S4" not in stages:
        raise UserError(
            f"{file} has N3, which cannot be divided into S3 and S4. Use data.classes=5."
        )
    # A scorer who writes N4 means S3 by N3.
    renamed = _CLASS_OF[n_classes] | ({"N3": "S3"} if n_classes == 6 else {})
    return {stage: renamed.get(stage, stage) for stage in stages}

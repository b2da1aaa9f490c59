"""Sleep stages: their spellings, numeric codes and the five- and six-class sets."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from vigilab.errors import UserError, check_choice
from vigilab.tables.headed import fold_accents

STAGES = {5: ("W", "N1", "N2", "N3", "REM"), 6: ("W", "S1", "S2", "S3", "S4", "REM")}
NO_STAGE = "?"
"""Movement, artefact and anything else that a scorer left without a stage."""

StageCodes = str | Mapping[int, str] | Mapping[str, str] | None
"""The name of one of `CODE_SETS`, a mapping to stages, or text such as "rk,Dozing:N1"."""

CODE_SETS = {
    "aasm": {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "REM", -1: "?", -2: "?", 8: "?", 9: "?"},
    "rk": {0: "W", 1: "N1", 2: "N2", 3: "S3", 4: "S4", 5: "REM", 6: "?", 9: "?", -1: "?"},
    "wake5": {5: "W", 4: "REM", 3: "N1", 2: "N2", 1: "N3", 0: "?"},
    "ucddb": {0: "W", 1: "REM", 2: "N1", 3: "N2", 4: "S3", 5: "S4", 6: "?", 7: "?", 8: "?"},
}

# English, then French, German, Spanish and Italian, without accents.
_SPELLINGS = {
    "W": "w wake awake wakefulness wk awa s0 n0 eveil veille eveille wach wachzustand vigilia "
    "despierto veglia sveglio veil",  # ?veil, from an export that lost its accents
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 nrem3 nonrem3 sws slowwave deep n34 s34 profond lentprofond tief profundo profondo",
    "S3": "s3",
    "S4": "s4 n4 nrem4 nonrem4",
    "REM": "rem r sp paradoxal sparadoxal mor paradojico paradosso",
    NO_STAGE: "m mt mvt movement movementtime u uns unscored notscored unknown unstaged undefined "
    "indeterminate nostage a art artefact artifact na nan none unscorable "
    "mouvement indetermine inconnu nonscore noncote bewegung bewegungszeit artefakt unbekannt "
    "nichtbewertet movimiento artefacto indeterminado desconocido sinpuntuar "
    "movimento artefatto indeterminato sconosciuto nonclassificato",
}
_STAGE_WORD = "stage|stadium|stadio|stade|estadio|etapa|fase|phase"
_FILLERS = re.compile(f"(?:de|del|di)?(?:sommeil|sueno|sonno)|sleep|schlaf|{_STAGE_WORD}")
# These name a stage only beside the word "stage": 'Stage 2', 'Stade II', 'No stage'.
_BESIDE_STAGE = {"no": "nostage", "i": "s1", "ii": "s2", "iii": "s3", "iv": "s4"}
_BESIDE_STAGE |= {digit: f"s{digit}" for digit in "01234"}
EVENT = "event"
"""What a user maps a word to, for its rows to be passed over."""
_STAGE_OF = {name: stage for stage, names in _SPELLINGS.items() for name in names.split()}
CLASS_OF = {5: {"S3": "N3", "S4": "N3"}, 6: {"N1": "S1", "N2": "S2"}}
"""For five and for six classes, the stages whose class has another name."""


def parse_stage(text: str) -> str | None:
    """Return the stage that a word names, or None. A bare number names none: see `parse_code`."""
    # NSRR appends its code after a bar, and EDF+ a channel after two at-signs.
    word = fold_accents(re.split(r"\||@@", text)[0])
    bare = word if word in _STAGE_OF else _FILLERS.sub("", word)
    if not bare:
        return NO_STAGE if "?" in text else None
    return _STAGE_OF.get(_BESIDE_STAGE.get(bare, bare) if says_stage(word) else bare)


def says_stage(text: str) -> bool:
    """Return whether a text holds the word "stage", in any of the known languages."""
    return bool(re.search(_STAGE_WORD, fold_accents(text)))


def parse_code(text: str) -> int | None:
    """Parse a whole number, also as spreadsheets and numpy.savetxt write it; else return None."""
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return int(number) if number.is_integer() else None


def code_table(codes: StageCodes) -> dict[int, str] | None:
    """Return the stage of each number in `codes`, or None if `codes` maps no number."""
    table = {key: stage for key, stage in stage_mapping(codes).items() if isinstance(key, int)}
    return table or None


class StageTable(dict[Any, str]):
    """The stage of each number and word, already parsed. Its stages may be a wearable's."""


def stage_mapping(
    codes: StageCodes, parse: Callable[[str], str | None] = parse_stage
) -> StageTable:
    """Return the stage of each number and word in `codes`, with words as `word_key` gives them."""
    if isinstance(codes, StageTable):
        return codes
    table = StageTable()
    pairs = list(codes.items()) if isinstance(codes, Mapping) else []
    if codes is not None and not isinstance(codes, Mapping):
        # Text may mix a set's name with pairs.
        for part in str(codes).strip("{} ").split(","):
            if match := re.fullmatch("(.*)[:=](.*)", part):
                pairs.append((match[1], match[2]))
            else:
                check_choice("data.stage_codes", part.strip(), CODE_SETS)
                table.update(CODE_SETS[part.strip()].items())
    for key, name in pairs:
        stage = EVENT if fold_accents(str(name)) == EVENT else parse(str(name))
        if stage is None:
            raise UserError(
                f"data.stage_codes has '{key}: {name}'. Map numbers or words to stages, as in "
                "{0:W,1:N1,2:N2,3:N3,5:REM,9:unscored,Dozing:N1,Snore:event}."
            )
        code = parse_code(str(key))
        table[word_key(str(key)) if code is None else code] = stage
    return table


def word_key(word: str) -> str:
    """Return a word without case, accents and punctuation, unless nothing would be left."""
    return fold_accents(word) or word.strip()


def classes_of_stages(stages: set[str], n_classes: int, file: object) -> dict[str, str]:
    """Map each of a file's stages to its class, of five or six. `file` is named in the error."""
    if n_classes == 6 and "N3" in stages and "S4" not in stages:
        raise UserError(
            f"{file} has N3, which cannot be divided into S3 and S4. Use data.classes=5."
        )
    # A scorer who writes N4 means S3 by N3.
    renamed = CLASS_OF[n_classes] | ({"N3": "S3"} if n_classes == 6 else {})
    return {stage: renamed.get(stage, stage) for stage in stages}

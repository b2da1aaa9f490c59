"""Whose labels they are: one scorer of several, and a person or a program."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from vigilab.errors import UserError, listed, suggest
from vigilab.labels.overlap import SLACK_S, doubled_s
from vigilab.labels.scoring import Mark
from vigilab.labels.words import option_for
from vigilab.tables.headed import fold_accents

_PROGRAM = re.compile(
    r"ai|cast|auto|automat\w*|autoscor\w*|pred|predict\w*|model|algo\w*|machine|program|computer"
    r"|yasa|gssc|usleep|vigilab"
)
_PERSON = re.compile(r"hum|human|expert\w*|manu[ae]l\w*|consensus|majority|user|true|truth")


def _tokens(name: str) -> list[str]:
    """Split a name such as 'AutoScore' or 'stage_ai' into plain words."""
    parts = re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*", name)
    return [fold_accents(part) for part in parts]


def is_person(name: str) -> bool:
    """Return whether a heading or a scorer's name says that a person scored: 'stage_hum'."""
    return any(map(_PERSON.fullmatch, _tokens(name)))


def is_program(name: str) -> bool:
    """Return whether a heading or a scorer's name says that a program scored: 'AutoScore'."""
    return any(map(_PROGRAM.fullmatch, _tokens(name))) and not is_person(name)


def taken_scorers(stage_marks: Sequence[Mark], wanted: str | int | None, path: Path) -> list[str]:
    """Return the scorer whose stages to take, or several if they scored different stretches.

    The `wanted` scorer comes first, and a person comes before a program.
    """
    rows: dict[str, list[Mark]] = defaultdict(list)
    for mark in stage_marks:
        rows[mark.scorer].append(mark)
    names = list(rows)
    if wanted is not None and any(names):
        key = fold_accents(str(wanted))
        names = [name for name in rows if key in map(fold_accents, [name, *name.split(" / ")])]
        if not names:
            raise UserError(f"{path} has no scorer '{wanted}'. {suggest(wanted, rows)}")
    names = [name for name in names if not is_program(name)] or names
    if len({tuple(sorted(mark[:3] for mark in rows[name])) for name in names}) < 2:
        return names[:1]  # they all agree
    together = [mark for name in names for mark in rows[name]]
    if all(mark.duration_s for mark in together) and doubled_s(together) <= SLACK_S * len(names):
        return names
    raise UserError(
        f"{path} holds the stages of several scorers or runs, which differ: {listed(names)}. "
        f"Set {option_for('scorer')} to one."
    )

"""A BIDS table of events. Its sidecars may say what the numbers in a column mean."""

import contextlib
import json
import re
from dataclasses import replace
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.overlap import five_class
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.stage_table import find_stage_table
from vigilab.labels.stages import code_table, parse_code, parse_stage
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline
from vigilab.tables.text import read_text

NAME = "BIDS events"
SUFFIXES = (".tsv",)
RANK = 2
_FOLDERS_TO_THE_ROOT = 4


def recognises(file: LabelFile) -> bool:
    is_named = file.path.name.lower().endswith("events.tsv")
    return is_named and bool(re.match(r"onset\tduration\b", file.text))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    table = find_stage_table(file.path, settings)
    if table is None:
        raise NoLabelsError(f"{file.path} has no sleep stages. Give the scoring's table.")
    levels = _sidecar_levels(file.path, table.heading("stage"))
    scoring = scoring_of(table, signal, settings, words=levels or None)
    codes = code_table(settings.codes) or {}
    if any(five_class(codes[code]) != five_class(levels[code]) for code in codes.keys() & levels):
        note = (
            f"data.stage_codes is followed, though the sidecar of {file.path.name} says otherwise"
        )
        return replace(scoring, notes=(*scoring.notes, note))
    if levels and not codes:
        assumed = "its numbers mean what its sidecar says"
        return replace(scoring, assumed=(*scoring.assumed, assumed))
    return scoring


def _sidecar_levels(path: Path, heading: str) -> dict[int, str]:
    """Return the stage of each number in a column, from the nearest sidecar that applies.

    A sidecar applies if its name has no part that the table's name lacks.
    """
    name_parts = set(path.stem.split("_"))
    for folder in path.absolute().parents[:_FOLDERS_TO_THE_ROOT]:
        for sidecar in sorted(folder.glob("*events.json"), key=lambda p: -len(p.name)):
            if not set(sidecar.stem.split("_")) <= name_parts:
                continue
            with contextlib.suppress(UserError, ValueError, LookupError, TypeError, AttributeError):
                levels = json.loads(read_text(sidecar))[heading]["Levels"].items()
                stages = {parse_code(key): parse_stage(_level_name(level)) for key, level in levels}
                return {code: stage for code, stage in stages.items() if code is not None and stage}
    return {}


def _level_name(level: object) -> str:
    return str(level.get("Description", "") if isinstance(level, dict) else level)

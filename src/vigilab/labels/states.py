"""Interval tables of rest and stress."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePosixPath

from vigilab.errors import UserError
from vigilab.labels.account import Account
from vigilab.labels.events import TIME_HEADINGS, row_spans
from vigilab.labels.fitting import check_some_inside, fit_rows, skipping
from vigilab.labels.intervals import Interval, Intervals
from vigilab.labels.placing import with_rows_counted
from vigilab.labels.scoring import Mark, NoLabelsError
from vigilab.labels.stages import CODE_SETS, StageCodes, parse_code, word_key
from vigilab.labels.words import LabelSettings, as_readers_see, option_for
from vigilab.signals.recording import Timeline
from vigilab.system.files import identity
from vigilab.tables.headed import HeadedTable, find_table, plain
from vigilab.tables.numbers import unquote

STATES = ("rest", "stress")

_HEADINGS = TIME_HEADINGS | {
    "label": ("label", "state", "condition", "class", "trialtype", "description"),
    "recording": ("recording", "record", "file", "filename", "name"),
}
_SPELLINGS = {
    "rest": ("rest", "resting", "baseline", "relax", "relaxed", "calm", "nostress"),
    "stress": ("stress", "stressed", "task", "arithmetic", "driving", "city", "highway"),
    "?": ("", "unscored", "unknown", "ignore", "na"),
}
_STATE_OF = {word: state for state, words in _SPELLINGS.items() for word in words}


def read_states(
    path: Path,
    signal: Timeline,
    recording: str,
    shared: bool = False,
    times: str | None = None,
    decimal: str | None = None,
    codes: StageCodes = None,
) -> Intervals:
    """Read one recording's intervals of rest and stress from a table.

    A table that is `shared` by many recordings needs a column that names each. `LabelSettings`
    explains `times` and `decimal`. `codes` maps the table's own words, as in "math:stress".
    """
    if not path.is_file():
        raise UserError(f"{path} is not a file. Give a table of intervals.")
    table = _read_table(path, identity(path))
    if "recording" in table.columns:
        table = rows_of_recording(table, "recording", recording)
    elif shared:
        raise UserError(f"{path} needs a column 'recording', since it labels several files.")
    if not table.rows:
        raise NoLabelsError(f"{path} has no interval for {recording}")
    settings = LabelSettings(label_s=1, times=times, decimal=decimal)
    is_label = [True] * len(table.rows)
    spans, assumed, basis = row_spans(table, *as_readers_see(signal, settings), is_label)
    if basis.rows == "epochs" and times != "epochs":
        raise UserError(
            f"{path} counts epochs of no stated length. Give seconds, or state the length in the "
            "headings, as in 'onset (30 s epochs)'."
        )
    marks, own_states = [], state_mapping(codes)
    for (line, word), span in zip(table.cells("label"), spans, strict=True):
        if (state := own_states.get(code_key(word)) or _STATE_OF.get(plain(word))) is None:
            raise UserError(
                f"{path}, line {line}: '{word[:40]}' is not a label. Use rest, stress or ?, or map "
                f"it to one of them in {option_for('stage_codes')}, as in '{word[:40]}:stress'."
            )
        marks.append(Mark(*span, state, line))
    is_scored = [mark.word in STATES for mark in marks]
    fit = fit_rows(marks, is_label, is_scored, basis, signal, settings, path)
    items = tuple(Interval(mark.onset_s, mark.duration_s, mark.word) for mark in fit.marks)
    account = Account(file=path.name, format="an interval table", assumed=assumed)
    states = with_rows_counted(Intervals(items, fit.notes, account), signal, path)
    check_some_inside(states, signal, path)
    return skipping(states, fit.skipped).noting_overhang(signal.duration_s, 1)


def state_mapping(codes: StageCodes) -> dict[str, str]:
    """Return "rest", "stress" or "?" for each `code_key` that the user maps."""
    states = {}
    for key, name in code_pairs(codes):
        if plain(name) not in _STATE_OF or not name:
            raise UserError(
                f"{option_for('stage_codes')} has '{key}:{name}'. For stress, map each condition "
                "to rest, stress or ?, as in math:stress,sitting:rest,walking:?."
            )
        states[key] = _STATE_OF[plain(name)]
    return states


def code_pairs(codes: StageCodes) -> list[tuple[str, str]]:
    """Return the `code_key` and the new name of each pair in a mapping, or in "a:b,c:d"."""
    if codes is None:
        return []
    if isinstance(codes, Mapping):
        return [(code_key(str(key)), str(name)) for key, name in codes.items()]
    pairs = []
    for part in filter(str.strip, str(codes).strip("{} ").split(",")):
        if part.strip() in CODE_SETS:  # one config or command may serve a sleep model too
            continue
        if not (match := re.fullmatch("(.*)[:=](.*)", part)):
            raise UserError(
                f"{option_for('stage_codes')} has '{part}', which maps no condition. Give pairs, "
                "as in math:stress,sitting:rest."
            )
        pairs.append((code_key(unquote(match[1])), unquote(match[2])))
    return pairs


def code_key(word: str) -> str:
    """Return what a word is mapped by: '2.0' is '2', and case and punctuation do not count."""
    code = parse_code(word)
    return word_key(word) if code is None else str(code)


def rows_of_recording(table: HeadedTable, role: str, recording: str) -> HeadedTable:
    """Keep the rows that name a recording in a role's column. Refuse a table that has none."""
    names = {recording.casefold(), PurePosixPath(recording).name.casefold()}
    rows = zip(table.rows, table.cells(role), strict=True)
    own_rows = [row for row, (_, name) in rows if _name_forms(name) & names]
    if not own_rows:
        raise NoLabelsError(f"{table.path} has no interval for {recording}")
    return replace(table, rows=own_rows)


def _name_forms(name: str) -> set[str]:
    """Return a file's name in lower case, with and without its suffix."""
    name = name.replace("\\", "/").casefold()
    return {name, name.rpartition(".")[0]}


@lru_cache(maxsize=1)
def _read_table(path: Path, _version: str) -> HeadedTable:
    """Read a table once for all the recordings that share it. A new `_version` reads it again."""
    table = find_table(path, _HEADINGS, required=("onset", "label"))
    if table is None or not {"duration", "end"} & table.columns.keys():
        raise UserError(
            f"{path} needs a header with the columns 'onset', 'duration' (or 'end') and 'label'."
        )
    return table

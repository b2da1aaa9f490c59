"""Interval tables of rest and stress."""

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
from vigilab.labels.words import LabelSettings, as_readers_see
from vigilab.signals.recording import Timeline
from vigilab.system.files import identity
from vigilab.tables.headed import HeadedTable, find_table, plain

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
) -> Intervals:
    """Read one recording's intervals of rest and stress from a table.

    A table that is `shared` by many recordings needs a column that names each. `LabelSettings`
    explains `times` and `decimal`.
    """
    if not path.is_file():
        raise UserError(f"{path} is not a file. Give a table of intervals.")
    table = _read_table(path, identity(path))
    if "recording" in table.columns:
        names = {recording.casefold(), PurePosixPath(recording).name.casefold()}
        rows = zip(table.rows, table.cells("recording"), strict=True)
        table = replace(table, rows=[row for row, (_, name) in rows if _name_forms(name) & names])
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
    marks = []
    for (line, word), span in zip(table.cells("label"), spans, strict=True):
        if (state := _STATE_OF.get(plain(word))) is None:
            message = f"{path}, line {line}: '{word[:40]}' is not a label. Use rest, stress or ?."
            raise UserError(message)
        marks.append(Mark(*span, state, line))
    is_scored = [mark.word in STATES for mark in marks]
    fit = fit_rows(marks, is_label, is_scored, basis, signal, settings, path)
    items = tuple(Interval(mark.onset_s, mark.duration_s, mark.word) for mark in fit.marks)
    account = Account(file=path.name, format="an interval table", assumed=assumed)
    states = with_rows_counted(Intervals(items, fit.notes, account), signal, path)
    check_some_inside(states, signal, path)
    return skipping(states, fit.skipped).noting_overhang(signal.duration_s, 1)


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

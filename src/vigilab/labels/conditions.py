"""The conditions of an experiment under the user's own names, or else a night's sleep stages."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, listed
from vigilab.labels.account import Account
from vigilab.labels.events import TIME_HEADINGS, row_spans
from vigilab.labels.file import LabelFile
from vigilab.labels.fitting import check_some_inside, fit_rows, skipping
from vigilab.labels.formats import format_of
from vigilab.labels.intervals import Interval, Intervals
from vigilab.labels.overlap import conflicting
from vigilab.labels.read import read_stages
from vigilab.labels.scoring import Mark, NoLabelsError, Scoring
from vigilab.labels.stages import (
    NO_STAGE,
    StageCodes,
    classes_of_stages,
    parse_code,
    parse_stage,
    says_stage,
    stage_mapping,
)
from vigilab.labels.states import code_key, code_pairs, rows_of_recording
from vigilab.labels.words import LabelSettings, Vocabulary, as_readers_see, option_for
from vigilab.signals.formats.npz import array_names, load_array
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import HeadedTable, find_table, fold_accents, name_and_unit, plain

_CONDITION_HEADINGS = ("condition", "phase", "task", "activity", "block", "segment", "bedingung")
_HEADINGS = TIME_HEADINGS | {
    "label": (
        *("condition", "label", "state", "class", "trialtype", "description"),
        *_CONDITION_HEADINGS,
        *("event", "marker", "annotation", "period", "name", "comment", "note", "type", "value"),
    ),
    "recording": ("recording", "record", "file", "filename"),
    "owner": ("subject", "subjectid", "participant", "participantid", "name"),
}
_UNSCORED = ("", "unscored", "ignore", "na", "nan")
# The words for rest, those that say it most clearly first.
_REST_WORDS = (
    ("baseline", "bl", "base"),
    ("rest", "resting", "ruhe", "repos", "reposo", "riposo", "nostress"),
    ("relax", "relaxed", "relaxation", "calm", "neutral", "control"),
    ("sitting", "seated", "sit", "supine", "lying"),
    ("w", "wake"),
)
_EDGE = re.compile(
    r"(?i)(?:(start|begin|end|stop)(?:[\W_]+of)?(?:[\W_]+|$))?(.*?)(?:[\W_]+(start|begin|end|stop))?"
)
_LEAST_NUMBERED_STAGES = 20


def read_conditions(
    path: Path,
    signal: Timeline,
    recording: str,
    stage_codes: StageCodes = None,
    stage_column: str | int | None = None,
    label_s: float | None = None,
    **more: Any,
) -> Intervals:
    """Read one recording's conditions, or its stages as W, N1, N2, N3 and REM. Unscored is "?".

    `stage_codes` may also rename conditions, as in "1:rest,2:maths". `LabelSettings` explains the
    other settings.
    """
    if not path.is_file():
        raise UserError(f"{path} is not a file. Give a table of conditions, or a sleep scoring.")
    if path.suffix.lower() == ".npz" and "stage" in array_names(path):
        return _stage_array(path, stage_codes, label_s or 30)
    if stage_codes is None or not _maps_to_stages(stage_codes):
        settings = LabelSettings(None, label_s or 1, stage_column, **more)
        scoring = _condition_rows(path, signal, recording, settings, stage_codes is not None)
        if scoring is not None:
            return _placed(scoring, dict(code_pairs(stage_codes)), signal, settings, path)
    try:
        stages = read_stages(path, signal, stage_codes, label_s or 30, stage_column, **more)
    except UserError as error:
        raise type(error)(
            f"{error} If it holds conditions and no sleep stages, give it the headings 'onset', "
            "'duration' (or 'end') and 'condition'."
        ) from None
    return stages.renamed(classes_of_stages(stages.names, 5, path))


def rest_among(names: Iterable[str]) -> str | None:
    """Return the name that means rest, or None if none does, or several do equally."""
    ranks = {name: rank for name in names if (rank := _rest_rank(name)) is not None}
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    return best[0] if len(best) == 1 else None


def _rest_rank(name: str) -> tuple[bool, int] | None:
    """Return how clearly a name means rest, lowest first. A whole name beats a word in one."""
    words = {fold_accents(word) for word in re.findall(r"[^\W\d_]+", name)}
    for rank, spellings in enumerate(_REST_WORDS):
        if fold_accents(name) in spellings:
            return False, rank
    for rank, spellings in enumerate(_REST_WORDS[:2]):
        if words & set(spellings) and not words & {"post", "after", "no", "non", "not"}:
            return True, rank
    return None


def _maps_to_stages(codes: StageCodes) -> bool:
    with suppress(UserError):
        return bool(set(stage_mapping(codes).values()) - {NO_STAGE})
    return False


def _stage_array(path: Path, codes: StageCodes, label_s: float) -> Intervals:
    """Read an .npz's `stage`, which has a code for each window."""
    words = load_array(path, "stage").astype(str).ravel().tolist()
    stages = Vocabulary(codes or "aasm").stages_of(list(enumerate(words, 1)), path)
    n_unscored = stages.count(NO_STAGE)
    account = Account(
        file=path.name,
        format="npz with stage",
        stages=len(stages) - n_unscored,
        unscored=n_unscored,
        assumed=(f"each stage lasts {label_s:g} s", *(() if codes else ("0 is W, and 4 is REM",))),
    )
    labels = replace(Intervals.in_a_row(stages, label_s), account=account)
    return labels.renamed(classes_of_stages(labels.names, 5, path))


def _condition_rows(
    path: Path, signal: Timeline, recording: str, settings: LabelSettings, is_renamed: bool
) -> Scoring | None:
    """Return a file's rows of conditions, or None if it is to be read as a sleep scoring."""
    file = LabelFile(path)
    table = _condition_table(path, recording, settings) if file.text else None
    if table is None:
        try:
            reader = format_of(file, settings)
            scoring = reader.read(file, *as_readers_see(signal, replace(settings, label_s=30)))
        except UserError:
            return None  # reading it as stages words the refusal
        words = [mark.word for mark in scoring.marks]
        if not words or not scoring.has_events or scoring.words or _are_stages(words):
            return None
        return replace(scoring, form=scoring.form or reader.NAME)
    cells = table.cells("label")
    is_stated = is_renamed or plain(table.heading("label")) in _CONDITION_HEADINGS
    words = [word for _, word in cells]
    if is_stated:
        is_sleep = {"W", "N2"} <= set(map(parse_stage, words))
    else:
        is_sleep = _are_stages(words) or (settings.column is None and _has_stage_column(table))
    if is_sleep:
        return None
    spans, assumed, basis = row_spans(table, *as_readers_see(signal, settings), [True] * len(cells))
    if basis.rows == "epochs" and settings.label_s == 1:
        raise UserError(f"{path} counts epochs of no stated length. Give {option_for('label_s')}.")
    marks = [Mark(*span, word, line) for (line, word), span in zip(cells, spans, strict=True)]
    return Scoring(marks, form="an interval table", assumed=assumed, basis=basis)


def _has_stage_column(table: HeadedTable) -> bool:
    return any(says_stage(heading) and plain(heading) != "phase" for heading in table.header)


def _condition_table(path: Path, recording: str, settings: LabelSettings) -> HeadedTable | None:
    """Return the recording's rows of a table with onsets and names, or None if it is no such."""
    named = {"label": settings.column, "onset": settings.time_column}
    numbers = {role: int(name) for role, name in named.items() if str(name).isdecimal() and name}
    headings = _HEADINGS | {
        role: (name_and_unit(str(name))[0],)
        for role, name in named.items()
        if name is not None and role not in numbers
    }
    table = find_table(path, headings, [role for role in named if role not in numbers])
    if table is None or not all(1 <= number <= len(table.header) for number in numbers.values()):
        return None
    columns = table.columns | {role: number - 1 for role, number in numbers.items()}
    table = replace(table, columns=columns)
    if "recording" in columns:
        return rows_of_recording(table, "recording", recording)
    if columns.get("owner", columns["label"]) != columns["label"]:
        owners = {name for _, name in table.cells("owner")}
        if len(owners) > 1 and (plain(table.heading("owner")) != "name" or recording in owners):
            return rows_of_recording(table, "owner", recording)
    return table


def _are_stages(words: Sequence[str]) -> bool:
    """Return whether a file's words are sleep stages, perhaps among events."""
    names = set(words) - {""}
    if all(parse_code(name) is not None for name in names):
        return len(words) >= _LEAST_NUMBERED_STAGES
    stages = [stage for word in words if (stage := parse_stage(word)) not in (None, NO_STAGE)]
    if stages and all(map(parse_stage, names)):
        return True
    # 'S1' and 'R' may be a stressor and a recovery.
    is_plain = any(says_stage(name) and parse_stage(name) for name in names)
    return is_plain or len(stages) >= _LEAST_NUMBERED_STAGES or {"W", "N2"} <= set(stages)


def _placed(
    scoring: Scoring, renamed: dict[str, str], signal: Timeline, settings: LabelSettings, path: Path
) -> Intervals:
    """Put rows of conditions on the signal's clock, with an account of every row."""
    marks = [mark._replace(word=_name(mark.word, renamed)) for mark in scoring.marks]
    is_scored = [mark.word != NO_STAGE for mark in marks]
    if not any(is_scored):
        raise NoLabelsError(f"{path} names no condition. Give each row a name.")
    fit = fit_rows(marks, [True] * len(marks), is_scored, scoring.basis, signal, settings, path)
    notes, assumed = [*scoring.notes, *fit.notes], list(scoring.assumed)
    items = [Interval(mark.onset_s, mark.duration_s, mark.word) for mark in fit.marks]
    events = [item for item in items if not item.duration_s]
    if len(events) == len(items):
        items, events = _until_the_next(sorted(items, key=lambda i: i.onset_s), signal), []
        assumed.append("each condition lasts until the next marker, and the last until the end")
    elif events:
        items = [item for item in items if item.duration_s]
        names = listed(sorted({event.label[:40] for event in events}), limit=5)
        notes.append(f"{len(events)} rows of {path.name} have no length, and are left out: {names}")
    inside = [item for item in items if item.end_s > 0 and item.onset_s < signal.duration_s]
    scored = [item for item in inside if item.label != NO_STAGE]
    if conflicting(scored):
        notes.append(f"conditions of {path.name} overlap; the time that they share counts for each")
    spellings = Counter(name.casefold() for name in {item.label for item in scored})
    if twice := [name for name, count in spellings.items() if count > 1]:
        notes.append(f"{path.name} spells '{twice[0]}' in several ways, which count separately")
    account = Account(
        file=path.name,
        format=scoring.form or "",
        stages=len(scored),
        unscored=len(inside) - len(scored),
        outside=len(items) - len(inside),
        events=dict(Counter(event.label for event in events)),
        assumed=tuple(assumed),
    )
    conditions = Intervals(tuple(items), tuple(notes), account, tuple(events))
    check_some_inside(conditions, signal, path)
    return skipping(conditions, fit.skipped).noting_overhang(signal.duration_s, 2)


def _name(word: str, renamed: dict[str, str]) -> str:
    name = renamed.get(code_key(word), word)
    is_unscored = name.strip() in ("", "-") or (plain(name) and plain(name) in _UNSCORED)
    return NO_STAGE if is_unscored else name


def _until_the_next(markers: list[Interval], signal: Timeline) -> list[Interval]:
    """Let each marker last until the next. One such as 'end' or 'rest end' starts no condition."""
    matches = [_EDGE.fullmatch(marker.label[:200].replace("\n", " ")) for marker in markers]
    edges = [((m[1] or m[3] or "").lower(), m[2]) if m else ("", "") for m in matches]
    opened = {name.casefold() for edge, name in edges if edge not in ("end", "stop")}
    closed = {name.casefold() for edge, name in edges if edge in ("end", "stop")}
    ends_s = [marker.onset_s for marker in markers[1:]]
    ends_s.append(max(signal.duration_s, markers[-1].onset_s))
    items = []
    for marker, (edge, name), end_s in zip(markers, edges, ends_s, strict=True):
        label = marker.label
        if edge in ("end", "stop") and name.casefold() in opened | {"", "recording"}:
            label = NO_STAGE
        elif edge in ("start", "begin") and name and name.casefold() in closed:
            label = name
        items.append(Interval(marker.onset_s, end_s - marker.onset_s, label))
    return items

"""A scoring that has no signal: its stages on its own clock, and when that clock starts."""

import contextlib
import datetime
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.coarse import with_coarse_stages
from vigilab.labels.columns import is_clock_column
from vigilab.labels.file import LabelFile
from vigilab.labels.formats import format_of
from vigilab.labels.intervals import Intervals
from vigilab.labels.placing import place
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.stage_table import find_stage_table
from vigilab.labels.stages import NO_STAGE, StageCodes
from vigilab.labels.summer_time import HOUR_S, clock_changes
from vigilab.labels.times import clock_readings
from vigilab.labels.words import LabelSettings, Vocabulary, as_readers_see
from vigilab.signals.recording import Start, Timeline
from vigilab.tables.clock import DAY_S

# A later row's time of day lies at most this long after the first row's, and else before it.
_LONGEST_UNDATED_S = 20 * HOUR_S


@dataclass(frozen=True)
class Unplaced:
    """The stages of one file, whose onsets count from `start`.

    Attributes
    ----------
    start
        The clock time of onset 0, or None if the file has no clock.
    starts_with_signal
        Whether onset 0 is the start of a recording, and not just that of the file's first row.
    epoch_s
        The length of the scorer's windows.
    is_counted
        Whether the file has no times at all, so that its length rests on `epoch_s`.
    """

    path: Path
    stages: Intervals
    start: Start | None
    starts_with_signal: bool
    epoch_s: float
    is_counted: bool

    @property
    def scored_s(self) -> tuple[float, float]:
        """Where the first stage begins and the last one ends."""
        scored = [item for item in self.stages.items if item.label != NO_STAGE]
        return min(item.onset_s for item in scored), max(item.end_s for item in scored)

    @property
    def begin_s(self) -> float:
        """Where the first label begins, scored or not."""
        return min(item.onset_s for item in self.stages.items)

    @property
    def end_s(self) -> float:
        """Where the last label ends, scored or not."""
        return max(item.end_s for item in self.stages.items)


@dataclass(frozen=True)
class _OpenTimeline(Timeline):
    """Stands in for a signal that starts at the first clock time that a reader asks about."""

    duration_s: float = math.inf
    start: Start | None = field(default_factory=lambda: Start(0))
    asked: list[Start] = field(default_factory=list)

    def seconds_until(
        self, clock_s: float, date: datetime.date | None = None, utc_offset_s: float | None = None
    ) -> float:
        self.asked.append(Start(clock_s, date, utc_offset_s))
        return Timeline(_LONGEST_UNDATED_S, self.asked[0]).seconds_until(
            clock_s, date, utc_offset_s
        )


def read_unplaced(path: Path, codes: StageCodes, settings: LabelSettings) -> Unplaced:
    """Read a scoring in any known format. Its stages, and the user's `codes`, may be coarse."""
    # Beside a full scoring, 'Light' is a lamp and 'Sleep' a heading. So those words come second.
    with contextlib.suppress(UserError):
        scoring = _read(path, replace(settings, codes=codes))
        if scoring.stages.names & {"N1", "N2"}:
            return scoring
    return _read(path, replace(settings, codes=with_coarse_stages(codes)))


def _read(path: Path, settings: LabelSettings) -> Unplaced:
    file, timeline = LabelFile(path), _OpenTimeline()
    reader = format_of(file, settings)
    scoring = reader.read(file, *as_readers_see(timeline, settings))
    _refuse_blank_lines(scoring, file)
    start = next(iter(timeline.asked), None)
    by_rows = scoring.basis.rows in ("clock", "unix")
    if start == Start(0) and not by_rows:  # times that begin at 00:00:00 are elapsed time
        start = None
    if start is None and settings.time_column is None and settings.times is None:
        start = _start_beside_onsets(scoring, file, settings)
    if start and scoring.basis.rows == "clock" and settings.hours_to_add != 0:
        scoring = _without_change_of_clock(scoring, start, settings, path)
    if start and settings.hours_to_add is not None:
        start = later(replace(start, utc_offset_s=None), HOUR_S * settings.hours_to_add)
    stages = place(scoring, reader.NAME, Timeline(math.inf), settings, path)
    if stages.names <= {NO_STAGE}:
        raise NoLabelsError(f"{path} has no scored window. Give a file with sleep stages.")
    is_counted = scoring.basis.rows == "epochs"
    return Unplaced(path, stages, start, not by_rows, _epoch_s(stages, settings), is_counted)


def later(start: Start, by_s: float) -> Start:
    """Return the moment so many seconds after another."""
    days, clock_s = divmod(round(start.clock_s + by_s, 3), DAY_S)
    return Start(clock_s, start.date and start.date + datetime.timedelta(days), start.utc_offset_s)


def _refuse_blank_lines(scoring: Scoring, file: LabelFile) -> None:
    """Refuse a list with some empty lines. No signal's length shows whether they are windows."""
    if scoring.form != "a stage a line":
        return
    filled = {number for number, line in file.lines if line.strip("\"',;")}
    lines = [mark.line for mark in scoring.marks]
    is_evenly_spaced = len({after - before for before, after in pairwise(lines)}) < 2
    blank = [number for number in range(lines[0], lines[-1]) if number not in filled]
    if blank and not is_evenly_spaced:
        raise UserError(
            f"{file.path}, line {blank[0]} is empty, which may or may not stand for an unscored "
            "window. Delete it, or write ? there."
        )


def _start_beside_onsets(
    scoring: Scoring, file: LabelFile, settings: LabelSettings
) -> Start | None:
    """Return the start of a table that has a column of clock times beside its seconds or epochs."""
    if scoring.form == "a stage a line" or file.xml is not None or not file.text:
        return None
    try:
        table = find_stage_table(file.path, settings)
    except UserError:
        return None  # the file is in a format of its own
    onsets_s = {mark.line: mark.onset_s for mark in scoring.marks}
    rows = [row for row in table.rows if row[0] in onsets_s] if table else []
    for index in range(min((len(cells) for _, cells in rows), default=0)):
        if not is_clock_column(rows, index):
            continue
        cells, timeline = [(line, cells[index]) for line, cells in rows], _OpenTimeline()
        with contextlib.suppress(UserError):
            clocks_s = clock_readings(cells, timeline, file.path, "clock").get("clock", [])
            leads_s = [s - onsets_s[line] for s, (line, _) in zip(clocks_s, cells, strict=False)]
            # The column must keep step with the onsets, but for an hour of summer time.
            if leads_s and all(abs(math.remainder(s - leads_s[0], HOUR_S)) <= 1 for s in leads_s):
                start = later(timeline.asked[0], leads_s[0])
                return None if start == Start(0) else start
    return None


def _without_change_of_clock(
    scoring: Scoring, start: Start, settings: LabelSettings, path: Path
) -> Scoring:
    """Place the rows by the time that has passed, if they show a change of summer time."""
    knows = Vocabulary(settings.codes, scoring.words).knows
    labels = [mark for mark in scoring.marks if knows(mark.word)]
    if not labels or start.utc_offset_s is not None:
        return scoring
    changes = clock_changes(scoring.marks, labels, start.clock_s, max(settings.label_s, 1))
    change = next((change for change in changes if change.is_evident), None)
    if change is None:
        return scoring
    # A row that is only out of order would be moved away from the others.
    moved_s = sorted(mark.onset_s for mark in change.marks if knows(mark.word))
    steps_s = [max(a.duration_s, b.onset_s - a.onset_s) for a, b in pairwise(labels)]
    if max(after - before for before, after in pairwise(moved_s)) > max(steps_s) + 1:
        return scoring
    note = (
        f"{path.name}: its clock {change.text}, as at a change of summer time, so the rows after "
        "that are placed by the time that has passed. To take them as written, give --times clock+0"
    )
    return replace(scoring, marks=change.marks, notes=(*scoring.notes, note))


def _epoch_s(stages: Intervals, settings: LabelSettings) -> float:
    """Return the length of nearly all rows, or `label_s` if each row is a run of windows."""
    lengths_s = Counter(round(item.duration_s, 2) for item in stages.items)
    usual_s, count = lengths_s.most_common(1)[0]
    has_repeats = any(a.label == b.label for a, b in pairwise(stages.items))
    is_regular = has_repeats and usual_s > 0 and count >= 0.8 * len(stages.items)
    return usual_s if is_regular else settings.label_s

"""The log of a person's decisions on one night, which only ever grows.

The file has one JSON object a line. The first line names the recording, and each later line is a
decision. Of the decisions on a window, or on one of the lights, the last that is not undone holds.
"""

import json
import math
import os
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vigilab.errors import UserError
from vigilab.system.files import write_bytes

if TYPE_CHECKING:
    from filelock import BaseFileLock

FORMAT_VERSION = 1
SUFFIX = ".review.jsonl"
FIRST_BYTES = b'{"vigilab": "review"'
STAGE, LIGHTS_OFF, LIGHTS_ON, UNDO = "stage", "lights_off", "lights_on", "undo"


@dataclass(frozen=True)
class Reviewed:
    """The recording that a log is of: its absolute path, its start as text, and its length.

    `content` is the file's `content_mark`, by which it is known again after a move.
    """

    file: str
    start: str | None
    duration_s: float
    content: str = ""

    def is_same_night(self, other: "Reviewed") -> bool:
        """Say whether both have one start and one length, wherever their files lie."""
        return self.start == other.start and abs(self.duration_s - other.duration_s) < 1


@dataclass(frozen=True, kw_only=True)
class Decision:
    """One thing that a person decided.

    Attributes
    ----------
    id
        Chosen by the page, so that a decision which is sent twice is stored once.
    time, reviewer
        When it was stored, in ISO 8601 with the zone, and who made it.
    about
        "stage", "lights_off", "lights_on" or "undo".
    onset_s, duration_s
        The window, in seconds from the recording's start. For the lights, `onset_s` is their time,
        or None where an earlier decision is taken back.
    stage
        A class, "?" for a window that cannot be scored, or None where a decision is taken back.
    model_stage, blind
        The model's stage at the time, and whether it was hidden from the reviewer.
    undoes
        For "undo", the id of the decision that no longer counts.
    """

    id: str
    time: str
    reviewer: str
    about: str = STAGE
    onset_s: float | None = None
    duration_s: float = 0
    stage: str | None = None
    model_stage: str | None = None
    blind: bool = False
    undoes: str | None = None

    def __post_init__(self) -> None:
        numbers = (self.duration_s, self.onset_s if self.about == STAGE else self.onset_s or 0)
        texts = (self.id, self.time, self.reviewer, self.stage or "", self.undoes or "")
        if not (
            self.about in (STAGE, LIGHTS_OFF, LIGHTS_ON, UNDO)
            and all(isinstance(number, int | float) and math.isfinite(number) for number in numbers)
            and all(isinstance(text, str) for text in texts)
        ):
            raise ValueError("not a decision")


@dataclass(frozen=True)
class ReviewLog:
    """A log as it was read. `warnings` tell of any damaged line."""

    path: Path
    recording: Reviewed
    decisions: list[Decision] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def standing(self) -> list[Decision]:
        """The decisions on stages and lights that were not undone, in the order of their making."""
        undone = {one.undoes for one in self.decisions}
        return [one for one in self.decisions if one.about != UNDO and one.id not in undone]

    @property
    def stages(self) -> list[Decision]:
        """The decision that holds for each window that has one, in the night's order."""
        holding: list[Decision] = []
        for decision in (one for one in self.standing if one.about == STAGE):
            # A later scoring may have shifted the windows, so a decision replaces the one that
            # lies mostly under it.
            onset_s, reach_s = _onset_of(decision), decision.duration_s / 2
            first = bisect_left(holding, onset_s - reach_s, key=_onset_of)
            end = max(bisect_left(holding, onset_s + reach_s, key=_onset_of), first)
            holding[first:end] = [] if decision.stage is None else [decision]
        return holding

    def lights(self, which: str) -> Decision | None:
        """Return the decision that holds for "lights_off" or "lights_on", if there is one."""
        last = next((one for one in reversed(self.standing) if one.about == which), None)
        return last if last and last.onset_s is not None else None


def _onset_of(decision: Decision) -> float:
    return decision.onset_s or 0


def read_log(path: Path) -> ReviewLog:
    """Read a log. A last line that a crash cut short was never shown as saved, and is ignored."""
    # An editor may have added a byte order mark.
    lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")
    try:
        header = json.loads(lines[0])
        version = int(header["format_version"])
        file, duration_s = str(header["file"]), float(header["duration_s"])
        recording = Reviewed(file, header["start"], duration_s, header.get("content", ""))
    except (ValueError, KeyError, TypeError):
        raise UserError(
            f"{path} does not begin as a log of vigilab review does. Restore it, or move it away "
            "to review the night anew."
        ) from None
    if version > FORMAT_VERSION:
        raise UserError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade vigilab."
        )
    log = ReviewLog(path, recording)
    for number, line in enumerate(lines[1:], start=2):
        if decision := _decision_in(line):
            log.decisions.append(decision)
        elif line.strip() and number < len(lines):
            log.warnings.append(f"line {number} of {path.name} is damaged, and is not used")
    return log


def lock_on(path: Path) -> "BaseFileLock":
    """Return the lock that lets one process at a time write to a log."""
    from filelock import FileLock

    return FileLock(path.with_name(".review.lock"))


def append_to_log(path: Path, recording: Reviewed, decisions: Iterable[Decision]) -> None:
    """Add decisions to a log, which is begun if need be, and return once they are on the disk.

    If that fails, the log is as it was. Hold the `lock_on` the log meanwhile.
    """
    if not path.exists():
        write_bytes(path, _header(recording))
        _flush_folder(path.parent)
    with path.open("r+b", buffering=0) as file:
        whole, _, unfinished = file.read().rpartition(b"\n")
        content = b"".join(_line(asdict(decision)) for decision in decisions)
        if not whole or _decision_in(unfinished):  # the line lacks only its end
            end = file.tell()
            content = b"\n" + content if unfinished else content
        else:
            end = file.seek(len(whole) + 1)
        try:
            file.truncate(end)
            while content:
                content = content[file.write(content) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(end)
            raise


def note_new_place(log: ReviewLog, file: str) -> None:
    """Write into a log's first line where its recording has been moved to."""
    decisions = log.path.read_bytes().partition(b"\n")[2]
    write_bytes(log.path, _header(replace(log.recording, file=file)) + decisions)


def _header(recording: Reviewed) -> bytes:
    return _line({"vigilab": "review", "format_version": FORMAT_VERSION} | asdict(recording))


def _line(content: dict[str, Any]) -> bytes:
    return json.dumps(content).encode() + b"\n"


def _decision_in(line: bytes) -> Decision | None:
    try:
        return Decision(**json.loads(line))
    except (ValueError, TypeError):
        return None


def _flush_folder(folder: Path) -> None:
    """Make a new file's name last through a loss of power. Windows has no call for it."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

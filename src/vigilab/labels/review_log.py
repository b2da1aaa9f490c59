"""The log of a person's decisions on one night, which only ever grows.

The file has one JSON object a line. The first line names the recording, and each later line is a
decision. The last decision on a window, or on one of the lights, is the one that holds.
"""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from vigilab.errors import UserError
from vigilab.system.files import write_bytes

FORMAT_VERSION = 1
SUFFIX = ".review.jsonl"
FIRST_BYTES = b'{"vigilab": "review"'
STAGE, LIGHTS_OFF, LIGHTS_ON = "stage", "lights_off", "lights_on"


@dataclass(frozen=True)
class Reviewed:
    """The recording that a log is of: its absolute path, its start as text, and its length."""

    file: str
    start: str | None
    duration_s: float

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
        "stage", "lights_off" or "lights_on".
    onset_s, duration_s
        The window, in seconds from the recording's start. For the lights, `onset_s` is their time,
        or None where an earlier decision is taken back.
    stage
        A class, "?" for a window that cannot be scored, or None where a decision is taken back.
    model_stage, blind
        The model's stage at the time, and whether it was hidden from the reviewer.
    """

    id: str
    time: str
    reviewer: str
    about: str = STAGE
    onset_s: float | None
    duration_s: float = 0
    stage: str | None = None
    model_stage: str | None = None
    blind: bool = False

    def __post_init__(self) -> None:
        numbers = (self.duration_s, self.onset_s if self.about == STAGE else self.onset_s or 0)
        texts = (self.id, self.time, self.reviewer, self.stage or "")
        if not (
            self.about in (STAGE, LIGHTS_OFF, LIGHTS_ON)
            and all(isinstance(number, int | float) for number in numbers)
            and all(isinstance(text, str) for text in texts)
        ):
            raise ValueError("not a decision")


@dataclass(frozen=True)
class ReviewLog:
    """A log as it was read. `unread_lines` holds the numbers of the lines that are damaged."""

    path: Path
    recording: Reviewed
    decisions: list[Decision] = field(default_factory=list)
    unread_lines: list[int] = field(default_factory=list)

    @property
    def stages(self) -> list[Decision]:
        """The decision that holds for each window that has one, in the night's order."""
        latest = {one.onset_s: one for one in self.decisions if one.about == STAGE}
        holding = [one for one in latest.values() if one.stage is not None]
        return sorted(holding, key=lambda one: one.onset_s or 0)

    def lights(self, which: str) -> Decision | None:
        """Return the decision that holds for "lights_off" or "lights_on", if there is one."""
        last = next((one for one in reversed(self.decisions) if one.about == which), None)
        return last if last and last.onset_s is not None else None

    @property
    def warnings(self) -> list[str]:
        """Tell of each damaged line."""
        return [
            f"line {number} of {self.path.name} is damaged, and its decision is not used"
            for number in self.unread_lines
        ]


def read_log(path: Path) -> ReviewLog:
    """Read a log. A last line that a crash cut short was never shown as saved, and is ignored."""
    # An editor may have added a byte order mark.
    lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")
    try:
        header = json.loads(lines[0])
        version = int(header["format_version"])
        recording = Reviewed(str(header["file"]), header["start"], float(header["duration_s"]))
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
            log.unread_lines.append(number)
    return log


def append_to_log(path: Path, recording: Reviewed, decisions: Iterable[Decision]) -> None:
    """Add decisions to a log, which is begun if need be, and return once they are on the disk.

    If that fails, the log is as it was. Only one process at a time may call this for a log.
    """
    if not path.exists():
        header = {"vigilab": "review", "format_version": FORMAT_VERSION} | asdict(recording)
        write_bytes(path, _line(header))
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

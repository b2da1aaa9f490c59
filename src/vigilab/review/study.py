"""The nights of one `vigilab review`: opening them, and keeping their files up with their logs."""

import getpass
import logging
import threading
from collections import OrderedDict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vigilab.errors import UserError, os_error_message
from vigilab.labels.review_log import read_log
from vigilab.review.open_night import OpenNight, read_night, scoring_mark
from vigilab.scoring.outputs import lock_on_results, stored_night, summary_of, write_night
from vigilab.scoring.reviewed import log_path
from vigilab.scoring.study_record import refresh_study
from vigilab.system.files import digest

log = logging.getLogger(__name__)

_MOST_OPEN_NIGHTS = 2  # each holds its signals in memory
_QUIET_S = 2


@dataclass(frozen=True)
class Settings:
    """How the page begins: with whose name, whether blind, and with which channels."""

    reviewer: str | None = None
    blind: bool = False
    show: list[str] = field(default_factory=list)

    @property
    def reviewer_or_login(self) -> str:
        with suppress(OSError, KeyError):
            return self.reviewer or getpass.getuser()
        return ""


class Study:
    """Nights whose results lie in `out`. The page knows each by a key, and never by a path.

    `errors` says of each file without results why it has none.
    """

    def __init__(
        self, out: Path, stems: list[str], errors: dict[str, str], settings: Settings
    ) -> None:
        self.out, self.errors, self.settings = out, errors, settings
        self.stems = {digest(out.resolve(), stem): stem for stem in stems}
        self.write_errors: dict[str, str] = {}
        self._open: OrderedDict[str, OpenNight] = OrderedDict()
        self._opening, self._writing = threading.Lock(), threading.Lock()
        self._timers: dict[str, threading.Timer] = {}

    def night(self, key: str) -> OpenNight:
        """Return a night, opened anew if it has been scored again meanwhile."""
        with self._opening:
            night, stored = self._open.pop(key, None), stored_night(self.out, self.stems[key])
            # While its files are being replaced, a night has no whole results for a moment.
            if night is None or (stored and scoring_mark(stored[0]) != night.scoring):
                night = OpenNight(self.out, self.stems[key], self.settings.show)
            self._open[key] = night
            while len(self._open) > _MOST_OPEN_NIGHTS:
                self._open.popitem(last=False)
            return night

    def listing(self) -> list[dict[str, Any]]:
        """Return each night's name and progress, without reading any signal."""
        rows = []
        for key, stem in self.stems.items():
            summary = summary_of(self.out, stem) or {"windows": 0}
            row = {"key": key, "name": stem, "windows": summary["windows"], "reviewed": 0}
            row["file"] = summary.get("file", "")
            if (path := log_path(self.out, stem)).exists():
                try:
                    decisions = read_log(path).stages
                except UserError as error:
                    row["error"], decisions = str(error), []
                row["reviewed"] = min(len(decisions), summary["windows"])
                row["reviewers"] = sorted({decision.reviewer for decision in decisions})
            rows.append(row)
        return rows

    def write_soon(self, key: str) -> None:
        """Have a night's files written once the reviewer pauses, since that takes a moment."""
        if earlier := self._timers.get(key):
            earlier.cancel()
        self._timers[key] = timer = threading.Timer(_QUIET_S, self.write, [key])
        timer.daemon = True
        timer.start()

    def write_all(self) -> None:
        """Write the files of every night whose log is ahead of them."""
        for key in self.stems:
            self.write(key)

    def write(self, key: str) -> None:
        """Bring a night's page, exports and row of the table up to date with its log.

        A failure loses no decision, so it is only told: in the terminal, and on the page.
        """
        with self._writing:
            try:
                self._write(key)
                self.write_errors.pop(key, None)
            except (UserError, OSError) as error:
                reason = os_error_message(error) if isinstance(error, OSError) else error
                text = f"The decisions are saved, but the night's files are out of date: {reason}"
                self.write_errors[key] = text
                log.warning("%s: %s", self.stems[key], text)

    def _write(self, key: str) -> None:
        stem = self.stems[key]
        if not log_path(self.out, stem).exists():
            return
        with lock_on_results(self.out, stem):
            stored = stored_night(self.out, stem)
            if stored and key not in self.write_errors and self._is_up_to_date(stem, stored[0]):
                return
            opened = self._open.get(key)
            if opened and stored and scoring_mark(stored[0]) == opened.scoring:
                night, table = replace(opened.night, summary=stored[0]), opened.table
            else:
                night, table, _ = read_night(self.out, stem)
            summary = write_night(night, table, self.out, stem, report=True)
        refresh_study(self.out, stem, summary)

    def _is_up_to_date(self, stem: str, summary: dict[str, Any]) -> bool:
        n_decisions = len(read_log(log_path(self.out, stem)).decisions)
        has_files = all((self.out / name).exists() for name in summary["checksums"])
        return has_files and summary.get("review", {}).get("decisions") == n_decisions

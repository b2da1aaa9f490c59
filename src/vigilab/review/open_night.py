"""One night under review: what the page is sent of it, and the saving of its decisions."""

import datetime
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError, as_sentence
from vigilab.labels import review_log
from vigilab.labels.hypnogram import STATISTICS
from vigilab.labels.review_log import STAGE, UNDO, Decision, ReviewLog
from vigilab.labels.stages import NO_STAGE
from vigilab.reports.look import stage_order
from vigilab.review.traces import Trace, read_traces
from vigilab.scoring.night import Night
from vigilab.scoring.outputs import stored_night
from vigilab.scoring.reviewed import Review, log_of, log_path, recording_of, window_of
from vigilab.scoring.study import model_title
from vigilab.signals.read import content_mark, read_recording, reader_of
from vigilab.signals.recording import Recording
from vigilab.system.files import digest

_LONGEST_TEXT = 200
_UNDO_DEPTH = 500
_SENT_KEYS = {"id", "reviewer", "about", "onset_s", "stage", "blind", "undoes"}


class OpenNight:
    """A night's stored results and its signals. The log is read anew for each answer."""

    def __init__(self, out: Path, stem: str, show: list[str]) -> None:
        self.log_path = log_path(out, stem)
        self.night, self.table, recording = read_night(out, stem)
        summary = self.night.summary
        self.scoring = scoring_mark(summary)
        others = list(summary["windows_by_channel"])[1:]
        path, rate = Path(summary["file"]), _stated_rate(summary)
        self.traces: list[Trace]
        self.traces, self._warnings = read_traces(path, recording, others, rate, show)

    def description(self) -> dict[str, Any]:
        """Return what the page needs once: all that no decision changes."""
        night, summary = self.night, self.night.summary
        return {
            "name": night.name,
            "model": model_title(summary["model"]),
            "scoring": self.scoring,
            "content": recording_of(night).content,
            "classes": night.classes,
            "rows": stage_order(night.classes),
            "window_s": night.window_s,
            "onsets_s": night.onsets_s.tolist(),
            "clock_s": night.start.clock_s if night.start else None,
            "stages": night.stages,
            "probabilities": night.probabilities.astype(float).round(3).tolist(),
            "doubt": night.doubt.round(5).tolist(),
            "flags": {name: np.flatnonzero(mask).tolist() for name, mask in night.flags.items()},
            "members": night.members,
            "top_hz": float(night.spectrogram.top_hz),
            "traces": [trace.as_json(night.window_s) for trace in self.traces],
            "statistic_titles": STATISTICS,
            "warnings": list(map(as_sentence, self._warnings + summary["warnings"])),
        }

    def window(self, index: int, is_filtered: bool, notch_hz: int) -> bytes:
        """Return a window of each trace, one after another, as little-endian 32-bit floats."""
        place = (float(self.night.onsets_s[index]), self.night.window_s)
        windows = [trace.window(*place, is_filtered, notch_hz) for trace in self.traces]
        return np.concatenate(windows).astype("<f4").tobytes()

    def review(self) -> Review:
        return Review.of(self.night, log_of(self.night, self.log_path))

    def state(self) -> dict[str, Any]:
        """Return what is on the disk of the review, with its statistics."""
        review = self.review()
        log = review.log
        places = {decision.id: place for place, decision in enumerate(log.decisions)}
        decided = {
            window: {"stage": review.stages[window], "place": places[one.id]}
            | {"id": one.id, "reviewer": one.reviewer, "time": one.time}
            for window, one in enumerate(review.decisions)
            if one
        }
        # Undo needs each reviewer's latest decisions, also those from before the page was loaded.
        standing = [
            {"id": one.id, "reviewer": one.reviewer, "window": self._window_of(one)}
            for one in log.standing[-_UNDO_DEPTH:]
        ]
        return {
            "scoring": self.scoring,
            "length": len(log.decisions),
            "decided": decided,
            "standing": standing,
            "lights": review.lights.as_json(),
            "statistics": review.statistics,
            "warnings": list(map(as_sentence, review.warnings)),
        }

    def save(self, sent: object) -> None:
        """Add a decision from the page to the log, unless the log has it already."""
        decision = self._checked(sent)
        with review_log.lock_on(self.log_path):
            log = log_of(self.night, self.log_path)
            if all(earlier.id != decision.id for earlier in log.decisions):
                self._check_lights(replace(log, decisions=[*log.decisions, decision]), decision)
                review_log.append_to_log(self.log_path, recording_of(self.night), [decision])

    def _window_of(self, decision: Decision) -> int | None:
        return window_of(decision, self.night) if decision.about == STAGE else None

    def _checked(self, sent: object) -> Decision:
        """Turn what the page sent into a decision, with the time and the model's stage."""
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        try:
            if not isinstance(sent, dict) or not set(sent) <= _SENT_KEYS:
                raise ValueError
            decision = Decision(**sent | {"time": now, "blind": sent.get("blind") is True})
        except (ValueError, TypeError):
            raise RefusedDecisionError("That is no decision. Load the page again.") from None
        name = " ".join(decision.reviewer.split())
        if not name or max(len(name), len(decision.id)) > _LONGEST_TEXT:
            raise RefusedDecisionError(f"Give your name, in at most {_LONGEST_TEXT} characters.")
        decision = replace(decision, reviewer=name)
        if decision.about != STAGE:
            return replace(decision, stage=None)
        decision = replace(decision, duration_s=self.night.window_s)
        window = self._window_of(decision)
        if window is None or decision.stage not in (*self.night.classes, NO_STAGE, None):
            raise RefusedDecisionError("The night has no such window or stage.")
        return replace(decision, model_stage=self.night.stages[window])

    def _check_lights(self, log: ReviewLog, decision: Decision) -> None:
        if decision.about in (STAGE, UNDO) or decision.onset_s is None:
            return
        lights = Review.of(self.night, log).lights
        if decision.onset_s != (lights.off if decision.about.endswith("off") else lights.on).at_s:
            raise RefusedDecisionError("Lights-off must come before lights-on.")


class RefusedDecisionError(UserError):
    """A decision that sending it again would not help."""


def read_night(out: Path, stem: str) -> tuple[Night, bytes, Recording]:
    """Read a night's results, the content of its CSV file, and the channel that was scored."""
    if (stored := stored_night(out, stem)) is None:
        raise UserError(
            f"The results {out / stem}.* have been edited or removed. Run vigilab review again, "
            "which scores the night anew and keeps its decisions."
        )
    summary, table = stored
    path, rate = Path(summary["file"]), _stated_rate(summary)
    channel = summary.get("numbered_channel") or summary["channel"] or None
    recording = read_recording(path, channel, rate=rate)
    if summary.get("content") not in (None, content_mark(path)):
        raise UserError(f"{path} has changed since it was scored. Run vigilab review again.")
    return Night.stored(summary, table, recording), table, recording


def scoring_mark(summary: dict[str, Any]) -> str:
    """Return a hash that changes when a night is scored to another result, and not by a review."""
    table = next(value for name, value in summary["checksums"].items() if name.endswith(".csv"))
    return digest(table, summary["model"], summary["time_in_bed"], summary["file"])


def _stated_rate(summary: dict[str, Any]) -> float | None:
    """Return the rate at which to read a text file that states none."""
    return summary["source_rate"] if reader_of(Path(summary["file"])) == "text" else None

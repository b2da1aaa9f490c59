"""A night after review: a person's decisions laid over the model's stages."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vigilab.errors import UserError
from vigilab.labels.lights import Bound, Lights
from vigilab.labels.review_log import (
    LIGHTS_OFF,
    LIGHTS_ON,
    SUFFIX,
    Decision,
    Reviewed,
    ReviewLog,
    read_log,
)
from vigilab.labels.stages import CLASS_OF, NO_STAGE
from vigilab.scoring.night import Night
from vigilab.signals.read import content_mark
from vigilab.signals.recording import Mask, format_start


@dataclass(frozen=True, eq=False)
class Review:
    """What a log says of a night's windows. `decisions` has None where the model's stage stands."""

    night: Night
    log: ReviewLog
    decisions: list[Decision | None]
    lights: Lights
    warnings: list[str]

    @classmethod
    def of(cls, night: Night, log: ReviewLog) -> "Review":
        """Place each decision on the window that holds its middle."""
        decisions: list[Decision | None] = [None] * len(night.onsets_s)
        n_moved = n_unused = 0
        for decision in log.stages:
            window = window_of(decision, night)
            if window is None or _as_class(decision.stage, night) is None:
                n_unused += 1
            else:
                decisions[window] = decision
                n_moved += abs((decision.onset_s or 0) - night.onsets_s[window]) > 0.5
        warnings = list(log.warnings)
        if n_moved:
            warnings.append(
                f"{n_moved} reviewed windows began at other times than they do in this scoring, "
                "and each decision is given to the window that it overlaps most"
            )
        if n_unused:
            warnings.append(
                f"{n_unused} decisions fit no window or class of this scoring, and are not used; "
                f"they stay in {log.path.name}"
            )
        return cls(night, log, decisions, _lights_after(log, night, warnings), warnings)

    @cached_property
    def stages(self) -> list[str]:
        """Each window's stage: the person's where there is one, and else the model's."""
        return [
            (_as_class(decision.stage, self.night) or stage) if decision else stage
            for decision, stage in zip(self.decisions, self.night.stages, strict=True)
        ]

    @property
    def by_person(self) -> Mask:
        return np.array([decision is not None for decision in self.decisions])

    @property
    def changed(self) -> Mask:
        return np.not_equal(self.stages, self.night.stages)

    @property
    def reviewers(self) -> list[str]:
        holding = [*self.decisions, self.log.lights(LIGHTS_OFF), self.log.lights(LIGHTS_ON)]
        return sorted({decision.reviewer for decision in holding if decision})

    @property
    def statistics(self) -> dict[str, Any]:
        return self.night.sleep_statistics(self.stages, self.lights)

    def as_json(self) -> dict[str, Any]:
        """Return `review` of the night's JSON file. All its statistics are of one time in bed."""
        night, by_person = self.night, self.by_person
        return {
            "log": self.log.path.name,
            "decisions": len(self.log.decisions),
            "reviewers": self.reviewers,
            "windows_reviewed": int(by_person.sum()),
            "share_reviewed": float(by_person.mean()),
            "windows_changed": int(self.changed.sum()),
            "windows_reviewed_blind": sum(one.blind for one in self.decisions if one),
            "time_in_bed": self.lights.as_json(),
            "statistics": self.statistics,
            "model_statistics": night.sleep_statistics(night.stages, self.lights),
            "expert_statistics": night.labels and night.sleep_statistics(night.labels, self.lights),
            "warnings": self.warnings,
        }


def log_path(out: Path, stem: str) -> Path:
    """Return where the decisions on a night are kept."""
    return out / f"{stem}{SUFFIX}"


def recording_of(night: Night) -> Reviewed:
    """Describe a night's recording as the first line of its log does."""
    path, start = Path(night.summary["file"]), format_start(night.start) if night.start else None
    return Reviewed(
        str(path), start, night.duration_s, night.summary.get("content") or content_mark(path)
    )


def log_of(night: Night, path: Path) -> ReviewLog:
    """Read a night's log, which is empty if there is no file. Refuse the log of another night."""
    recording = recording_of(night)
    if not path.exists():
        return ReviewLog(path, recording)
    log = read_log(path)
    if not log.recording.is_same_night(recording):
        raise UserError(
            f"{path} is the review of a recording with another start or length than {night.name} "
            "has now. Restore that recording, or move the review away."
        )
    if log.recording.content not in ("", recording.content):
        log.warnings.append(
            f"the signals of {night.name} have changed since its review began; check that it is "
            "the same night"
        )
    return log


def window_of(decision: Decision, night: Night) -> int | None:
    """Return the window in which a decision's middle lies, if that is as long as the decision."""
    middle_s = (decision.onset_s or 0) + decision.duration_s / 2
    window = int((middle_s - night.onsets_s[0]) // night.window_s)
    fits = 0 <= window < len(night.onsets_s) and decision.duration_s == night.window_s
    return window if fits else None


def _as_class(stage: str | None, night: Night) -> str | None:
    """Return a stage among the night's five or six classes. N3 has no place among six."""
    stage = CLASS_OF.get(len(night.classes), {}).get(stage or "", stage)
    return stage if stage in (*night.classes, NO_STAGE) else None


def _lights_after(log: ReviewLog, night: Night, warnings: list[str]) -> Lights:
    """Return the time in bed, in which a reviewer's lights come before all others."""
    as_scored = night.lights
    assert as_scored is not None
    ends = []
    for which, bound in ((LIGHTS_OFF, as_scored.off), (LIGHTS_ON, as_scored.on)):
        if decision := log.lights(which):
            bound = Bound(decision.onset_s or 0, f"{which.replace('_', '-')} set in the review")
        ends.append(bound)
    if Lights(*ends).in_bed(night.onsets_s, night.window_s).any():
        return Lights(*ends)
    warnings.append("the lights that were set in the review leave no time in bed, and are not used")
    return as_scored

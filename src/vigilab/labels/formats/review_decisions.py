"""The log of `vigilab review`, which holds a person's decisions and none of the model's stages."""

import math

from vigilab.errors import UserError
from vigilab.labels import review_log
from vigilab.labels.file import LabelFile
from vigilab.labels.review_log import LIGHTS_OFF, LIGHTS_ON, Reviewed, ReviewLog
from vigilab.labels.scoring import Mark, NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline, format_start

NAME = "the log of a review"
SUFFIXES = ()  # a log is paired with the recording that it names, and not by its own name
RANK = -2


def recognises(file: LabelFile) -> bool:
    is_named = file.path.name.endswith(review_log.SUFFIX)
    return is_named or file.head.removeprefix(b"\xef\xbb\xbf").startswith(review_log.FIRST_BYTES)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    log = review_log.read_log(file.path)
    if not math.isinf(signal.duration_s) and not fits(log, signal):
        raise UserError(
            f"{file.path} is the review of another recording. That one "
            f"{_described(log.recording)}, and this one {_described(_as_reviewed(signal))}. "
            f"Restore {log.recording.file} as it was reviewed, or move the log away."
        )
    decisions = log.stages
    if not decisions:
        raise NoLabelsError(f"{file.path} holds no decision on a stage yet. Review the night.")
    marks = [
        Mark(one.onset_s or 0, one.duration_s, one.stage or "", number)
        for number, one in enumerate(decisions, 1)
    ]
    for which, word in ((LIGHTS_OFF, "Lights off"), (LIGHTS_ON, "Lights on")):
        if lights := log.lights(which):
            marks.append(Mark(lights.onset_s or 0, 0, word, len(marks) + 1))
    reviewers = tuple(dict.fromkeys(one.reviewer for one in decisions))
    return Scoring(marks, reviewers=reviewers, notes=tuple(log.warnings))


def fits(log: ReviewLog, signal: Timeline) -> bool:
    """Say whether a signal has the start and the length of the recording that was reviewed."""
    return log.recording.is_same_night(_as_reviewed(signal))


def _as_reviewed(signal: Timeline) -> Reviewed:
    return Reviewed("", format_start(signal.start) if signal.start else None, signal.duration_s)


def _described(recording: Reviewed) -> str:
    return f"starts at {recording.start or 'an unknown time'} and lasts {recording.duration_s:g} s"

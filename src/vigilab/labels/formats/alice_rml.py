"""Philips Alice and Sleepware RML: changes of stage, by the user and by the machine."""

from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import durations_s
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import Timeline

NAME = "Alice RML"
SUFFIXES = (".rml",)
_SCORERS = {"userstaging": "user", "machinestaging": "machine"}


def recognises(file: LabelFile) -> bool:
    return bool(file.find_all(".//stagingdata"))


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    marks = []
    for staging in file.find_all(".//stagingdata/*"):
        # Each set of rules has a list. One that was not used holds at most an opening row.
        lists = [own for own in staging if len(own.findall("stage")) > 1] or list(staging)
        for own in lists:
            scorer = _SCORERS.get(staging.tag, staging.tag)
            scorer += f" / {own.tag.removesuffix('staging')}" * (len(lists) > 1)
            stages = own.findall("stage")
            cells = [
                (number, stage.get("Start", "(empty)")) for number, stage in enumerate(stages, 1)
            ]
            marks += [
                Mark(onset_s, 0, stage.get("Type", ""), number, scorer)
                for (number, _), stage, onset_s in zip(
                    cells, stages, durations_s(cells, 1, file.path), strict=True
                )
            ]
    events = [event.get("Type", "") for event in file.find_all(".//events/event")]
    return Scoring(marks, changes_only=True, untimed=events)

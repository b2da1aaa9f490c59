"""Philips Alice and Sleepware RML: changes of stage, by the user and by the machine."""

from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.times import seconds_in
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
        rule_sets = [rules for rules in staging if len(rules.findall("stage")) > 1] or list(staging)
        for rules in rule_sets:
            scorer = _SCORERS.get(staging.tag, staging.tag)
            if len(rule_sets) > 1:
                scorer += f" / {rules.tag.removesuffix('staging')}"
            stages = rules.findall("stage")
            onsets = seconds_in([stage.get("Start", "(empty)") for stage in stages], file.path)
            for number, (stage, onset_s) in enumerate(zip(stages, onsets, strict=True), 1):
                marks.append(Mark(onset_s, 0, stage.get("Type", ""), number, scorer))
    events = [event.get("Type", "") for event in file.find_all(".//events/event")]
    return Scoring(marks, changes_only=True, untimed=events)

"""What `vigilab score` and `vigilab train` wrote."""

from dataclasses import replace

from vigilab.labels.file import LabelFile
from vigilab.labels.formats import edf_annotations
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.table_rows import scoring_of
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf_layout import is_edf
from vigilab.signals.recording import Timeline
from vigilab.tables.headed import find_table

NAME = "vigilab's own output"
SUFFIXES = ()
RANK = -1
_MARKS = (b"onset_s,predicted,p_", b"fold,subject,recording,onset_s,label,predicted,p_")


def recognises(file: LabelFile) -> bool:
    is_json = file.head.replace(b"\r", b"").startswith(b'{\n  "format_version"')
    return is_json or file.head.startswith(_MARKS) or b"vigilab-model-labelled" in file.head[:168]


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    if file.head.startswith(_MARKS[0]):
        table = find_table(
            file.path, {"onset": ("onset",), "stage": ("predicted",)}, ("onset", "stage")
        )
        scoring = scoring_of(table, signal, settings) if table else Scoring([])
    elif is_edf(file.path):
        scoring = edf_annotations.read(file, signal, settings)
    else:
        raise NoLabelsError(f"{file.path} is a result of vigilab, not labels. Give the scoring.")
    return replace(scoring, program="vigilab wrote it")

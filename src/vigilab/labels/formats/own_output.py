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
_SCORES_HEADER = b"onset_s,predicted,p_"
_PREDICTIONS_HEADER = b"fold,subject,recording,onset_s,label,predicted,p_"


def recognises(file: LabelFile) -> bool:
    """Return whether vigilab wrote a file, be it JSON, a table or EDF+ annotations."""
    is_json = file.head.replace(b"\r", b"").startswith(b'{\n  "format_version"')
    is_table = file.head.startswith((_SCORES_HEADER, _PREDICTIONS_HEADER))
    return is_json or is_table or b"vigilab-model-labelled" in file.head[:168]


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    if file.head.startswith(_SCORES_HEADER):
        headings = {"onset": ("onset",), "stage": ("predicted",)}
        table = find_table(file.path, headings, required=headings)
        scoring = scoring_of(table, signal, settings) if table else Scoring([])
        if scoring.reviewers is not None:  # a person has corrected some rows
            return scoring
    elif is_edf(file.path):
        scoring = edf_annotations.read(file, signal, settings)
    else:
        raise NoLabelsError(f"{file.path} is a result of vigilab, not labels. Give the scoring.")
    return replace(scoring, program="vigilab wrote it")

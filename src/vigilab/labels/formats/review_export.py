"""The list and the EDF+ file that `vigilab review` exports. Neither says who labelled what."""

import re
from dataclasses import replace

from vigilab.labels.file import LabelFile
from vigilab.labels.formats import edf_annotations, general
from vigilab.labels.scoring import Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf_layout import is_edf
from vigilab.signals.recording import Timeline

NAME = "an export of a review"
SUFFIXES = ()
RANK = -2
_LIST_NAME = re.compile(r".+\.reviewed\.txt", re.IGNORECASE)


def recognises(file: LabelFile) -> bool:
    # A plain list has no room for a mark, so only its name tells.
    if _LIST_NAME.fullmatch(file.path.name):
        return True
    return b"vigilab-reviewed" in file.head[88:168] and is_edf(file.path)


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    reader = edf_annotations if is_edf(file.path) else general
    why = "it does not say which of them a person reviewed, as the .reviewed.csv does"
    return replace(reader.read(file, signal, settings), form=None, reviewers=(), program=why)

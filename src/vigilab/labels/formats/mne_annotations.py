"""The annotations inside a recording that MNE reads, and those that it saves as FIF."""

import re

from vigilab.labels.annotations import scoring_of_events
from vigilab.labels.file import LabelFile
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.formats.edf_layout import EDF_SUFFIXES
from vigilab.signals.formats.mne_raw import annotations_in
from vigilab.signals.read import SIGNAL_SUFFIXES
from vigilab.signals.recording import Timeline

NAME = "annotations, through MNE"
SUFFIXES = ()
RANK = 0
_MORE_SUFFIXES = (".gz", ".mff", ".eeg", ".cdt", ".nxe", ".lay", ".ahdr", ".vmrk", ".nedf")
# EDF and npz have readers of their own.
_RECORDINGS = {*SIGNAL_SUFFIXES, *_MORE_SUFFIXES} - {*EDF_SUFFIXES, ".npz"}


def recognises(file: LabelFile) -> bool:
    return file.suffix in _RECORDINGS


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    if file.suffix == ".hea":
        raise NoLabelsError(f"{file.path} has no label file. Put one of the same name beside it.")
    path = file.path.with_suffix(".vhdr") if file.suffix == ".vmrk" else file.path
    # MNE puts the kind of a BrainVision marker ahead of its text.
    prefix = re.compile(r"^(Comment|Stage|SleepStage|Sleep Stage|Scoring|UserDefined)/(?=.)")
    events = [event._replace(text=prefix.sub("", event.text)) for event in annotations_in(path)]
    return scoring_of_events(events)

"""Holding each night of a user's folder against its labels, for the commands that read folders."""

import logging

from vigilab.corpora.folder.corpus import Folder
from vigilab.corpora.pool import Pool
from vigilab.data.dataset import Dataset
from vigilab.data.labelled import LabelledRecording
from vigilab.scoring.doubts import eeg_warnings
from vigilab.scoring.label_check import label_warnings
from vigilab.signals.recording import Recording
from vigilab.system.console import progress

log = logging.getLogger(__name__)

_MOST_LOGGED = 50


def night_warnings(night: LabelledRecording, classes: tuple[str, ...]) -> list[str]:
    """Return a warning if a sleep recording's signal is no EEG, or its labels do not fit it."""
    signal = night.signal
    recording = Recording(signal.samples(), night.rate, signal.channel, signal.unit)
    return eeg_warnings(None, recording) or label_warnings(
        recording, signal.faults, night.labels, classes, night.onsets_s, night.window_s
    )


def check_folders(dataset: Dataset) -> None:
    """Add `night_warnings` to the dataset's, and log them. Published corpora are not checked."""
    corpus = dataset.corpus
    members = corpus.members if isinstance(corpus, Pool) else {"": corpus}
    nights = [night for night in dataset.recordings if isinstance(members[night.corpus], Folder)]
    if corpus.task != "sleep" or not nights:
        return
    warnings = [
        f"{night.name}: {warning}"
        for night in progress(nights, "Checking the labels")
        for warning in night_warnings(night, corpus.class_names)
    ]
    for warning in warnings[:_MOST_LOGGED]:
        log.warning("%s", warning)
    if len(warnings) > _MOST_LOGGED:
        log.warning("dataset.json has %d more such warnings", len(warnings) - _MOST_LOGGED)
    dataset.listing.warnings[:0] = warnings  # first, since a report shows only the first few

"""Holding each night of a user's folder against its labels, for the commands that read folders."""

import logging
from pathlib import Path

from vigilab.corpora.base import Corpus
from vigilab.corpora.folder.corpus import Folder
from vigilab.corpora.pool import Pool
from vigilab.data.cache import CachedSignal
from vigilab.data.dataset import Dataset
from vigilab.data.labelled import LabelledRecording
from vigilab.scoring.label_check import label_warnings
from vigilab.scoring.suitability import eeg_warnings
from vigilab.signals.kinds import EEG
from vigilab.signals.recording import Recording
from vigilab.system.console import progress

log = logging.getLogger(__name__)

_MOST_LOGGED = 50


def night_warnings(
    signal: CachedSignal, corpus: Corpus, night: LabelledRecording | None, path: Path | None
) -> list[str]:
    """Return a warning if a sleep corpus's signal is no EEG, or if its `night`'s labels miss it."""
    recording = Recording(signal.samples(), corpus.rate, signal.channel, signal.unit)
    if (warnings := eeg_warnings(path, recording)) or night is None:
        return warnings
    grid = (night.onsets_s, night.window_s)
    return label_warnings(recording, signal.faults, night.labels, corpus.class_names, *grid)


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
        if _leads_with_eeg(night, members[night.corpus])
        for warning in night_warnings(night.signal, members[night.corpus], night, None)
    ]
    for warning in warnings[:_MOST_LOGGED]:
        log.warning("%s", warning)
    if len(warnings) > _MOST_LOGGED:
        log.warning("dataset.json has %d more such warnings", len(warnings) - _MOST_LOGGED)
    dataset.listing.warnings[:0] = warnings


def _leads_with_eeg(night: LabelledRecording, corpus: Corpus) -> bool:
    """Say whether the night's first signal is meant to be an EEG, as the checks assume."""
    present = [one for one, signal in zip(corpus.input_list, night.inputs, strict=True) if signal]
    return not present or (present[0] is not None and present[0].kind == EEG)

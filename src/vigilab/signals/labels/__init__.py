"""Sleep scorings, read from whichever format holds them."""

from pathlib import Path

from vigilab.signals.intervals import Intervals
from vigilab.signals.labels.annotations import read_annotations
from vigilab.signals.labels.lines import read_stage_lines
from vigilab.signals.recording import Timeline
from vigilab.signals.stages import StageCodes

EDF_SUFFIXES = (".edf", ".bdf", ".rec")


def read_stages(
    path: Path, signal: Timeline, codes: StageCodes = None, label_s: float = 30.0
) -> Intervals:
    """Read a scoring and place it on the signal's clock.

    Parameters
    ----------
    codes
        What numbers mean, if the file has numbers for stages.
    label_s
        The length of a label for which the file gives none.
    """
    if path.suffix.lower() in EDF_SUFFIXES:
        stages = read_annotations(path, signal, label_s)
    else:
        stages = read_stage_lines(path, signal, codes, label_s)
    return stages.noting_overhang(signal.duration_s, label_s)

"""A sleep scoring from whichever format holds it."""

from pathlib import Path

from vigilab.errors import UserError
from vigilab.signals.edf_layout import EDF_SUFFIXES
from vigilab.signals.intervals import Intervals
from vigilab.signals.labels.annotations import NoLabelsError, read_annotations
from vigilab.signals.labels.lines import read_stage_lines
from vigilab.signals.labels.stage_table import find_stage_table, read_stage_table
from vigilab.signals.labels.words import LabelSettings
from vigilab.signals.labels.xml import read_xml
from vigilab.signals.npz import read_npz_stages
from vigilab.signals.read import SIGNAL_SUFFIXES
from vigilab.signals.recording import Timeline
from vigilab.signals.stages import NO_STAGE, StageCodes

LABEL_SUFFIXES = (".txt", ".csv", ".tsv", ".xlsx", ".xml", ".hyp", *EDF_SUFFIXES)


def read_stages(
    path: Path,
    signal: Timeline,
    codes: StageCodes = None,
    label_s: float = 30.0,
    column: str | None = None,
) -> Intervals:
    """Read a scoring and place it on the signal's clock. `LabelSettings` explains the rest."""
    suffix, settings = path.suffix.lower(), LabelSettings(codes, label_s, column)
    if suffix in EDF_SUFFIXES:
        stages = read_annotations(path, signal, label_s)
    elif suffix == ".npz":
        stages = read_npz_stages(path, codes)
    elif suffix in SIGNAL_SUFFIXES:
        raise NoLabelsError(f"{path} has no label file. Put one of the same name beside it.")
    elif suffix == ".xml":
        stages = read_xml(path, signal, label_s)
    elif table := find_stage_table(path, settings):
        stages = read_stage_table(table, signal, settings)
    else:
        stages = read_stage_lines(path, signal, codes, label_s)
    return _checked(stages, signal, label_s, path)


def _checked(stages: Intervals, signal: Timeline, label_s: float, path: Path) -> Intervals:
    """Say where labels and signal do not cover each other."""
    staged = [item for item in stages.items if item.label != NO_STAGE]
    if staged and not any(item.end_s > 0 and item.onset_s < signal.duration_s for item in staged):
        raise UserError(
            f"{path}: its labels run from {min(item.onset_s for item in staged):g} to "
            f"{max(item.end_s for item in staged):g} s, outside the signal's "
            f"{signal.duration_s:g} s. "
            "Check that it belongs to this recording, and the unit of its times."
        )
    if any("length" in note for note in stages.notes):
        return stages
    bare_s = signal.duration_s - stages.covered_s(signal.duration_s)
    if bare_s >= max(2 * label_s, 0.05 * signal.duration_s):
        stages = stages.noting(f"{path.name} leaves {bare_s:g} s of the signal without a label")
    return stages.noting_overhang(signal.duration_s, label_s)

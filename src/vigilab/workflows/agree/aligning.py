"""Laying a night's hypnograms on the same windows, and doubting the result where it looks wrong."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from vigilab.errors import UserError, listed
from vigilab.evaluation.agreement import Night
from vigilab.evaluation.lag import better_lag
from vigilab.labels.coarse import CLASSES, merged
from vigilab.labels.intervals import UNSCORED
from vigilab.labels.lights import Bound, Lights
from vigilab.labels.stages import NO_STAGE
from vigilab.workflows.agree.clocks import origins_s
from vigilab.workflows.agree.reading import ScorersNight

_MOST_WINDOWS = 1_000_000
_MOST_UNCOMPARED_SHARE = 0.05


@dataclass
class Alignment:
    """How a night's files were laid over each other.

    `origins_s` is where each file's onset 0 lies among the night's onsets.
    """

    files: Sequence[ScorersNight]
    origins_s: list[float] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def aligned(
    name: str,
    subject: str,
    files: Sequence[ScorersNight],
    n_classes: int,
    align: str,
    window_s: float | None,
) -> tuple[Night, Alignment]:
    """Return a night on the reference's windows, over the time that most of its files cover."""
    alignment = Alignment(files)
    alignment.origins_s, start = origins_s(files, align, alignment.assumed)
    window_s = window_s or files[0].file.epoch_s
    onsets_s = _onsets_s(alignment, window_s)
    rows = []
    for one, origin_s in zip(files, alignment.origins_s, strict=True):
        stages = one.file.stages
        stages = stages.renamed({stage: merged(stage, n_classes) for stage in stages.names})
        grid = len(onsets_s), window_s, onsets_s[0] - origin_s
        labels, account = stages.windows_and_account(CLASSES[n_classes], *grid)
        rows.append(labels)
        if account and account.mixed_windows:
            alignment.assumed.append(f"{one.scorer.name}: {account.assumed[-1]}")
    shared = np.flatnonzero((np.array(rows) != UNSCORED).all(axis=0))
    if not len(shared):
        raise _nothing_in_common(files)
    in_bed = _in_bed(alignment, onsets_s, window_s, shared)
    night = Night(name, subject, np.array(rows), onsets_s, window_s, start, in_bed)
    alignment.warnings += _doubts(night, alignment)
    return night, alignment


def _nothing_in_common(files: Sequence[ScorersNight]) -> UserError:
    return UserError(
        f"No window is scored in all of {listed(one.file.path for one in files)}. Check that they "
        "are of one night; --times says what their times are."
    )


def _onsets_s(alignment: Alignment, window_s: float) -> NDArray[np.float64]:
    """Return the windows from when most files have begun, until most have ended."""
    files, origins = alignment.files, np.array(alignment.origins_s)
    begins_s, ends_s = np.transpose([one.file.scored_s for one in files]) + origins
    middle = len(files) // 2
    begin_s, end_s = np.sort(begins_s)[middle], np.sort(ends_s)[::-1][middle]
    grid_s = origins[0] + files[0].file.stages.grid_offset_s(window_s)
    first = math.floor(round((begin_s - grid_s) / window_s, 3))
    end = math.ceil(round((end_s - grid_s) / window_s, 3))
    if end <= first:
        raise _nothing_in_common(files)
    if end - first > _MOST_WINDOWS:
        raise UserError(
            f"{files[0].file.path} has {end - first:,} windows of {window_s:g} s, which is no "
            "night. --times says what its times are, and --window-s sets the windows."
        )
    return np.asarray(grid_s + window_s * np.arange(first, end))


def _in_bed(
    alignment: Alignment, onsets_s: NDArray[np.float64], window_s: float, shared: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Return the windows from the first that all scored to the last, within any known lights."""
    in_bed = np.zeros(len(onsets_s), bool)
    in_bed[shared[0] : shared[-1] + 1] = True
    for one, origin_s in zip(alignment.files, alignment.origins_s, strict=True):
        off_s, on_s = one.lights_s
        off = Bound(origin_s + (-math.inf if off_s is None else off_s), one.scorer.name)
        on = Bound(origin_s + (math.inf if on_s is None else on_s), one.scorer.name)
        lit = in_bed & Lights(off, on).in_bed(onsets_s, window_s)
        if lit.any() and lit.sum() < in_bed.sum():
            alignment.assumed.append(f"its statistics keep to the lights of {one.scorer.name}")
            return np.asarray(lit)
    return in_bed


def _doubts(night: Night, alignment: Alignment) -> list[str]:
    """Warn of stages that are not compared, and of scorers who would agree better if moved."""
    doubts = []
    files, compared_s = alignment.files, night.shared.sum() * night.window_s
    scored_s = [
        sum(item.duration_s for item in one.file.stages.items if item.label != NO_STAGE)
        for one in files
    ]
    most_s = max(scored_s)
    if most_s - compared_s > max(_MOST_UNCOMPARED_SHARE * most_s, 2 * night.window_s):
        doubts.append(
            f"over {_MOST_UNCOMPARED_SHARE:.0%} of a scorer's stages are not compared, since "
            "another scorer has no stage there"
        )
        alignment.assumed.append(
            f"only {compared_s / 60:.0f} of the {most_s / 60:.0f} min that "
            f"{files[scored_s.index(most_s)].scorer.name} scored are compared"
        )
    for one, labels in zip(files[1:], night.labels[1:], strict=True):
        if lag := better_lag(night.labels[0], labels):
            moved = f"{abs(lag.windows) * night.window_s:g} s"
            doubts.append(
                f"if {one.scorer.name} were {moved} {'later' if lag.windows > 0 else 'earlier'}, "
                f"its kappa would be {lag.kappa:.2f} and not {lag.unmoved_kappa:.2f}. Check its "
                f"clock; {one.scorer.flag('--start')} or --times clock+1 corrects it"
            )
    return doubts

"""The labels `y` beside the signal `x`, as the DeepSleepNet family saves them."""

from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.intervals import Intervals
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.stages import CODE_SETS, StageCodes
from vigilab.labels.words import LabelSettings, to_stages
from vigilab.signals.formats.npz import load_array, rate_and_row_size
from vigilab.signals.recording import Timeline

NAME = "npz with x, y and fs"
SUFFIXES = ()
RANK = 0


def recognises(file: LabelFile) -> bool:
    return file.suffix == ".npz"


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    items = read_npz_stages(file.path, settings.codes).items
    marks = [Mark(*item, number) for number, item in enumerate(items, 1)]
    return Scoring(marks, row_s=items[0].duration_s)


# Those scripts give movement and unknown the codes after REM.
_CODES = {code: stage for code, stage in CODE_SETS["aasm"].items() if code < 5} | {5: "?", 6: "?"}


def read_npz_stages(path: Path, codes: StageCodes) -> Intervals:
    (rate, size), labels = rate_and_row_size(path), load_array(path, "y")
    if labels.size != (n_rows := len(load_array(path, "x", shape_only=True))):
        raise UserError(
            f"{path} has {labels.size} labels in y for {n_rows} windows in x. Save one each."
        )
    words = list(enumerate(labels.astype(str).ravel().tolist(), 1))
    if (
        codes is None
        and {"5", "5.0"} & {w for _, w in words}
        and not {"4", "4.0"} & {w for _, w in words}
    ):
        raise UserError(f"{path}: y has 5 and no 4, so 5 may be REM. Set data.stage_codes.")
    return Intervals.in_a_row(to_stages(words, codes or _CODES, path), size / rate)

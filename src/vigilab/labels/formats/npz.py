"""The labels `y` beside the signal `x`, as the DeepSleepNet family saves them."""

from pathlib import Path

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.intervals import Intervals
from vigilab.labels.scoring import Mark, Scoring
from vigilab.labels.stages import CODE_SETS, StageCodes
from vigilab.labels.words import LabelSettings, Vocabulary
from vigilab.signals.formats.npz import load_array, rate_and_row_size
from vigilab.signals.recording import Timeline

NAME = "npz with x, y and fs"
SUFFIXES = ()
RANK = 0
# DeepSleepNet's scripts give movement and unknown the codes after REM.
_CODES = {code: stage for code, stage in CODE_SETS["aasm"].items() if code < 5} | {5: "?", 6: "?"}


def recognises(file: LabelFile) -> bool:
    return file.suffix == ".npz"


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    items = read_npz_stages(file.path, settings.codes).items
    marks = [Mark(*item, number) for number, item in enumerate(items, 1)]
    return Scoring(marks, row_s=items[0].duration_s)


def read_npz_stages(path: Path, codes: StageCodes) -> Intervals:
    """Read `y` as one stage for each row of `x`, laid end to end."""
    rate, row_size = rate_and_row_size(path)
    labels = load_array(path, "y")
    n_rows = len(load_array(path, "x", shape_only=True))
    if labels.size != n_rows:
        raise UserError(
            f"{path} has {labels.size} labels in y for {n_rows} windows in x. Save one each."
        )
    words = labels.astype(str).ravel().tolist()
    if codes is None and {"5", "5.0"} & set(words) and not {"4", "4.0"} & set(words):
        raise UserError(f"{path}: y has 5 and no 4, so 5 may be REM. Set data.stage_codes.")
    stages = Vocabulary(codes or _CODES).stages_of(list(enumerate(words, 1)), path)
    return Intervals.in_a_row(stages, row_size / rate)

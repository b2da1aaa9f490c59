"""A NumPy array of one label a window, or of class probabilities, as U-Sleep saves them."""

import warnings
from dataclasses import replace

import numpy as np

from vigilab.errors import UserError
from vigilab.labels.file import LabelFile
from vigilab.labels.lines import scoring_of_words
from vigilab.labels.scoring import NoLabelsError, Scoring
from vigilab.labels.words import LabelSettings
from vigilab.signals.recording import MAX_DURATION_S, Timeline
from vigilab.tables.text import decode

NAME = "a NumPy array"
SUFFIXES = (".npy",)
RANK = 0
_MOST_CLASSES = 7


def recognises(file: LabelFile) -> bool:
    return file.head.startswith(b"\x93NUMPY")


def read(file: LabelFile, signal: Timeline, settings: LabelSettings) -> Scoring:
    try:
        with warnings.catch_warnings(action="ignore"):
            array = np.atleast_1d(np.load(file.path, mmap_mode="r", allow_pickle=False).squeeze())
    except Exception as error:  # the header is Python source, so any error may come of it
        message = f"{file.path} cannot be read ({error}). Save plain numbers or text, not objects."
        raise UserError(message) from None
    is_table = array.ndim == 2 and array.shape[1] <= _MOST_CLASSES and array.dtype.kind in "iuf"
    is_flat = array.ndim == 1 and array.dtype.kind in "iufUS"
    if not (is_table or is_flat) or not 0 < len(array) <= MAX_DURATION_S or not array.itemsize:
        raise NoLabelsError(
            f"{file.path} holds {array.dtype} of the shape {array.shape}. Save one label a window."
        )
    values = array.argmax(axis=1) if is_table else array
    words = [decode(v) if isinstance(v, bytes) else str(v) for v in values.tolist()]
    scoring = scoring_of_words(list(enumerate(words, 1)), settings.label_s)
    has_probabilities = is_table and not np.isin(array, (0, 1)).all()
    return replace(scoring, program="it holds probabilities" if has_probabilities else None)

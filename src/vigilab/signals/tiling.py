"""Running a sequence model over a recording, so that every window gets one answer."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from vigilab.signals.recording import Samples

_WINDOWS_PER_CALL = 128


def predict_windows(
    probabilities_of: Callable[[Samples], Samples],
    windows: Samples,
    context: int,
    hop: int,
    wanted: NDArray[np.bool_] | None = None,
) -> Samples:
    """Class probabilities, (wanted windows, classes), averaged over the sequences holding each.

    Sequences start every `hop` windows from the recording's start, and the last one ends with
    it. So a window's answer does not depend on which others are wanted, or on any label.
    """
    wanted = np.ones(len(windows), bool) if wanted is None else wanted
    length = min(context, len(windows))
    starts = np.unique([*range(0, len(windows) - length, hop), len(windows) - length])
    sequences = starts[:, None] + np.arange(length)
    sequences = sequences[wanted[sequences].any(axis=1)]
    per_call = max(_WINDOWS_PER_CALL // length, 1)
    answers = np.concatenate(
        [
            probabilities_of(windows[sequences[first : first + per_call]])
            for first in range(0, len(sequences), per_call)
        ]
    )
    totals = np.zeros((len(windows), answers.shape[-1]))
    np.add.at(totals, sequences, answers)
    return (totals[wanted] / totals[wanted].sum(axis=1, keepdims=True)).astype(np.float32)

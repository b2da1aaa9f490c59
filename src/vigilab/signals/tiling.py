"""Running a sequence model over a recording, so that every window gets one answer."""

from collections.abc import Callable

import numpy as np

from vigilab.signals.recording import Mask, Samples

_WINDOWS_PER_CALL = 128


def predict_windows(
    probabilities_of: Callable[[Samples], Samples],
    windows: Samples,
    context: int,
    hop: int,
    wanted: Mask | None = None,
) -> Samples:
    """Return (wanted windows, classes) probabilities, averaged over the sequences that hold each.

    `windows` is (windows, samples), and `probabilities_of` maps (batch, context, samples) to
    (batch, context, classes).

    Sequences start every `hop` windows from the recording's start, and the last one ends with
    it. So a window's answer does not depend on which others are wanted, or on any label.
    """
    wanted = np.ones(len(windows), bool) if wanted is None else wanted
    last = max(len(windows) - context, 0)
    starts = np.array([*range(0, last, hop), last])
    # As in training, a recording shorter than one sequence repeats its last window.
    sequences = np.minimum(starts[:, None] + np.arange(context), len(windows) - 1)
    sequences = sequences[wanted[sequences].any(axis=1)]
    per_call = max(_WINDOWS_PER_CALL // context, 1)
    batches = (sequences[first : first + per_call] for first in range(0, len(sequences), per_call))
    answers = np.concatenate([probabilities_of(windows[batch]) for batch in batches])
    totals = np.zeros((len(windows), answers.shape[-1]))
    np.add.at(totals, sequences[:, : len(windows)], answers[:, : len(windows)])
    return (totals[wanted] / totals[wanted].sum(axis=1, keepdims=True)).astype(np.float32)

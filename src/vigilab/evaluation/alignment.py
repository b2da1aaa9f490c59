"""Do a scoring's stages lie where a model finds them in the EEG?

Any two nights agree somewhat, since all begin awake and have their deep sleep early. So the test
takes the slow course of the night out of both, and correlates what is left: the changes of stage.
Those match at the true position only. docs/labels.md has the rates of false alarms and of misses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vigilab.evaluation.metrics import overall_rates
from vigilab.labels.intervals import UNSCORED, Labels

_LEAST_WINDOWS = 120
_LEAST_CHANGES = 10
_LEAST_MEAN_STRETCH = 10  # windows
_SLOW_COURSE_WINDOWS = 21
# Times the correlation in place. Scorers and models often differ by one window, so that needs more.
_CLEARLY_BETTER, _CLEARLY_BETTER_BY_ONE = 1.25, 1.5
_LEAST_KAPPA_GAIN = 0.02
_LEAST_OUTSIDE_COMMONEST_STAGE = 60  # windows; with fewer, a poor fit may be chance
_NO_CORRELATION = 0.12
_NO_KAPPA = 0.15
_SOUND_KAPPA = 0.65


class Misfit(NamedTuple):
    """Labels that do not fit where they are.

    `shift` is how many windows later they fit, or None if they fit nowhere. `kappa` is their
    agreement with the model in place, and `shifted_kappa` after that shift.
    """

    shift: int | None
    kappa: float
    shifted_kappa: float


def can_be_judged(labels: Labels) -> bool:
    """Say whether 30 s labels are enough, with enough changes of stage, to be held to the EEG.

    Scattered labels are not. They are mostly a review's, of the windows where a model is at a loss.
    """
    scored = labels[labels != UNSCORED]
    n_changes = int(np.count_nonzero(np.diff(scored)))
    n_stretches = 1 + int(np.count_nonzero(np.diff(np.flatnonzero(labels != UNSCORED)) > 1))
    is_enough = len(scored) >= max(_LEAST_WINDOWS, _LEAST_MEAN_STRETCH * n_stretches)
    return is_enough and n_changes >= _LEAST_CHANGES


def find_misfit(
    labels: Labels, probabilities: NDArray[np.float32], has_signal: NDArray[np.bool_]
) -> Misfit | None:
    """Return how the labels miss a model's `probabilities` (windows, classes), or else None.

    `has_signal` marks the windows that are not flat, missing or loose. None is also the answer
    where there is too little to judge by.
    """
    usable = np.where(has_signal, labels, UNSCORED).astype(np.int8)
    if not can_be_judged(usable):
        return None
    one_hot = np.eye(probabilities.shape[1])[labels]
    correlations = _correlation_by_shift(
        _without_slow_course(one_hot, labels != UNSCORED),
        _without_slow_course(probabilities, has_signal),
    )
    predicted = np.where(has_signal, probabilities.argmax(axis=1), UNSCORED)
    shift = int(correlations.argmax())
    shift -= len(correlations) if shift >= len(labels) else 0
    kappa, shifted_kappa = _kappa(labels, predicted, 0), _kappa(labels, predicted, shift)
    # The best of all shifts reaches this by chance, between the labels and another night.
    by_chance = max(0.2, 4.5 / np.sqrt(np.sum(usable != UNSCORED)))
    factor = _CLEARLY_BETTER_BY_ONE if abs(shift) == 1 else _CLEARLY_BETTER
    is_clear = correlations[shift] >= max(by_chance, factor * correlations[0])
    if is_clear and shifted_kappa >= kappa + _LEAST_KAPPA_GAIN:
        return Misfit(shift, kappa, shifted_kappa)
    counts = np.bincount(usable[usable != UNSCORED])
    if counts.sum() - counts.max() < _LEAST_OUTSIDE_COMMONEST_STAGE:
        return None
    changes_match = correlations[[-1, 0, 1]].max() >= _NO_CORRELATION
    if kappa < _NO_KAPPA or (not changes_match and kappa < _SOUND_KAPPA):
        return Misfit(None, kappa, kappa)
    return None


def _without_slow_course(
    shares: NDArray[np.floating], is_known: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Subtract from (windows, classes) the mean of the known windows nearby. Others become 0."""
    kernel, known = np.ones(_SLOW_COURSE_WINDOWS), is_known.astype(float)[:, None]
    sums = np.apply_along_axis(np.convolve, 0, np.hstack([shares * known, known]), kernel, "same")
    return (shares - sums[:, :-1] / np.maximum(sums[:, -1:], 1)) * known


def _correlation_by_shift(
    labels: NDArray[np.float64], answers: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the correlation with the labels moved by each shift. A negative index is earlier."""
    size = 2 * len(labels)
    spectrum = np.fft.rfft(labels, size, axis=0).conj() * np.fft.rfft(answers, size, axis=0)
    norm = max(float(np.linalg.norm(labels) * np.linalg.norm(answers)), 1e-9)
    return np.fft.irfft(spectrum.sum(axis=1), size) / norm


def _kappa(labels: Labels, predicted: NDArray[np.int64], shift: int) -> float:
    """Return Cohen's kappa with the labels moved `shift` windows later, or 0 if it is undefined."""
    length = len(labels) - abs(shift)
    expert, model = labels[max(-shift, 0) :][:length], predicted[max(shift, 0) :][:length]
    both = (expert != UNSCORED) & (model != UNSCORED)
    if not both.any():
        return 0.0
    n_classes = int(max(expert.max(), model.max())) + 1
    matrix = np.zeros((n_classes, n_classes), np.int64)
    np.add.at(matrix, (expert[both], model[both]), 1)
    return float(np.nan_to_num(overall_rates(matrix)["kappa"]))

"""Holding a scoring against its EEG: the starter model stages the EEG, and the two are compared.

The labels are never moved. A warning gives the shift, and the user decides.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from vigilab.evaluation.alignment import Misfit, can_be_judged, find_misfit
from vigilab.labels.intervals import UNSCORED, Labels
from vigilab.labels.overlap import five_class
from vigilab.labels.stages import STAGES
from vigilab.networks.saved.card import STARTER_FOLDER
from vigilab.scoring.channel import input_level
from vigilab.scoring.models import Model, open_model
from vigilab.signals import conditioning
from vigilab.signals.quality import Stretches, loose_stretches, loose_windows
from vigilab.signals.recording import Recording, Values
from vigilab.signals.vote import empty_windows

_WINDOW_S = 30
_LEAST_RATE = 64


@cache
def _starter() -> Model:
    return open_model(STARTER_FOLDER / "model.onnx")


def label_warnings(
    recording: Recording,
    faults: Stretches,
    labels: Labels,
    classes: Sequence[str],
    onsets_s: Values,
    window_s: float,
) -> list[str]:
    """Return a warning if the `labels` of the windows at `onsets_s` do not fit the recording."""
    offset_s = float(onsets_s[0] % window_s % _WINDOW_S)
    n_windows = int((recording.duration_s - offset_s) // _WINDOW_S)
    starts_s = offset_s + _WINDOW_S * np.arange(n_windows, dtype=float)
    stages = _five_stages_at(starts_s + _WINDOW_S / 2, labels, classes, onsets_s, window_s)
    if recording.rate < _LEAST_RATE or not can_be_judged(stages):
        return []
    card = _starter().cards[0]
    samples = conditioning.resample(recording, card.rate)
    level = conditioning.robust_level(samples, card.rate, loose_stretches(faults))
    windows = conditioning.cut_windows(samples, card.rate, _WINDOW_S, offset_s)[:n_windows]
    starts_s, stages = starts_s[: len(windows)], stages[: len(windows)]
    loose = loose_windows(faults, starts_s, _WINDOW_S)
    if loose.all():
        return []
    scaled = input_level(card, level, recording.unit)[0].apply(windows[~loose])
    probabilities = np.zeros((len(windows), len(card.classes)), np.float32)
    probabilities[~loose] = _starter().probabilities([0], scaled, None)
    has_signal = ~loose & ~empty_windows(faults, starts_s, _WINDOW_S)
    misfit = find_misfit(stages, probabilities, has_signal)
    return [] if misfit is None else [_warning(misfit)]


def _five_stages_at(
    times_s: Values, labels: Labels, classes: Sequence[str], onsets_s: Values, window_s: float
) -> Labels:
    """Return the label at each time, as an index among the five stages."""
    index_of_class = [STAGES[5].index(five_class(name)) for name in classes]
    stages = np.array([*index_of_class, UNSCORED], np.int8)[labels]
    window = np.searchsorted(onsets_s, times_s, side="right") - 1
    is_covered = (window >= 0) & (times_s < onsets_s[window] + window_s)
    return np.where(is_covered, stages[window], np.int8(UNSCORED))


def _warning(misfit: Misfit) -> str:
    kappa = f"{misfit.kappa:z.2f}"  # "z" avoids "-0.00"
    if misfit.shift is None:
        return (
            f"the labels do not fit the EEG at any shift (kappa {kappa} against the starter "
            "model). Check that they belong to this recording, that their codes are read right, "
            "and that the channel is a sound EEG"
        )
    size, direction = abs(misfit.shift), "later" if misfit.shift > 0 else "earlier"
    return (
        f"the labels fit the EEG better when shifted {size} window(s) ({size * _WINDOW_S} s) "
        f"{direction}: their kappa against the starter model rises from {kappa} to "
        f"{misfit.shifted_kappa:.2f}. They are used as they are; check when the scoring and the "
        "signal start, and that they are of one night"
    )

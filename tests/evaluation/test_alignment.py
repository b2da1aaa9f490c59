import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import cohen_kappa_score

from vigilab.evaluation.alignment import find_misfit

EVERYWHERE = np.ones(800, bool)


def night(seed, length=800):
    """Stages in runs of about ten windows, and a model's answers with a fifth of them wrong."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(rng.integers(5, size=length), rng.geometric(0.1, length))[:length]
    answers = np.where(rng.random(length) < 0.25, rng.integers(5, size=length), labels)
    return labels.astype(np.int8), np.eye(5, dtype=np.float32)[answers]


def moved(labels, by):
    gap = np.full(abs(by), -1, np.int8)
    return np.concatenate([gap, labels[:-by]] if by > 0 else [labels[-by:], gap])


@given(st.integers(0, 999), st.integers(2, 300), st.sampled_from([-1, 1]))
def test_labels_in_place_pass_and_moved_ones_get_their_shift_back(seed, size, sign):
    labels, answers = night(seed)
    assert find_misfit(labels, answers, EVERYWHERE) is None
    late = moved(labels, sign * size)
    misfit, scored = find_misfit(late, answers, EVERYWHERE), late >= 0
    assert misfit.shift == -sign * size
    assert misfit.kappa == pytest.approx(cohen_kappa_score(late[scored], answers.argmax(1)[scored]))
    assert misfit.shifted_kappa > 0.6


@given(st.integers(0, 999))
def test_another_nights_labels_fit_nowhere_though_both_nights_take_one_course(seed):
    (labels, _), (_, answers) = night(seed), night(seed + 1000)
    labels[:300], answers[:300] = 0, np.eye(5)[0]  # both begin with hours of wake
    misfit = find_misfit(labels, answers, EVERYWHERE)
    assert (misfit.shift, misfit.kappa > 0.15) == (None, True)


def test_too_little_is_not_judged():
    labels, answers = night(0)
    late = moved(labels, 20)
    assert find_misfit(late[:110], answers[:110], EVERYWHERE[:110]) is None
    assert find_misfit(late, answers, np.arange(800) < 130) is None
    assert find_misfit(np.repeat(np.int8([0, 2, 3, 2]), 200), answers, EVERYWHERE) is None

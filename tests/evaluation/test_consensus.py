"""The consensus, soft agreement and the search for a lag, against plain loops."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.metrics import cohen_kappa_score

from vigilab.evaluation.consensus import consensus_of, soft_agreement
from vigilab.evaluation.lag import better_lag


@given(arrays(np.int8, st.tuples(st.integers(3, 6), st.just(12)), elements=st.integers(0, 3)))
def test_soft_agreement_and_the_majority_follow_their_definitions(labels):
    expected = np.zeros(len(labels))
    for window in labels.T.tolist():
        for scorer, stage in enumerate(window):
            votes = Counter(window[:scorer] + window[scorer + 1 :])
            expected[scorer] += votes[stage] / max(votes.values()) / 12
    assert soft_agreement(labels) == pytest.approx(expected)
    for window, stage in zip(labels.T.tolist(), consensus_of([labels])[0], strict=True):
        assert window.count(stage) == max(Counter(window).values())


def test_a_tie_goes_to_the_best_scorer_and_a_minority_makes_no_consensus():
    labels = np.array([[1, 0, 0, 0, -1, 4], [0, 1, 0, 1, 2, -1], [0, 0, 0, 2, 2, -1]], np.int8)
    assert consensus_of([labels])[0].tolist() == [0, 0, 0, 2, 2, -1]


@pytest.mark.parametrize("shift", [-7, 1, 20])
def test_a_lag_is_found_with_its_sign_and_its_kappas(shift):
    stages = np.random.default_rng(0).integers(0, 5, 120).repeat(3).astype(np.int8)
    moved = np.roll(stages, -shift)
    assert better_lag(stages, moved) == pytest.approx((shift, 1, cohen_kappa_score(stages, moved)))
    assert better_lag(stages, stages) is None

"""A window's doubt, and the ceiling of a review in its order."""

import numpy as np
import pandas as pd
import pytest
from random_results import CLASSES, random_predictions
from sklearn.metrics import cohen_kappa_score

from vigilab.evaluation.doubt import doubt_of
from vigilab.evaluation.review_ceiling import review_ceiling

REST, STRESS = [0.9, 0.1], [0.1, 0.9]


@pytest.mark.parametrize("n_classes", [2, 3, 5, 6])
def test_doubt_runs_from_0_to_1_and_ignores_the_order_of_classes_and_of_time(n_classes):
    rng = np.random.default_rng(n_classes)
    for n_windows in (0, 1, 2, 50):
        probabilities = rng.dirichlet(np.full(n_classes, 0.3), n_windows).astype(np.float32)
        doubt = doubt_of(probabilities)
        assert doubt.shape == (n_windows,)
        assert ((doubt >= 0) & (doubt <= 1)).all()
        np.testing.assert_allclose(doubt_of(probabilities[::-1, ::-1])[::-1], doubt)
    assert doubt_of(np.eye(n_classes)[[1, 1]]).tolist() == [0, 0]
    no_answers = np.array([[1 / n_classes] * n_classes, [np.nan] * n_classes], np.float32)
    assert doubt_of(no_answers).tolist() == pytest.approx([1, 1])


def test_a_less_likely_class_is_more_doubtful():
    doubts = [doubt_of([REST, [share, 1 - share], REST])[1] for share in (0.99, 0.8, 0.6, 0.51)]
    assert (np.diff(doubts) > 0).all()


def test_a_lone_window_is_more_doubtful_than_a_border_and_that_than_a_steady_stretch():
    doubt = doubt_of([REST, REST, REST, STRESS, REST, REST, STRESS, STRESS])
    assert doubt[3] > doubt[5] > doubt[1]
    assert doubt[0] == doubt[1] == doubt[7]


def test_no_window_has_a_neighbour_across_a_gap():
    probabilities = np.random.default_rng(0).dirichlet(np.ones(5), 12)
    apart = [doubt_of(part) for part in np.split(probabilities, [4, 5])]
    follows_on = ~np.isin(range(12), [4, 5])
    assert doubt_of(probabilities, follows_on=follows_on).tolist() == np.concatenate(apart).tolist()


def test_faulty_windows_come_first_and_keep_an_order():
    doubt = doubt_of([[1, 0], REST, [0.6, 0.4]], is_faulty=[True, True, False])
    assert doubt[1] > doubt[0] >= 0.9 > doubt[2]


@pytest.mark.parametrize("classes", [CLASSES, ["rest", "stress"]])
def test_the_ceiling_is_scikit_learns_kappa_after_correcting_each_night(classes):
    table, shares = random_predictions(1, 300, classes, subjects="abc"), [0, 0.1, 0.37, 1]
    curve = review_ceiling(table.sample(frac=1, random_state=0), 30, shares)
    is_wrong = table["label"] != table["predicted"]
    for share in shares:
        reviewed = []
        for _, night in table.groupby("recording"):
            stretches = night.filter(like="p_").groupby((night["onset_s"].diff() > 30).cumsum())
            doubt = np.concatenate([doubt_of(stretch) for _, stretch in stretches])
            reviewed += list(night.index[np.argsort(-doubt)[: round(share * len(night))]])
        corrected = table["label"].where(table.index.isin(reviewed), table["predicted"])
        assert curve["kappa"][share] == pytest.approx(cohen_kappa_score(table["label"], corrected))
        assert curve["errors_found"][share] == is_wrong[reviewed].sum() / is_wrong.sum()


def test_the_random_order_is_the_mean_of_many_draws():
    table, rng = random_predictions(2, 400, subjects="a"), np.random.default_rng(0)
    labels, predicted = (table[key].map(CLASSES.index) for key in ("label", "predicted"))
    draws = [np.where(rng.permutation(400) < 120, labels, predicted) for _ in range(100)]
    mean = np.mean([cohen_kappa_score(labels, corrected) for corrected in draws])
    assert review_ceiling(table, 30, [0.3])["kappa_at_random"][0.3] == pytest.approx(
        mean, abs=0.005
    )


def test_a_model_without_errors_has_none_to_find():
    table = random_predictions(0, 40)
    curve = review_ceiling(table.assign(label=table["predicted"]), 30, [0, 0.5])
    assert curve["kappa"].tolist() == [1, 1]
    assert pd.isna(curve["errors_found"]).all()

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vigilab.data import splits
from vigilab.errors import UserError


def people(n):
    return [f"s{i:02d}" for i in range(n)]


@given(st.integers(6, 40), st.integers(2, 6), st.integers(0, 1000))
def test_folds_divide_the_subjects_and_test_each_once(n, k, seed):
    for split in (splits.KFold(name="", k=k, seed=seed), splits.LeaveOneOut(name="", seed=seed)):
        plan = split.plan(people(n))
        assert sorted(subject for fold in plan for subject in fold.test) == people(n)
        for fold in plan:
            assert sorted(fold.train + fold.val + fold.test) == people(n)
            assert min(len(fold.train), len(fold.val)) > 0
        assert plan == split.plan(people(n)[::-1])


def test_holdout_is_70_30_and_follows_the_seed():
    first, second = (splits.Holdout(name="", seed=seed).plan(people(20))[0] for seed in (0, 1))
    assert (len(first.train), len(first.val), len(first.test)) == (12, 2, 6)
    assert first.test != second.test


def test_all_and_fixed():
    (final,) = splits.All(name="", val_size=0).plan(people(3))
    assert (final.train, final.val, final.test) == (people(3), [], [])
    (fixed,) = splits.Fixed(name="", test=["s00"], train=["s01", "s02"]).plan(people(9))
    assert sorted(fixed.train + fixed.val) == ["s01", "s02"]


@pytest.mark.parametrize(
    ("split", "cause"),
    [
        (splits.Fixed(name="", test=["s00"], val=["s00"]), "both have s00"),
        (splits.Fixed(name="", test=["s00"], train=["s00", "s01"]), "both have s00"),
        (splits.Fixed(name="", test=["S01"]), "Did you mean 's01'"),
        (splits.Fixed(name=""), "needs split.test"),
        (splits.KFold(name="", k=5), "split.k=4"),
        (splits.Holdout(name="", test_size=3), "no subject to train on"),
        (splits.LeaveOneOut(name="", folds=[4]), "0 to 3"),
    ],
)
def test_mistakes(split, cause):
    with pytest.raises(UserError, match=cause):
        split.chosen(split.plan(people(4)))


def test_random_windows_deals_each_window_to_one_side():
    (fold,) = splits.RandomWindows(name="").plan(people(2))
    labels = np.array([0, 1, -1, 2, 3] * 25, np.int8)
    sides = [fold.labels_in(name, "night", "s00", labels) >= 0 for name in splits.SETS]
    np.testing.assert_array_equal(np.sum(sides, axis=0), labels >= 0)
    assert sides[2].sum() == 15
    assert fold.leaky

import pickle

import numpy as np
import pytest
import sklearn
from scipy.stats import rankdata
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.utils.estimator_checks import check_estimator

import pricinglib as pl
from pricinglib.estimation.learners import LEARNERS, tree_features
from pricinglib.estimation.trees import forest as boosting
from pricinglib.panel import as_panel


def both(X, y, **settings):
    settings = {
        "n_estimators": 15,
        "learning_rate": 0.1,
        "subsample": 1.0,
        "max_depth": 3,
        "random_state": 0,
    } | settings
    return pl.BoostedTrees(**settings).fit(X, y), GradientBoostingRegressor(**settings).fit(X, y)


def test_the_papers_fit_is_scikit_learns():
    panel = as_panel(pl.simulate(1, 2))
    X = tree_features(panel, week_of_year=True)
    for y in (panel.log_quantity, panel.log_price):
        ours, theirs = both(X, y, n_estimators=200, learning_rate=0.05)
        np.testing.assert_allclose(ours.predict(X), theirs.predict(X), rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", range(40))
def test_any_shape_depth_and_ties_match_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    n_rows, n_columns = rng.choice([2, 7, 60, 300, 1500]), rng.integers(1, 7)
    grain = rng.choice([1, 4, 60, 1e4], n_columns)  # from a few distinct values to nearly all
    X = np.round(rng.normal(size=(n_rows, n_columns)) * grain) / grain
    y = np.sin(3 * X[:, 0]) * rng.choice([0, 1, 30]) + rng.standard_t(3, n_rows)
    ours, theirs = both(X, y, max_depth=rng.choice([1, 2, 3, 6, None]))
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), rtol=0, atol=1e-9)


def test_histgb_is_scikit_learns_histogram_boosting():
    panel = as_panel(pl.simulate(1, 2))
    X, y = tree_features(panel, week_of_year=False)[:576], panel.log_quantity[:576]
    if tuple(map(int, sklearn.__version__.split(".")[:2])) < (1, 9):
        X = (rankdata(X, "dense", axis=0) // 3).astype(float)  # it binned over 255 values in another way
    theirs = HistGradientBoostingRegressor(max_depth=3, max_iter=250, learning_rate=0.06).fit(X, y)
    ours = LEARNERS["histgb"].predict(X, y[:, None], X, 0)[:, 0]
    np.testing.assert_allclose(
        ours, theirs.predict(X), rtol=0, atol=1e-6
    )  # its gradients are single precision


def test_thresholds_match_on_new_rows():
    rng = np.random.default_rng(0)
    X, new = rng.normal(size=(400, 1)), rng.normal(size=(2000, 1))  # one column, so no split is tied
    ours, theirs = both(X, np.abs(X[:, 0]) + rng.normal(size=400), max_depth=4)
    np.testing.assert_allclose(ours.predict(new), theirs.predict(new), atol=1e-10)


def test_constant_and_redundant_columns():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=300), rng.normal(size=300)
    X = np.column_stack([np.ones(300), x > 0, x, -x, np.abs(x).round()])
    assert sorted(boosting.bin_columns(X).source) == [2, 4]
    ours, theirs = both(X, y)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-10)
    np.testing.assert_allclose(pl.BoostedTrees(subsample=1).fit(X[:, :1], y).predict(X[:, :1]), y.mean())


def test_a_subsampled_stump_is_scikit_learns_on_the_rows_that_it_drew():
    rng = np.random.default_rng(2)
    X, y = rng.normal(size=(200, 3)), rng.normal(size=200)
    ours = pl.BoostedTrees(1, 3, 1.0, subsample=0.995, random_state=5).fit(X, y).predict(X)
    stump = GradientBoostingRegressor(n_estimators=1, learning_rate=1.0, random_state=0)
    bags = (np.arange(200) != left_out for left_out in range(200))
    assert any(np.allclose(stump.fit(X[bag], y[bag]).predict(X[bag]), ours[bag]) for bag in bags)


def test_subsampling_is_seeded_and_as_accurate_as_scikit_learns():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(2500, 4))
    signal = X[:, 0] * X[:, 1] + np.sin(X[:, 2])
    y = signal[:500] + rng.normal(0, 0.3, 500)
    ours, theirs = both(X[:500], y, n_estimators=200, subsample=0.8)
    errors = [np.std(model.predict(X[500:]) - signal[500:]) for model in (ours, theirs)]
    assert errors[0] == pytest.approx(errors[1], rel=0.1)
    first, again, other = (pl.BoostedTrees(random_state=seed).fit(X[:500], y) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.predict(X), pickle.loads(pickle.dumps(again)).predict(X))
    assert not np.array_equal(first.predict(X), other.predict(X))


def test_it_is_a_scikit_learn_estimator():
    results = check_estimator(pl.BoostedTrees(n_estimators=40), on_skip=None, on_fail=None)
    assert [result["check_name"] for result in results if result["status"] == "failed"] == []


@pytest.mark.parametrize("name", ["n_estimators", "max_depth", "subsample"])
def test_bad_settings_are_named(name):
    with pytest.raises(pl.InputError, match=name):
        pl.BoostedTrees(**{name: 0}).fit([[1], [2]], [1, 2])


def test_more_bins_than_a_short_integer_can_index():
    features = np.random.default_rng(0).integers(0, 120, (600, 150)).astype(float)
    target = 5.0 * (features[:, 0] > 60) + 3.0 * (features[:, -1] > 30)
    settings = {"n_estimators": 3, "max_depth": 2, "learning_rate": 0.5, "subsample": 1.0}
    theirs = GradientBoostingRegressor(**settings).fit(features, target).predict(features)
    np.testing.assert_allclose(pl.BoostedTrees(**settings).fit(features, target).predict(features), theirs)

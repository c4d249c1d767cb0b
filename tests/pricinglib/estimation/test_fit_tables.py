"""Clustering by region, a user's own interval, and the tables that fits make of themselves."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import Ridge

import pricinglib as pl
from pricinglib.inference import PAPERS_INTERVALS

PANEL = pl.simulate(1, 2)


@pytest.fixture(scope="module", params=["sieve", "drift"])
def fit(request):
    return pl.estimate(PANEL, request.param)


@pytest.mark.parametrize("regions", [2, 6])
def test_clustering_by_region_matches_statsmodels(regions):
    rows = pl.estimate(PANEL, "sieve").residuals.query(f"region < {regions}")
    theirs = sm.OLS(rows.quantity_residual, rows.price_residual).fit(
        cov_type="cluster", cov_kwds={"groups": rows.region}, use_t=True
    )
    ours = pl.from_residuals(rows).interval("cluster_region", level=0.9)
    np.testing.assert_allclose([ours.lower, ours.upper], theirs.conf_int(0.1).iloc[0])
    assert len(PAPERS_INTERVALS) == 8


def test_one_region_cannot_be_clustered():
    with pytest.raises(pl.NotIdentifiedError, match="two regions"):
        pl.estimate(pl.simulate(n_regions=1), "sieve").interval("cluster_region")


def test_a_function_gets_the_fit_and_the_level(fit):
    def mine(fit, level):
        return np.array([fit.elasticity - level, fit.elasticity + level])

    found = fit.interval(mine, level=0.9)
    assert (found.lower, found.width, found.se) == pytest.approx((fit.elasticity - 0.9, 1.8, 0.9 / 1.6448536))
    assert fit.interval(lambda fit, level: fit.interval(level=level)) == fit.interval()
    assert fit.summary(mine).interval[0] == "mine"


@pytest.mark.parametrize("returned", [None, 1.0, (2, 1), (0, np.nan), (0, np.inf), (1, 2, 3), "12"])
def test_a_function_must_return_an_interval(fit, returned):
    with pytest.raises(pl.InputError, match="two finite numbers"):
        fit.interval(lambda fit, level: returned)


def test_a_summary_holds_the_interval_and_names_the_controls(fit):
    row, interval = fit.summary(level=0.8).iloc[0], fit.interval(level=0.8)
    assert (row.elasticity, row.lower, row.upper) == (fit.elasticity, interval.lower, interval.upper)
    assert row.controls.startswith("promo, ") and "week of year" in row.controls
    assert ("region effects" in row.controls) == (row.method == "drift")


def test_the_names_survive_pooling_and_another_aggregate():
    own = pl.estimate(PANEL, Ridge(), controls=["weather"], week_of_year=False)
    table = pd.concat([one.summary() for one in (own, own.with_aggregate("mean"), pl.pool([own, own]))])
    assert table.method.tolist() == ["Ridge", "Ridge", "pool of Ridge"]
    assert set(table.controls) == {"weather, time trend"}


@pytest.mark.parametrize("method", ["sieve", "drift"])
def test_a_notebook_shows_a_users_text_as_text(method):
    name = "<b>rain</b> " + "and more " * 10
    page = pl.estimate(PANEL.rename(columns={"weather": name}), method, controls=[name])._repr_html_()
    assert "<table" in page and "<b>" not in page and "&lt;b&gt;rain" in page and "week of year" in page


def test_a_fit_without_an_interval_still_shows():
    rows = pl.estimate(PANEL, "sieve").residuals.query("week == 0")
    assert "more than one week" in pl.from_residuals(rows)._repr_html_()


def test_drift_residuals_differ_from_the_data_by_controls_alone():
    panel = PANEL.sample(frac=0.9, random_state=0).sort_values(["week", "region"])
    fit = pl.estimate(panel, "drift", controls=["promo"], week_of_year=False)
    rows = fit.residuals
    error = (rows.quantity_residual - fit.elasticity * rows.price_residual).to_numpy()
    explained = np.log(panel.quantity) - fit.elasticity * np.log(panel.price) - error
    columns = np.column_stack([panel.promo, rows.week, pd.get_dummies(rows.region)]).astype(float)
    assert np.abs(sm.OLS(explained, columns).fit().resid).max() < 1e-9
    # Generalised least squares leaves an error that is orthogonal to the price in the metric of V^-1.
    price, left = fit.model.basis.of_rows(np.array([np.log(panel.price), error]))
    assert np.sum(price * fit.model.solution.covariance.solve(left[None])) == pytest.approx(0, abs=1e-7)

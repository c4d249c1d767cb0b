"""The ordinary regressions against statsmodels, dml2 against its formula, and a user's own function."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.sandwich_covariance import cov_nw_groupsum

import pricinglib as pl
from pricinglib.inference import region_time


def sales(seed, regions=7, periods=40, missing=0.0):
    rng = np.random.default_rng(seed)
    region, week = np.indices((regions, periods)).reshape(2, -1)
    x, z = rng.normal(size=(2, len(week)))
    p = 0.1 * (rng.normal(size=len(week)) + x + z) + 0.01 * week + 0.1 * region
    q = (
        5
        - 1.5 * p
        + 0.2 * x
        + 0.3 * region
        + rng.normal(0, 0.1, periods)[week]
        + rng.normal(0, 0.1, len(week))
    )
    frame = pd.DataFrame({"region": region, "week": week, "x": x, "p": p, "q": q, "z": z})
    frame = frame.assign(price=100 * np.exp(p), quantity=100 * np.exp(q), cost=np.exp(z))
    return frame[rng.random(len(frame)) >= missing].reset_index(drop=True)


def estimate(frame, method, **options):
    return pl.estimate(frame, method, controls=["x"], week_of_year=False, **options)


def differenced(frame):
    now = frame.set_index(["region", "week"])[["q", "p", "x", "z"]]
    return (now - now.rename(lambda week: week + 4, level="week")).dropna().reset_index()


FORMULAS = {"fixed_effects": "x + week + C(region)", "two_way": "x + C(region) + C(week)"}


@pytest.mark.parametrize("missing", [0, 0.25])
@pytest.mark.parametrize(
    ("method", "periods"), [("fixed_effects", 40), ("two_way", 40), ("two_way", 2), ("two_way", 5)]
)
def test_levels_match_statsmodels_clustered_by_region(method, periods, missing):
    frame = sales(1, 7 if periods == 40 else 30, periods, missing)
    frame = frame[frame.groupby("region").week.transform("size") > 1]
    groups = frame.region.nunique()
    theirs = smf.ols(f"q ~ p + {FORMULAS[method]}", frame).fit(
        cov_type="cluster", cov_kwds={"groups": frame.region, "use_correction": False}
    )
    fit = estimate(sales(1, 7 if periods == 40 else 30, periods, missing), method)  # with regions seen once
    interval = fit.interval("cluster_region")
    se = theirs.bse["p"] * np.sqrt(groups / (groups - 1))
    assert (fit.elasticity, interval.se) == pytest.approx((theirs.params["p"], se))
    assert interval.width == pytest.approx(2 * stats.t.ppf(0.975, groups - 1) * se)


@pytest.mark.parametrize("missing", [0, 0.25])
def test_differences_match_statsmodels_with_newey_west(missing):
    frame = sales(2, missing=missing)
    changes = differenced(frame)
    theirs = smf.ols("q ~ p + x + C(week)", changes).fit()
    covariance = cov_nw_groupsum(theirs, 8, (changes.week - 4).to_numpy(), use_correction=0)
    place = theirs.params.index.get_loc("p")
    fit = estimate(frame, "differences")
    assert fit.elasticity == pytest.approx(theirs.params["p"])
    assert fit.interval("newey_west").se == pytest.approx(np.sqrt(covariance[place, place]))


@pytest.mark.parametrize("method", ["fixed_effects", "two_way", "differences"])
def test_an_instrument_gives_two_stage_least_squares(method):
    from statsmodels.sandbox.regression.gmm import IV2SLS

    frame = sales(3, missing=0.2)
    rows, others = (frame, FORMULAS[method]) if method in FORMULAS else (differenced(frame), "x + C(week)")
    held = smf.ols(f"q ~ {others}", rows).exog
    theirs = IV2SLS(rows.q, np.column_stack([rows.p, held]), np.column_stack([rows.z, held])).fit()
    fit = estimate(frame, method, instrument="z")
    place = 1 + smf.ols(f"q ~ {others}", rows).exog_names.index("x")
    assert fit.coefficients().estimate.tolist() == pytest.approx(theirs.params.iloc[[0, place]].tolist())
    assert fit.first_stage == pytest.approx(smf.ols(f"p ~ z + {others}", rows).fit().params["z"])


def test_at_the_ends_of_anderson_and_rubins_interval_the_instrument_is_just_significant():
    frame = sales(4, 30, 5)
    interval = estimate(frame, "two_way", instrument="z").interval()
    for end in (interval.lower, interval.upper):
        left = frame.assign(price=frame.cost, quantity=np.exp(frame.q - end * frame.p))
        test = estimate(left, "two_way").interval()
        assert min(abs(test.lower), abs(test.upper)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["fixed_effects", "two_way", "differences"])
def test_the_coefficients_are_those_of_statsmodels(method):
    frame = sales(6, missing=0.2).assign(
        national=lambda rows: np.sin(rows.week), twin=lambda rows: rows.region
    )
    rows, others = (frame, FORMULAS[method]) if method in FORMULAS else (differenced(frame), "x + C(week)")
    theirs = smf.ols(f"q ~ p + z + {others}" + " + national" * (method == "fixed_effects"), rows).fit()
    fit = pl.estimate(frame, method, controls=["x", "z", "national", "twin"], week_of_year=False)
    table = fit.coefficients(level=0.9)
    expected = theirs.params.reindex(["p", "x", "z", "national", "twin"])
    assert table.estimate.tolist() == pytest.approx(expected.tolist(), nan_ok=True)
    assert table.loc["price"].drop("estimate").to_dict() == vars(fit.interval(level=0.9))
    assert table.lower["x"] < 0.2 < table.upper["x"] and table.se["x"] < 0.02


def test_with_equal_regions_and_few_periods_the_usual_interval_is_the_textbooks():
    rng, price = np.random.default_rng(0), np.exp(np.outer([0.1, -0.1] * 6, [0, 1]))
    region, week = np.indices(price.shape).reshape(2, -1)
    rows = {"region": region, "week": week, "price": price.ravel(), "quantity": rng.uniform(50, 99, 24)}
    fit = pl.estimate(pd.DataFrame(rows), "two_way")
    assert vars(fit.interval()) == pytest.approx(vars(fit.interval("cluster_region")))


def test_the_error_over_time_is_the_jackknife_of_statsmodels_fits():
    frame = sales(7, regions=1, periods=100)
    fit, changes = estimate(frame, "differences"), differenced(frame)
    changes[["q", "p", "x"]] -= changes[["q", "p", "x"]].mean()
    block = region_time._blocks(fit.arrays)
    without = [smf.ols("q ~ p + x - 1", changes[block != k]).fit().params["p"] for k in np.unique(block)]
    assert len(without) == 8
    assert fit.interval().se == pytest.approx(np.linalg.norm(np.array(without) - fit.elasticity))


def test_the_allowance_for_walks_averages_their_true_variance():
    rng, fit = np.random.default_rng(0), estimate(sales(8, periods=80, missing=0), "fixed_effects")
    walks = rng.normal(0, 0.1, (300, 80)).cumsum(axis=1)[:, fit.arrays.period]  # which all regions share
    steps = np.bincount(fit.arrays.period, fit.arrays.price).cumsum() / fit.arrays.squares.sum()
    found = [region_time._of_walks(fit.arrays, walk[None]).item() for walk in walks]
    assert np.mean(found) == pytest.approx(0.1**2 * steps @ steps, rel=0.1)


@pytest.mark.parametrize(("instrument", "published"), [("sales_tax", -0.94), ("cigarette_tax", -1.34)])
def test_stock_and_watsons_cigarette_elasticities_come_back(instrument, published):
    """Table 12.1 of their Introduction to Econometrics, where the slopes on income are 0.53 and 0.43."""
    data = pd.read_csv(Path(__file__).with_name("reference") / "cigarettes.csv")
    frame = data.rename(columns={"state": "region", "year": "week", "packs": "quantity"}).assign(
        price=data.price / data.cpi,
        log_income=np.log(data.income / data.population / data.cpi),
        sales_tax=(data.taxs - data.tax) / data.cpi,
        cigarette_tax=data.tax / data.cpi,
    )
    fit = pl.estimate(frame, "two_way", controls=["log_income"], instrument=instrument)
    assert fit.coefficients().estimate.round(2).tolist() == [published, 0.53 if published > -1 else 0.43]
    assert fit.interval().width < 1.5


def test_two_way_refuses_one_price_path():
    with pytest.raises(pl.NotIdentifiedError, match="All regions move together"):
        pl.estimate(pl.simulate(1, 2, shared_path=True), "two_way")


def test_dml2_is_doublemls_pooled_score_on_folds_of_random_rows():
    fit = pl.estimate(pl.simulate(1, 2), "dml2")
    rows = fit.residuals
    v, u = rows.price_residual, rows.quantity_residual
    theta = (v * u).mean() / (v * v).mean()
    variance = (((u - theta * v) * v) ** 2).mean() / (v * v).mean() ** 2 / len(v)
    assert (fit.elasticity, fit.interval().se) == pytest.approx((theta, np.sqrt(variance)))
    assert rows.fold.value_counts().tolist() == [144] * 5
    assert rows.groupby("week").fold.nunique().mean() > 3


def test_a_users_function_gives_a_pair_or_a_fit():
    frame = sales(5)
    interval = pl.estimate(frame, lambda rows: (-1.0, 0.1)).interval(level=0.9)
    assert (interval.lower, interval.upper) == pytest.approx(stats.norm.interval(0.9, -1, 0.1))
    assert pl.estimate(frame, lambda rows: estimate(rows, "two_way")).method == "two_way"


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rows: rows.absent, "failed .AttributeError"),
        (lambda rows: -1.0, "returned -1.0"),
        (lambda rows: (np.nan, 1), "must be finite"),
        (lambda rows: (-1, 0), "above 0"),
    ],
)
def test_a_users_function_that_goes_wrong_is_named(function, message):
    with pytest.raises(pl.InputError, match=message):
        pl.estimate(sales(5), function)

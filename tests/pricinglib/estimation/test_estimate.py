from collections import deque

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, Ridge, RidgeCV
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pricinglib as pl
from pricinglib.estimation import crossfit
from pricinglib.estimation.learners import LEARNERS, sieve_features
from pricinglib.estimation.levels import pool_by_level
from pricinglib.estimation.trees import forest as boosting
from pricinglib.panel import as_panel
from pricinglib.periods import periods_of

PANEL = pl.simulate(1, 2)


@pytest.mark.parametrize("week_of_year", [False, True])
@pytest.mark.parametrize(
    ("method", "model"), [("sieve", RidgeCV(np.logspace(-3, 3, 25))), ("ridge", Ridge(1.0))]
)
def test_cross_fitting_matches_scikit_learn(method, model, week_of_year):
    panel = as_panel(PANEL)
    X, pipeline = sieve_features(panel, week_of_year), make_pipeline(StandardScaler(), model)
    price, quantity = (
        y - cross_val_predict(pipeline, X, y, cv=KFold(5)) for y in (panel.log_price, panel.log_quantity)
    )
    slopes = (price * quantity).reshape(5, -1).sum(axis=1) / (price**2).reshape(5, -1).sum(axis=1)
    fit = pl.estimate(PANEL, method, week_of_year=week_of_year)
    np.testing.assert_allclose(fit.residuals.price_residual, price, atol=1e-8)
    assert fit.elasticity == pytest.approx(np.median(slopes))
    assert fit.with_aggregate("mean").elasticity == pytest.approx(slopes.mean())
    assert pl.from_residuals(fit.residuals).elasticity == pytest.approx(price @ quantity / (price @ price))


@pytest.mark.parametrize("method", [*LEARNERS, RandomForestRegressor(10, min_samples_leaf=20)], ids=str)
def test_every_learner_finds_an_easy_elasticity(method):
    rng = np.random.default_rng(0)
    frame = PANEL[["region", "week"]].assign(deal=rng.integers(0, 2, 720))
    frame["price"] = np.exp(rng.normal(0, 0.2, 720) - 0.5 * frame.deal)
    frame["quantity"] = frame.price**-2 * np.exp(frame.deal + rng.normal(0, 0.05, 720))
    assert pl.estimate(frame, method, controls=["deal"]).elasticity == pytest.approx(-2, rel=0.1)


@pytest.mark.parametrize("method", ["gbr", "sieve"])
def test_order_labels_and_units_of_measure_do_not_matter(method):
    other = PANEL.sample(frac=1, random_state=0).assign(
        region=lambda rows: "r" + rows.region.astype(str),
        week=lambda rows: rows.week.dt.strftime("%Y-%m-%d"),
        price=lambda rows: rows.price * 128,
    )
    tolerance = 0.05 if method == "gbr" else 1e-9  # rounding can settle a tied split the other way
    assert pl.estimate(other, method).elasticity == pytest.approx(
        pl.estimate(PANEL, method).elasticity, abs=tolerance
    )


def test_price_residuals_are_fitted_once_per_design(monkeypatch):
    grown, grow = [], boosting.grow
    monkeypatch.setattr(boosting, "grow", lambda *arguments: grown.append(1) or grow(*arguments))
    pl.estimate(pl.simulate(77, 1), "gbr")
    remembered = pl.estimate(pl.simulate(77, 2), "gbr")
    assert len(grown) == 10 + 5
    crossfit._recent.clear()
    assert pl.estimate(pl.simulate(77, 2), "gbr").elasticity == remembered.elasticity
    assert len(grown) == 15 + 10


@pytest.mark.parametrize("method", ["gbr", "sieve"])
def test_remembering_a_design_changes_no_result(method, monkeypatch):
    panels = [pl.simulate(design, shock) for design in (5, 6) for shock in (1, 2)]
    remembered = [pl.estimate(panel, method).elasticity for panel in panels]
    monkeypatch.setattr(crossfit, "_recent", deque(maxlen=0))
    assert [pl.estimate(panel, method).elasticity for panel in panels] == pytest.approx(remembered, abs=1e-12)


def test_an_embargo_keeps_neighbouring_weeks_out_of_training():
    seen = []

    class Spy(LinearRegression):
        def fit(self, X, y):
            seen.append(set(X[:, -1]))
            return super().fit(X, y)

    pl.estimate(PANEL, Spy(), embargo=3)
    assert set(range(120)) - seen[2] == set(range(24 - 3, 48 + 3))


def test_region_effects_remove_differences_in_level():
    bigger = PANEL.assign(quantity=PANEL.quantity * PANEL.region**2)
    one, other = (pl.estimate(frame, "sieve", region_effects=True).elasticity for frame in (PANEL, bigger))
    assert one == pytest.approx(other)


def test_levels_pool_their_own_units():
    panel = pl.simulate(
        1, 1, units=[{"brand": "a", "elasticity": -1}, {"brand": "b"}, {"brand": "a", "elasticity": -2}]
    )
    fits = {unit: pl.estimate(rows, "sieve") for unit, rows in panel.groupby("unit")}
    (fit, truth), _ = pool_by_level(fits, panel)["brand"]
    stacked = pd.concat([fits[1].residuals, fits[3].residuals])
    assert fit.elasticity == pytest.approx(
        np.linalg.lstsq(stacked[["price_residual"]], stacked.quantity_residual)[0][0]
    )
    assert truth == pytest.approx(-1.5 * 0.85)


@pytest.mark.parametrize("frequency", ["W-MON", "W-THU", "W-SUN", "MS", "ME", "QS"])
def test_every_way_of_holding_dates_gives_one_calendar(frequency):
    dates = pd.Series(pd.date_range("2019-12-01", periods=30, freq=frequency))
    forms = [
        dates.dt.tz_localize("Asia/Tokyo"),
        dates.dt.date,
        dates.astype("category"),
        dates.astype(str),
        dates.dt.to_period("D"),
    ]
    for form in forms:
        np.testing.assert_array_equal(periods_of(form)[:2], periods_of(dates)[:2])


@pytest.mark.parametrize("frequency", ["W-MON", "W-THU", "W-SUN", "MS", "ME", "QS"])
def test_the_calendar_keeps_gaps_and_iso_weeks(frequency):
    dates = pd.Series(pd.date_range("2019-12-01", periods=70, freq=frequency)).drop([5, 6])
    period, week_of_year, _ = periods_of(dates)
    np.testing.assert_array_equal(period - period[0], dates.index)
    np.testing.assert_array_equal(week_of_year, dates.dt.isocalendar().week)


@pytest.mark.parametrize("method", ["gbr", "sieve"])
@pytest.mark.parametrize(
    ("frame", "named"),
    [
        (PANEL.assign(price=2.0), "never moves"),
        (PANEL.assign(price=2 - PANEL.promo), "fixed by 'promo'"),
        (PANEL.assign(price=np.exp(PANEL.promo + PANEL.holidays)), "the controls together"),
        (PANEL[PANEL.week < "2023-05"], "at least 24"),
    ],
)
def test_what_cannot_be_identified_is_refused(frame, named, method):
    with pytest.raises(pl.NotIdentifiedError, match=named):
        pl.estimate(frame, method)


@pytest.mark.parametrize(
    ("frame", "options", "named"),
    [
        (PANEL.drop(columns="quantity"), {}, "'quantity'"),
        (PANEL.assign(quantity=PANEL.quantity.mask(PANEL.index < 3, 0)), {}, "3 zero or negative"),
        (PANEL.assign(weather=PANEL.weather.mask(PANEL.index < 2)), {}, "'weather' has 2 missing"),
        (PANEL.assign(promo="yes"), {}, "'promo' is not numeric"),
        (PANEL.assign(week=PANEL.week.dt.strftime("week of %d %B %Y")), {}, "to_datetime"),
        (PANEL.assign(week=PANEL.week.dt.strftime("%Y%m%d").astype(int)), {}, "too far apart"),
        (pd.concat([PANEL, PANEL[:2]]), {}, "2 rows repeat"),
        (pl.simulate(units=2), {}, "2 units"),
        (PANEL, {"method": "gbm"}, "Did you mean 'gbr'"),
        (PANEL, {"method": Ridge}, "scikit-learn regressor"),
        (PANEL, {"controls": ["price"]}, "control for itself"),
        (PANEL, {"week_of_year": "false"}, "week_of_year"),
        (PANEL, {"embargo": 200}, "embargo"),
    ],
)
def test_bad_input_is_named(frame, options, named):
    with pytest.raises(pl.InputError, match=named):
        pl.estimate(frame, **{"method": "gbr"} | options)

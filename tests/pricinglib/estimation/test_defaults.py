"""With nothing named, an ordinary frame gets the recommended answer, or a question that names the cause."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pricinglib as pl

pytestmark = pytest.mark.filterwarnings("error::pricinglib.PricingWarning")
LINEAR = ["drift", "fixed_effects", "two_way", "differences"]
PANEL = pl.simulate(1, 2)


def sales(regions=8, periods=60, seed=0):
    """An elasticity of -2. A `feature` comes with a cut and lifts sales, and a `tax` moves only the price."""
    rng = np.random.default_rng(seed)
    region, week = np.indices((regions, periods)).reshape(2, -1)
    feature, tax, noise = rng.random(len(week)) < 0.2, rng.normal(size=len(week)), rng.normal(size=len(week))
    price = 1 - 0.2 * feature + 0.1 * tax + rng.normal(0, 0.05, len(week))
    quantity = np.exp(8 - 2 * price + 0.8 * feature + 0.05 * noise)
    columns = {"region": region, "week": week + 1, "price": np.exp(price), "quantity": quantity}
    return pd.DataFrame(columns | {"feature": feature * 1.0, "tax": tax})


def slope(frame, method="drift", **options):
    return pl.estimate(frame, method, controls=["feature"], **options).elasticity


def test_the_default_is_the_drift_model_with_its_calibrated_interval():
    fit = pl.estimate(PANEL)
    assert fit.summary().equals(pl.estimate(PANEL, "drift").summary("calibrated"))
    assert fit.interval().width >= fit.interval("drift").width


def test_a_short_panel_is_sent_to_two_way():
    for frame in (sales(periods=8), sales(periods=2).assign(week=["before", "after"] * 8)):
        with pytest.raises(pl.NotIdentifiedError, match="two_way"):
            slope(frame)


@pytest.mark.parametrize("method", [*LINEAR, "sieve", lambda frame: (-1, 0.1)])
def test_a_summary_ends_with_the_panels_size_and_the_horizon(method):
    row = pl.estimate(PANEL.iloc[1:], method).summary().iloc[0]
    assert row.index[-5:].tolist() == ["controls", "rows", "regions", "periods", "horizon"]
    assert row.iloc[-4:].tolist() == [719, 6, 120, None if callable(method) else 0]


def test_a_lasting_fit_names_its_horizon_and_only_the_named_controls():
    fit = pl.estimate(PANEL, horizon=8, controls=["promo", "weather"])
    assert fit.summary().horizon[0] == 8
    assert fit.coefficients().dropna().index.tolist() == ["price", "promo", "weather"]


@pytest.mark.parametrize("instrument", [None, "tax"])
def test_the_drift_models_coefficients_are_generalised_least_squares(instrument):
    frame = sales(regions=1, periods=80)
    frame["quantity"] *= np.exp(np.random.default_rng(1).normal(0, 0.04, 80).cumsum())
    fit = pl.estimate(frame, controls=["feature"], week_of_year=False, instrument=instrument)
    white, step = (fit.reduced if instrument else fit).model.variances.values()
    covariance = white * np.eye(80) + step * np.minimum.outer(range(80), range(80))
    design = sm.add_constant(frame[["feature", "week"]]).assign(price=np.log(frame.price))
    if instrument:
        first = design.assign(price=frame.tax)
        design["price"] = sm.GLS(design.price, first, sigma=covariance).fit().fittedvalues
    theirs = sm.GLS(np.log(frame.quantity), design, sigma=covariance).fit().params
    table = fit.coefficients()
    assert table.estimate.tolist() == pytest.approx(theirs[["price", "feature"]].tolist())
    assert table.lower["feature"] < 0.8 < table.upper["feature"]


def test_a_learner_says_which_methods_have_coefficients():
    with pytest.raises(pl.InputError, match="'sieve' has no coefficient.*two_way"):
        pl.estimate(PANEL, "sieve").coefficients()


@pytest.mark.parametrize("use", [pl.estimate, pl.replay, lambda frame: pl.estimate(frame, "sieve")])
def test_an_unknown_column_that_varies_is_asked_about(use):
    frame = sales().drop(columns="tax").assign(floor_area=lambda rows: rows.region * 10, manager="A")
    with pytest.raises(pl.InputError, match=r"vary within regions: 'feature'\. .*controls=\['feature'\]"):
        use(frame)
    frame.attrs["controls"] = ["feature"]
    use(frame)
    with pytest.raises(pl.InputError, match="'advert'"):
        use(frame.rename(columns={"feature": "advert"}))


def test_a_replay_has_the_guards_of_an_estimate():
    frame = sales()
    with pytest.raises(pl.NotIdentifiedError, match="fixed by 'shelf'"):
        pl.replay(frame.assign(shelf=frame.price), ["shelf"])
    with pytest.warns(pl.PricingWarning, match="like logs"):
        pl.replay(frame.assign(price=np.log(frame.price), quantity=np.log(frame.quantity)), [])


@pytest.mark.parametrize("use", [pl.estimate, pl.replay])
def test_too_many_regions_for_the_drift_model_are_refused(use):
    with pytest.raises(pl.InputError, match="5,001 regions for the drift model, and the limit is 5,000"):
        use(sales(5001, 24), controls=[])


@pytest.mark.parametrize("method", LINEAR)
def test_labels_may_be_in_the_index(method):
    frame = sales()
    for indexed in (frame.set_index(["region", "week"]), frame.set_index("week", drop=False)):
        assert slope(indexed, method) == slope(frame, method)


@pytest.mark.parametrize("method", ["drift", "fixed_effects", "differences"])
@pytest.mark.parametrize("instrument", [None, "tax"])
def test_one_series_needs_no_region_and_gets_an_interval(method, instrument):
    frame = sales(regions=1, periods=120).drop(columns="region")
    interval = pl.estimate(frame, method, controls=["feature"], instrument=instrument).interval()
    assert interval.covers(-2) and interval.width < 1


@pytest.mark.parametrize("instrument", [None, "tax"])
@pytest.mark.parametrize(
    "labels",
    [
        [2001, 2011],
        ["before", "after"],
        [2023, "2024 YTD"],
        pd.date_range("2024-03-01", periods=30).astype(str),
    ],
    ids=["distant years", "named", "mixed", "days"],
)
def test_two_way_takes_periods_of_any_kind(labels, instrument):
    frame = sales(30, len(labels))
    fits = [
        pl.estimate(rows, "two_way", controls=["feature"], instrument=instrument)
        for rows in (frame, frame.assign(week=list(labels) * 30))
    ]
    pd.testing.assert_frame_equal(*(fit.summary() for fit in fits))


def test_years_have_no_season():
    frame = sales(periods=30)
    fit = pl.estimate(frame.assign(week=frame.week + 1990), "fixed_effects", controls=["feature"])
    assert fit.elasticity == pytest.approx(slope(frame, "fixed_effects", week_of_year=False))
    assert "week of year" not in fit.controls


@pytest.mark.parametrize("method", LINEAR)
def test_an_instrument_is_used_as_it_stands_in_any_units(method):
    frame = sales()
    fits = [
        pl.estimate(frame.assign(tax=a + b * frame.tax), method, controls=["feature"], instrument="tax")
        for a, b in [(0, 1), (1e6, -1e4), (0, 1e-6)]
    ]
    assert [fit.elasticity for fit in fits] == pytest.approx([fits[0].elasticity] * 3)
    assert fits[0].first_stage == pytest.approx(-1e4 * fits[1].first_stage) == pytest.approx(0.1, abs=0.01)
    assert slope(frame.assign(tax=frame.tax > 0), method, instrument="tax") == pytest.approx(-2, abs=0.1)


@pytest.mark.parametrize("method", ["drift", "two_way"])
@pytest.mark.parametrize(
    ("column", "restated"),
    [
        (lambda rows: rows.feature, "one of the controls"),
        (lambda rows: np.exp(rows.tax), "one of the controls"),
        (lambda rows: (0.6 * rows.price).round(2), "the price"),
        (lambda rows: (0.05 * rows.price).round(2), "the price"),
        (lambda rows: (60 * rows.price).round(), "the price"),
        (lambda rows: np.log(rows.price), "the price"),
        (lambda rows: 2 * rows.quantity, "the quantity"),
    ],
)
def test_an_instrument_that_restates_another_column_is_refused(method, column, restated):
    with pytest.raises(pl.NotIdentifiedError, match=f"only restates {restated}"):
        pl.estimate(sales().assign(z=column), method, controls=["feature", "tax"], instrument="z")


def one_price(kind):
    rng, frame = np.random.default_rng(0), sales(10, 104)[["region", "week"]]
    path = 3 * np.exp((rng.normal(0, 0.06, 104) * (rng.random(104) < 0.25)).cumsum())
    price, wobble = path[frame.week - 1] * (1 + frame.region / 50), np.exp(rng.normal(0, 0.01, len(frame)))
    price = {"rounded": price.round(2), "real": price * wobble**4}.get(kind, price)
    quantity = 3000 * price**-2 * np.exp(rng.normal(0, 0.05, len(frame)))
    if kind == "miscounted":
        quantity = quantity / wobble
    return frame.assign(
        price=price * wobble if kind in ("jitter", "miscounted") else price, quantity=quantity
    )


@pytest.mark.parametrize("kind", ["rounded", "jitter", "miscounted"])
def test_rounding_and_jitter_are_no_variation(kind):
    with pytest.raises(pl.NotIdentifiedError, match="rounding or jitter"):
        pl.estimate(one_price(kind), "two_way")
    for method in ("drift", "fixed_effects", "differences"):
        fit, exact = (pl.estimate(one_price(one), method) for one in (kind, "exact"))
        assert fit.elasticity == pytest.approx(exact.elasticity, abs=0.06) and fit.controls == exact.controls


def test_small_differences_that_sales_answer_are_variation():
    assert pl.estimate(one_price("real"), "two_way").elasticity == pytest.approx(-2, abs=0.15)


def test_one_region_that_moves_in_a_short_panel_gets_no_interval():
    frame = sales(20, 8).assign(price=lambda rows: np.where((rows.region == 0) & (rows.week > 4), 2.2, 2.0))
    with pytest.raises(pl.NotIdentifiedError, match="rests on one region"):
        pl.estimate(frame, "two_way", controls=[]).interval()


def test_a_pool_of_regressions_keeps_their_interval():
    fit = pl.estimate(PANEL, "two_way")
    assert pl.pool([fit, fit]).interval().width == pytest.approx(fit.interval().width, rel=0.05)

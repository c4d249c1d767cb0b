"""The lasting response and the advice, against the truth of simulated chains."""

import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import pricinglib as pl
from pricingaudit.audit import evidence
from pricingaudit.audit import paper_methods as rivals
from pricinglib.cli import main
from pricinglib.diagnostics.promotions import split_price
from pricinglib.drift.lasting import LastingFit
from pricinglib.inference.interval import Interval
from pricinglib.scanner.readers.orange_juice import load_orange_juice
from pricinglib.simulation.shoppers import SHOPPERS, simulate_chain

SMALL = {"n_regions": 12, "n_zones": 4, "n_weeks": 80, "shock_sd": 0.01}


def audited(frame, **options):
    return pl.audit(frame, **{"compare": False, "jobs": 1, **options})


def first(frame, **options):
    return audited(frame, **options).table.iloc[0]


def codes(result):
    return set(result.notes["code"])


def small(world="static", **settings):
    return simulate_chain(world, 1, **{**SMALL, **settings})


@pytest.mark.parametrize("world", [name for name in SHOPPERS if name not in ("static", "responsive")])
def test_the_lasting_response_is_right_where_the_same_week_is_not(world):
    chain = small(world, **({"promo_share": 0.0} if world == "substitute" else {}))
    row = first(chain.sales())
    assert row.verdict == "decisive" and row.elasticity == pytest.approx(chain.elasticity, abs=0.1)
    assert abs(row.same_period_elasticity - chain.elasticity) > 0.1


@pytest.mark.parametrize("weeks", [1, 5])
def test_promotions_are_found_without_a_flag(weeks):
    row = first(small("promotions", promo_weeks=weeks, promo_lift=0.0).sales().drop(columns="promo"))
    assert (row.elasticity, row.promo_elasticity) == pytest.approx((-2, -3), abs=0.15)


def test_a_base_price_shows_promotions_too_long_to_guess():
    base = np.log(np.repeat([[4.0, 4.2]], 40, axis=1))
    price = base - 0.1 * (np.arange(80) % 40 // 10 == 1)
    assert not split_price(price, 52)[1].any()
    np.testing.assert_array_equal(split_price(price, 52, base=base)[0], base)
    np.testing.assert_array_equal(split_price(base, 52, base=base * 0 + np.log(4.2))[0], base)  # a stale one


def test_lags_follow_the_calendar_through_gaps():
    sales = small("slow", late=0.6).sales()
    kept = (np.random.default_rng(0).random(len(sales)) > 0.15) & ~sales["week"].between(30, 35)
    assert first(sales[kept]).elasticity == pytest.approx(-2, abs=0.1)


def test_the_slope_is_the_sum_of_a_distributed_lag():
    rng = np.random.default_rng(0)
    price = rng.normal(0, 0.05, (8, 100)).cumsum(axis=1)
    price -= price[:, :1]
    units = lfilter([-0.5, -0.7, -0.1, -0.1, -0.1], [1], price) + rng.normal(0, 0.02, price.shape)
    region, week = np.indices(price.shape).reshape(2, -1)
    frame = pd.DataFrame({"region": region, "week": week, "price": np.exp(price.ravel())})
    fit = pl.estimate(frame.assign(quantity=np.exp(units.ravel())), "drift", horizon=4, week_of_year=False)
    lags = [lfilter(np.eye(5)[lag], [1], price).ravel() for lag in range(5)]
    free = sm.OLS(units.ravel(), np.column_stack([*lags, week, np.eye(8)[region]])).fit()
    total = free.t_test(np.r_[np.ones(5), np.zeros(9)])
    assert fit.elasticity == pytest.approx(total.effect[0], abs=total.sd[0, 0])
    assert fit.gls_se == pytest.approx(total.sd[0, 0], rel=0.5)


def test_estimate_gives_the_audits_model_and_no_horizon_the_same_period():
    sales = small("stock_up").sales()
    row, fit = first(sales), pl.estimate(sales, "drift", horizon=12)
    assert isinstance(fit, LastingFit) and fit.elasticity == pytest.approx(row.elasticity)
    assert fit.interval("calibrated").width == pytest.approx(row.width, rel=0.2)
    assert "discount lags" in fit.summary().loc[0, "controls"]
    now = first(sales, horizon=0)
    assert now.elasticity == row.same_period_elasticity
    assert now.width == pytest.approx(row.same_period_upper - row.same_period_lower, rel=0.25)
    assert now.elasticity == pytest.approx(pl.estimate(sales, "drift").elasticity)


def test_only_a_close_verdict_draws_all_the_placebos():
    juice = load_orange_juice()
    sales = juice[
        (juice["unit"] == juice["unit"].iloc[0]) & juice["region"].isin(juice["region"].unique()[:12])
    ].drop(columns="margin")  # whose cost is a close call of its own
    far = first(sales, width=100)
    assert far.widening > 1 and first(sales, width=0.01).width == far.width
    close = first(sales, width=far.width)
    assert close.elasticity == far.elasticity and close.width != far.width
    assert close.width == pytest.approx(far.width, rel=0.3)


def test_a_short_history_is_told_so():
    sales = small(n_weeks=30, n_moves=8).sales()
    row = first(sales)
    assert (row.verdict, row.horizon) == ("inconclusive", 10) and "too short" in row.reason
    assert pd.isna(row.profit_from) and first(sales, horizon=10).verdict == "decisive"
    named = first(sales, horizon=12)
    assert named.verdict == "not identified" and named.command.endswith("--horizon 10")
    assert named.same_period_elasticity == row.same_period_elasticity
    with pytest.raises(pl.NotIdentifiedError, match="too short"):
        pl.estimate(sales, "drift", horizon=12)


@pytest.mark.parametrize("frequency, horizon", [("2W", 6), ("MS", 3), ("QS", 1), ("YS", 1)])
def test_the_default_horizon_follows_the_frequency(frequency, horizon):
    sales = small("slow", n_weeks=40, decay=0.0, promo_share=0.0).sales()
    row = first(sales.assign(week=pd.date_range("1980", periods=40, freq=frequency)[sales["week"] - 1]))
    assert row.horizon == horizon and row.elasticity == pytest.approx(-2, abs=0.1)


def test_a_response_that_outlasts_the_horizon_is_not_decisive():
    sales = small("slow", late=0.7, decay=0.95, n_weeks=120).sales()
    result = audited(sales)
    assert result.table["verdict"][0] == "inconclusive" and "unsettled" in codes(result)
    assert result.table["command"][0].endswith("--horizon 24")
    named = first(sales, horizon=12)
    assert named.verdict == "inconclusive" and "over 12 weeks" in named.reason and pd.isna(named.profit_from)


def test_a_conflict_between_regions_and_the_chain_forbids_decisive():
    sales = small(promo_share=0.0).sales()
    shared = np.exp(np.log(sales["price"]).groupby(sales["week"]).transform("mean"))
    result = audited(sales.assign(quantity=sales["quantity"] * shared**1.5))
    row = result.table.iloc[0]
    assert (row.between_elasticity, row.chain_elasticity) == pytest.approx((-2, -0.5), abs=0.4)
    assert row.width < 0.6 and row.verdict == "inconclusive" and "conflict" in codes(result)
    assert pd.isna(row.profit_from) and pd.isna(row.profit_change)


def test_one_national_price_rests_on_the_chain():
    row = first(small(shared_path=True).sales())
    assert row.between_share == 0 and pd.isna(row.between_elasticity) and row.chain_lower == row.lower


def test_products_priced_in_lockstep_are_not_decisive():
    sales = small().sales()
    noise = np.random.default_rng(0).lognormal(0, 0.01, len(sales))
    twin = sales.assign(unit="twin", price=2 * sales["price"], quantity=sales["quantity"] * noise)
    result = audited(pd.concat([sales, twin]))
    assert set(result.table["verdict"]) == {"inconclusive"} and "lockstep" in codes(result)


def test_miscounts_alone_are_no_price_movement():
    row = first(small("unit_values", n_moves=0, promo_share=0.0).sales())
    assert row.same_period_elasticity == pytest.approx(-1, abs=0.05) and row.verdict != "decisive"


@pytest.mark.parametrize(
    "settings, side",
    [
        ({"elasticity": -1.2, "promo_elasticity": -4.0, "margin": 0.5}, "a price rise"),
        ({"elasticity": -3.0, "promo_elasticity": -1.0, "margin": 0.6}, "a price cut"),
        ({"margin": -0.1}, "a price rise"),
        ({"margin": -0.1, "n_moves": 0}, "a price rise"),
    ],
)
def test_advice_raises_true_profit(settings, side):
    chain, change = small(**settings), 0.05 if side == "a price rise" else -0.05
    row = first(chain.sales(), change=change)
    assert row.profit_from == side and chain.profit_change(change) > 0 > chain.profit_change(-change)
    if settings["margin"] > 0:
        assert row.profit_change == pytest.approx(chain.profit_change(change), abs=0.005)
        assert row.volume_change == pytest.approx((1 + change) ** chain.elasticity - 1, abs=0.005)
        assert row.profit_lower < row.profit_change < row.profit_upper


def test_advice_uses_todays_cost_and_the_regular_price():
    chain = small(elasticity=-2.5, margin=0.25)
    sales = chain.sales()
    last = sales["week"] == 80
    row = first(
        sales.assign(
            cost=sales["cost"] * np.where(sales["week"] > 80 - 13, 1, 1.5 / 2.25),
            price=sales["price"] * np.where(last, 0.8, 1),
            quantity=sales["quantity"] * np.where(last, 0.8**-2.5, 1),
            promo=sales["promo"].mask(last, 1),
        )
    )
    assert row.margin == pytest.approx(0.25, abs=0.02) and row.profit_from == "a price rise"
    assert chain.profit_change(0.05) > 0 > chain.profit_change(-0.05)


def test_a_step_that_overshoots_is_not_advised():
    chain = small(margin=0.45)
    assert first(chain.sales()).profit_from == "a price rise" and chain.profit_change(0.05) > 0
    assert first(chain.sales(), change=0.3).profit_from == "unclear" and chain.profit_change(0.3) < 0


@pytest.mark.parametrize("dropped", [[], ["promo"]])
def test_a_constant_list_price_gets_no_advice(dropped):
    row = first(small(n_moves=0, promo_lift=0.0).sales().drop(columns=dropped))
    assert row.verdict == "not identified" and row.promotional and pd.isna(row.profit_from)
    assert row.promo_elasticity == pytest.approx(-2, abs=0.1) and row.next_step == "Run a price test."


def test_a_flag_that_leaves_the_price_alone_gets_no_discount_elasticity():
    assert audited(pl.simulate(1, 1, units="portfolio")).table["promo_elasticity"].isna().all()


def test_a_rival_that_runs_off_the_scale_is_a_dash_and_a_reason(clean, monkeypatch, tmp_path):
    monkeypatch.setenv("PRICINGLIB_CACHE", str(tmp_path))
    monkeypatch.setattr(rivals.Fit, "interval", lambda *_, **__: Interval(-41031.7, 0.34, 1.0))
    monkeypatch.setattr(evidence, "placebo_coverage", lambda *_: rivals.Contest(1, 1.0, 1, 1.0))
    result = audited(clean.iloc[:120], compare=True)
    page = result.write(tmp_path / "out")[0].read_text(encoding="utf-8")
    assert "41,031" not in page and "ran off the scale" in page and "nan" not in page.lower().split()


def test_the_next_command_runs_as_printed(save, tmp_path):
    sales = small(n_moves=0).sales().assign(unit='-2 L "Cola" $5').rename(columns={"quantity": "my n"})
    words = shlex.split(first(save(sales, "my sales.csv"), quantity="my n").command)
    assert words[:2] == ["pricinglib", "plan"] and main([*words[1:], "--out", str(tmp_path / "plan")]) == 0


@pytest.mark.parametrize("name, value", [("horizon", -1), ("horizon", 2.5), ("change", 0), ("change", 5)])
def test_bad_questions_are_refused(clean, name, value):
    with pytest.raises(pl.InputError, match=name):
        audited(clean, **{name: value})

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl


def test_the_width_under_white_noise_is_the_textbook_one(clean):
    planned = pl.plan(clean, test_regions=2, test_weeks=32, step=0.1, horizon=0).table
    textbook = 3.92 * 0.05 / (0.1 * np.sqrt(2 * 32))
    assert planned["width"].mean() == pytest.approx(textbook, rel=0.2)


def test_the_predicted_width_is_what_the_read_out_finds():
    ratios = []
    for seed in range(6):
        market = pl.simulate(seed, seed, n_weeks=144)
        history = market[market["week"] < market["week"].unique()[120]]
        plan = pl.plan(history, test_regions=4, test_weeks=24, seed=seed)
        factor = market.merge(plan.schedule, how="left")["price_factor"].fillna(1.0)
        assert (factor != 1).sum() == 4 * 24
        response = factor ** market["true_elasticity"]
        after = market.assign(price=market["price"] * factor, quantity=market["quantity"] * response)
        found = pl.readout(after, plan).table.iloc[0]
        assert abs(found.elasticity - market["true_elasticity"].mean()) < found.width
        ratios.append(plan.table["width"][0] / found.width)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_prices_are_held_for_the_horizon(clean):
    for asked, hold, horizon in [
        ({}, 12, 12),
        ({"horizon": 0}, 4, 0),
        ({"test_weeks": 16}, 8, 12),
        ({"hold": 4}, 4, 12),
    ]:
        plan = pl.plan(clean, product="Cola 2L", **asked)
        assert plan.table[["unit", "hold", "horizon"]].values.tolist() == [["Cola 2L", hold, horizon]]
        factors = plan.schedule["price_factor"]
        assert (
            factors[:hold].nunique() == 1
            and factors[hold] != factors[0]
            and plan.designs["weeks"].min() > horizon
        )
    assert "speaks for 7 weeks after a change, not 12" in pl.plan(clean, test_weeks=8).table["reason"][0]


def test_a_product_planned_alone_gets_the_same_schedule(clean):
    alone, together = (pl.plan(clean, product=names).schedule for names in (["Cola 2L"], None))
    assert alone.equals(together[together["unit"] == "Cola 2L"].reset_index(drop=True))


def test_the_smallest_design_or_the_fact_that_none_will_do(clean):
    plan = pl.plan(clean, horizon=0, width=0.9)
    for row in plan.table.itertuples():
        reaching = plan.designs.query("unit == @row.unit and 1.2 * width <= 0.9")
        assert (
            row.reaches_target and row.regions * row.weeks == (reaching["regions"] * reaching["weeks"]).min()
        )
    short = pl.plan(clean, horizon=0, width=0.2).table.iloc[0]
    assert not short.reaches_target and short.reason.startswith("No test")
    needed = int(short.reason.rpartition(" ")[2].rstrip("%.")) / 100
    barely = pl.plan(clean, horizon=0, width=0.2, step=needed).table.iloc[0]
    assert barely.reaches_target and "may miss it" in barely.reason
    assert not pl.plan(clean, horizon=0, width=0.2, step=needed - 0.01).table["reaches_target"][0]


def test_the_schedule_is_balanced_seeded_and_starts_after_the_history(clean):
    first, again, other = (pl.plan(clean, test_regions=2, test_weeks=32, seed=s).schedule for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)
    assert first["week"].min() == clean["date"].max() + pd.Timedelta(days=7)
    assert set(first["price_factor"]) == {0.95, 1.05} and len(first) == 2 * 2 * 32
    for by in ("week", "region"):
        np.testing.assert_allclose(first.groupby(["unit", by])["price_factor"].mean(), 1)


def test_a_price_that_never_moved_can_be_planned_for_but_a_closed_store_is_left_out(clean):
    frame = clean.assign(units=clean["units"] * clean["price"] ** 2, price=2.0)
    plan = pl.plan(frame[(frame["store"] != "NA") | (frame["date"] < "2024-03-20")], width=0.01)
    assert set(plan.schedule["region"]) == {"007", "010"}


def test_monthly_history_gives_a_monthly_schedule(clean):
    plan = pl.plan(clean.assign(date=np.tile(pd.date_range("2020", periods=40, freq="MS"), 6)), test_weeks=4)
    assert list(plan.schedule["week"][:2]) == [pd.Timestamp("2023-05-01"), pd.Timestamp("2023-06-01")]
    assert "4 months" in plan.table["reason"][0]


@pytest.mark.parametrize(
    "request_, message",
    [
        ({"test_regions": 4}, "has 3 regions"),
        ({"test_weeks": 41}, "the 40 of the history"),
        ({"test_weeks": 7}, "from 8 weeks"),
        ({"step": 5}, "step must be"),
        ({"product": "cola"}, "no product 'cola'.*'Cola 2L'"),
        ({"horizon": 30}, "--horizon"),
        ({"hold": 0}, "hold must be"),
    ],
)
def test_impossible_requests(clean, request_, message):
    with pytest.raises(pl.InputError, match=message):
        pl.plan(clean, **request_)

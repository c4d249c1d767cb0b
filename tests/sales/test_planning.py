import numpy as np
import pandas as pd
import pytest

import pricinglib as pl


def test_the_width_under_white_noise_is_the_textbook_one(clean):
    planned = pl.plan(clean, test_regions=2, test_weeks=32, step=0.1).table
    textbook = 3.92 * 0.05 / (0.1 * np.sqrt(2 * 32))
    assert planned["width"].mean() == pytest.approx(textbook, rel=0.2)


def test_the_predicted_width_is_what_the_audit_finds_after_the_test():
    ratios = []
    for seed in range(6):
        market = pl.simulate(seed, seed, n_weeks=136).astype({"region": str})
        history = market[market["week"] < market["week"].unique()[120]]
        plan = pl.plan(history, test_regions=4, test_weeks=16, seed=seed)
        run = market.merge(plan.schedule[["region", "week", "price_factor"]], how="left").fillna(1.0)
        run["quantity"] *= run["price_factor"] ** run["true_elasticity"]
        run["usual"] = np.log(run["price"])
        found = pl.audit(run, price="price_factor", controls=["usual"], horizon=0, compare=False).table.iloc[
            0
        ]
        assert abs(found.elasticity - market["true_elasticity"].mean()) < found.width
        ratios.append(plan.table["width"][0] / found.width)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_the_smallest_design_or_the_fact_that_none_will_do(clean):
    plan = pl.plan(clean)
    for row in plan.table.itertuples():
        reaching = plan.designs.query("unit == @row.unit and width <= 0.6")
        assert (
            row.reaches_target and row.regions * row.weeks == (reaching["regions"] * reaching["weeks"]).min()
        )
    short = pl.plan(clean, width=0.2).table.iloc[0]
    assert not short.reaches_target and short.reason.startswith("No test")
    needed = int(short.reason.rpartition(" ")[2].rstrip("%.")) / 100
    assert pl.plan(clean, width=0.2, step=needed).table["reaches_target"][0]
    assert not pl.plan(clean, width=0.2, step=needed - 0.01).table["reaches_target"][0]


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
        ({"hold": 0}, "hold must be"),
    ],
)
def test_impossible_requests(clean, request_, message):
    with pytest.raises(pl.InputError, match=message):
        pl.plan(clean, **request_)

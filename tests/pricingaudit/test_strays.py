"""Well-formed files that would give a narrow interval around a wrong number."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricingaudit.sales.checks.mistyped_prices import _spikes
from pricingaudit.sales.read import read_sales
from pricinglib.scanner.readers.orange_juice import load_orange_juice


@pytest.fixture
def sticky():
    """One product whose price moves seldom and little, so that one bad cell could outweigh the rest."""
    panel = pl.simulate(3, 3, n_weeks=60)
    return panel[["region", "week", "real_price", "quantity", "promo"]].rename(
        columns={"real_price": "price"}
    )


def verdict(frame, **options):
    return pl.audit(frame, compare=False, jobs=1, **options).table.iloc[0]


@pytest.mark.parametrize("factor", [100, 0.1, 2])
@pytest.mark.parametrize("row", [0, 95])
def test_a_mistyped_price_is_left_out_and_named(sticky, factor, row):
    typed = sticky.assign(price=sticky["price"] * np.where(sticky.index == row, factor, 1))
    sales = read_sales(typed)
    assert sales.ledger.dropped == {"a stray price": 1}
    assert f"region '{sticky.region[row]}' on {sticky.week[row]:%Y-%m-%d}" in sales.ledger.warnings[0]
    assert sales.frame.equals(read_sales(sticky.drop(index=row)).frame)


def test_mistyped_units_are_caught_in_the_price_that_they_imply(sticky):
    typed = sticky.assign(revenue=sticky["price"] * sticky["quantity"]).drop(columns="price")
    typed.loc[95, "quantity"] *= 100
    assert read_sales(typed).ledger.dropped == {"a stray price": 1}


@pytest.mark.parametrize("kept", [0.1, 0.5, 1])
def test_a_spike_is_measured_within_its_own_series(kept):
    cells = pd.MultiIndex.from_product([range(4), range(5), range(12)], names=["unit", "region", "period"])
    frame = cells.to_frame(index=False).sample(frac=kept, random_state=1)
    frame["price"] = np.random.default_rng(1).lognormal(size=len(frame))
    expected = (
        frame.sort_values("period")
        .groupby(["unit", "region"])["price"]
        .transform(lambda own: np.log(own) - np.log(own).rolling(5, min_periods=3, center=True).median())
    )
    assert _spikes(frame, "price").equals(expected.fillna(0)[frame.index])


def test_real_promotions_stay(sticky):
    answered = sticky.copy()
    answered.loc[95, ["price", "quantity"]] *= [0.5, 4]
    everywhere = sticky.assign(price=sticky["price"] * np.where(sticky["week"] == sticky["week"][30], 0.5, 1))
    for frame in (answered, everywhere, load_orange_juice()):
        assert not read_sales(frame).ledger.dropped


def test_a_change_of_currency_gets_no_number(sticky):
    row = verdict(sticky.assign(price=sticky["price"] * np.where(sticky["week"] > "2023-07-01", 0.01, 1)))
    assert row.verdict == "not identified" and "on 2023-07-03" in row.reason


def test_a_slow_seller_gets_no_number_until_its_regions_are_summed(sticky):
    counts = np.random.default_rng(0).poisson(2 * sticky["quantity"] / sticky["quantity"].mean())
    row = verdict(slow := sticky.assign(quantity=counts))
    assert row.verdict == "not identified" and "--ignore" in row.reason
    assert np.isfinite(verdict(slow, ignore=["region"]).elasticity)


def test_a_unit_price_under_the_name_of_revenue_is_refused(sticky):
    misnamed = sticky.rename(columns={"price": "total_price"})
    with pytest.raises(pl.InputError, match="'total_price' .* unit price .* --price"):
        read_sales(misnamed)
    assert read_sales(misnamed, price="total_price").frame.equals(read_sales(sticky).frame)


def test_running_totals_are_refused(sticky):
    with pytest.raises(pl.InputError, match="'quantity' .* running total"):
        read_sales(sticky.assign(quantity=sticky.groupby("region")["quantity"].cumsum()))


def test_regions_that_hardly_overlap_still_get_a_verdict(clean):
    row = verdict(clean.sample(frac=0.45, random_state=0))
    assert 1 <= row.independent_paths <= 3 and row.lower < -2 < row.upper

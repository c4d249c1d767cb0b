"""Amounts that contradict each other or their names, and zeros that a logarithm loses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import answered, assert_shop, chosen, doubted, trusted

import pricinglib as pl
from pricingaudit.sales.cells import numbers
from pricingaudit.sales.read import read_sales


@pytest.fixture
def listed(shop):
    """A list price, from which the price paid is up to 30% off."""
    return (shop["price"] / np.random.default_rng(2).choice([1, 0.9, 0.7], 64).repeat(5)).round(2)


@pytest.mark.parametrize("name", ["revenue", "Net Sales", "amount", "Sales ($)", "Line total", "POS Sales"])
def test_a_list_price_beside_net_revenue(shop, listed, name):
    frame = shop.assign(price=listed, **{name: shop["price"] * shop["units"]})
    doubted(frame, "price_disagrees", "disagrees with .* over units.*--revenue .* --quantity 'units'")
    assert_shop(trusted(frame, revenue=name, quantity="units"), shop)
    assert_shop(trusted(frame, ignore=name), shop.assign(price=listed))


def test_a_disagreement_concerns_its_own_product_and_forbids_decisive(shop, listed):
    both = pd.concat([shop.assign(item="tea"), shop.assign(item="jam", price=listed)])
    both["revenue"] = np.tile(shop["price"] * shop["units"], 2)
    with pytest.warns(pl.PricingWarning, match="for 'jam'"):
        table = pl.audit(both, compare=False, jobs=1, width=5).table.set_index("unit")
    assert table["verdict"].to_dict() == {"jam": "inconclusive", "tea": "decisive"}


@pytest.mark.parametrize("scale, digits", [(1, 2), (1, 0), (1 / 1.2, 2), (100, 0), (0.001, 2), (12, 2)])
def test_tax_rounding_and_units_of_money_are_no_disagreement(shop, scale, digits):
    assert_shop(trusted(shop.assign(revenue=(scale * shop["price"] * shop["units"]).round(digits))), shop)


def test_a_list_price_shows_without_units_or_without_revenue(shop, listed):
    once = shop["price"].mask(shop.index % 4 == 0, listed + 1)
    money = shop.assign(price=once, revenue=shop["price"] * shop["units"]).drop(columns="units")
    doubted(money, "price_disagrees", "in some rows only")
    doubted(shop.assign(price=listed, final_price=shop["price"]), "price_disagrees", "--price 'final_price'")
    off = (100 * (1 - shop["price"] / listed)).round()
    doubted(shop.assign(price=listed, discount_pct=off), "discount_left_out", "before discounts")
    assert_shop(trusted(shop.assign(discount_pct=off)), shop)


def test_a_count_named_amount(shop, save):
    counted = shop.rename(columns={"units": "amount"})
    totals = counted.assign(sale_price=(shop["price"] * shop["units"]).round(2)).drop(columns="price")
    assert_shop(answered(save(totals), "Which is which"), shop)
    assert_shop(chosen(save(counted), "units or money", quantity="amount"), shop)
    assert_shop(trusted(counted.assign(revenue=shop["price"] * shop["units"])), shop)


@pytest.mark.parametrize("name", ["Sales $", "Sales (€)", "sales_usd", "Volume £", "sales", "amount"])
def test_money_in_whole_dollars(shop, name):
    frame = shop.assign(**{name: (shop["price"] * shop["units"]).round()}).drop(columns="units")
    assert_shop(trusted(frame), shop, rtol=1e-3)


def test_money_under_the_name_of_a_quantity(shop):
    frame = shop.assign(volume=(shop["price"] * shop["units"]).round()).drop(columns="units")
    doubted(frame, "units_or_money", "look like money")
    assert_shop(trusted(shop.rename(columns={"units": "Sales (units)"})), shop)


def test_prices_for_several_items(shop, save):
    count = np.where(shop["price"] < 3.6, 2, 1)
    bundled = shop.assign(price=(shop["price"] * count).round(2))
    assert_shop(trusted(bundled.assign(price_multiple=count)), shop)
    assert_shop(trusted(shop.assign(price_multiple=count)), shop)
    assert_shop(answered(save(bundled.assign(n=count)), "price of several items"), shop)
    for pattern in ("2 for {:.2f}", "2/${:.2f}"):
        typed = bundled["price"].map(pattern.format).where(count == 2, shop["price"])
        assert_shop(trusted(save(shop.assign(price=typed))), shop)


@pytest.mark.parametrize("name", ["lprice", "LPRICE1", "ln_p", "price (log)", "logPrice"])
def test_a_logged_price_that_stays_positive(shop, name):
    frame = shop.assign(**{name: np.log(shop["price"] * 1.0371)}).drop(columns="price")
    for options in ({}, {"price": name}):
        with pytest.raises(pl.InputError, match="in logs"):
            read_sales(frame, **options)


@pytest.mark.parametrize("log, digits", [(np.log, 9), (np.log, 4), (np.log10, 6)])
def test_logs_under_a_plain_name(shop, log, digits):
    with pytest.raises(pl.InputError, match="in logs"):
        read_sales(shop.assign(price=log(shop["price"]).round(digits)))
    assert_shop(trusted(shop.rename(columns={"price": "lprice"}), price="lprice"), shop)


def test_logged_data_warn_a_python_caller(shop):
    logs = shop.assign(price=np.log(shop["price"] * 1.0371), units=np.log(shop["units"] * 1.0371))
    with pytest.warns(pl.PricingWarning, match="in logs"):
        assert pl.audit(logs, compare=False, jobs=1, width=5).table["verdict"][0] == "inconclusive"


@pytest.fixture
def slow():
    """Twenty stores that each sell about one item a week."""
    rng = np.random.default_rng(3)
    index = pd.MultiIndex.from_product([range(20), range(1, 81)], names=["store", "week"])
    price = rng.uniform(3, 6, 320).round(2).repeat(5)
    return pd.DataFrame({"price": price, "units": rng.poisson(12 * price**-1.5)}, index).reset_index()


@pytest.mark.parametrize("keep_zeros", [True, False])
@pytest.mark.parametrize("item, spread", [(1, 0), (0.45, 0), (750, 0), (1 / 12, 0), (0.45, 0.2)])
def test_a_slow_seller_is_refused_in_any_unit(slow, item, spread, keep_zeros):
    weight = item * np.random.default_rng(4).lognormal(0, spread, len(slow))
    frame = slow.assign(units=(slow["units"] * weight).round(3))
    assert read_sales(frame[keep_zeros | (frame["units"] > 0)]).refusal("all").code == "lost_zeros"


def test_stock_outs_and_small_units_are_no_slow_seller(shop):
    out = np.random.default_rng(5).random(len(shop)) < 0.2
    assert len(trusted(shop.assign(units=shop["units"].mask(out, 0))).frame) == (~out).sum()
    assert_shop(trusted(shop.assign(units=shop["units"] / 1000)), shop.assign(units=shop["units"] / 1000))


@pytest.mark.parametrize("name", ["base_price", "Regular Price", "RRP", "Lineitem compare at price"])
def test_a_base_price_is_passed_on(shop, name):
    np.testing.assert_allclose(trusted(shop.assign(**{name: 5.0})).frame["base_price"], 5)
    assert "base_price" not in trusted(shop.assign(**{name: 1.0})).frame


def test_five_week_cuts_are_promotions_by_their_base_price(shop):
    price = np.where(shop.index // 5 % 3 == 1, 2.4, 4.0)
    frame = shop.assign(price=price, units=shop["units"] * (price / shop["price"]) ** -1.5, base_price=4.0)
    assert pl.audit(frame, compare=False, jobs=1).table["promotional"][0]


def test_a_promotional_price_that_is_blank_off_promotion(shop):
    frame = shop.assign(
        regular_price=shop["price"].clip(lower=4), promo_price=shop["price"][shop["price"] < 4]
    )
    assert_shop(trusted(frame.drop(columns="price")), shop)


@pytest.mark.parametrize(
    "name, value", [("GM %", 0.35), ("GP%", 35), ("Gross profit %", "35%"), ("gm", 0.35)]
)
def test_margins_by_their_short_names(shop, name, value):
    np.testing.assert_allclose(trusted(shop.assign(**{name: value})).frame["cost"], 0.65 * shop["price"])


def test_a_unit_value_is_noted(shop):
    said = "Price is revenue over units."
    assert said not in trusted(shop).ledger.notes
    assert (
        said in trusted(shop.assign(revenue=shop["price"] * shop["units"]).drop(columns="price")).ledger.notes
    )


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.from_regex(r"[-+ ]?[0-9]{0,4}[.,]?[0-9]{0,4}(e1|€|\n)?", fullmatch=True), max_size=30))
def test_the_short_cut_for_plain_numbers_reads_as_the_long_way_does(cells):
    cells = [*cells, "1.234", "0.234", "-12.345", "1234.567", "007", 2.5, None]
    point, comma, affixes = numbers._read_all(cells, offers=False)
    slow = [numbers._read(cell) for cell in cells]
    np.testing.assert_array_equal(np.column_stack([point, comma]), [reading[:2] for reading in slow])
    assert affixes == {at: reading.affix for at, reading in enumerate(slow) if reading.affix}

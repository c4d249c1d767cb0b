"""Files that give a result, with a fact that the ledger must state."""

import numpy as np
import pandas as pd
import pytest

from pricingaudit.sales.read import read_sales


def said(sales):
    return " ".join(sales.ledger.notes + sales.ledger.warnings)


def test_unusable_rows_are_counted_once_by_reason(clean, save):
    dirty = clean.astype({"price": object, "units": object, "promo": object})
    dirty.loc[0:2, "units"] = 0
    dirty.loc[3:4, "units"] = -5
    dirty.loc[5, "units"] = ""
    dirty.loc[[0, 6, 7, 8], "price"] = ["", "#N/A", "about 3", 0]
    dirty.loc[9, "promo"] = ""
    dirty.loc[10, "store"] = ""
    sales = read_sales(save(dirty))
    assert sales.ledger.dropped == {
        "no region": 1,
        "zero quantity": 3,
        "negative quantity": 2,
        "missing or unreadable quantity": 1,
        "missing or unreadable price": 2,
        "zero or negative price": 1,
        "missing promo": 1,
    }
    assert sales.ledger.rows == len(clean)
    assert list(sales.frame["quantity"]) == list(clean["units"][11:])


def test_a_week_with_an_unreadable_day_is_not_taken_for_a_slow_one(clean):
    days = pd.concat(
        [clean.assign(date=clean["date"] + pd.Timedelta(days=d)) for d in range(7)], ignore_index=True
    )
    sales = read_sales(days.assign(units=days["units"].mask(days.index == 0)))
    assert sales.ledger.dropped["in a week with an unusable day"] == 6
    assert list(sales.frame["quantity"]) == list(7 * clean["units"][1:])


def test_a_control_blank_for_a_region_keeps_the_region(clean):
    warmth = pd.Series(np.random.default_rng(1).normal(15, 5, len(clean))).mask(clean["store"] == "NA")
    sales = read_sales(clean.assign(temperature=warmth))
    assert len(sales.frame) == len(clean)
    assert "'temperature' is blank throughout region 'NA'" in said(sales)


def test_a_control_of_labels_becomes_indicators(clean):
    sales = read_sales(clean.assign(shelf=["low", "mid", "top"] * 80), controls=["shelf"])
    assert sales.controls == ("promo", "shelf: mid", "shelf: top")
    assert list(sales.frame["shelf: top"]) == [0, 0, 1] * 80


def test_copies_are_dropped_and_other_repeats_summed(clean, save):
    extra = clean.iloc[[5]].assign(price=1.0, units=100)
    sales = read_sales(save(pd.concat([clean, clean.iloc[:3], extra], ignore_index=True), index=True))
    assert sales.ledger.dropped == {"an exact copy of another row": 3}
    assert "Summed 1 repeated row" in said(sales)
    price, units = clean.loc[5, ["price", "units"]]
    assert sales.frame.loc[5, "quantity"] == units + 100
    assert sales.frame.loc[5, "price"] == pytest.approx((price * units + 100) / (units + 100))


def test_an_export_pasted_twice_is_not_doubled(clean):
    assert list(read_sales(pd.concat([clean, clean])).frame["quantity"]) == list(clean["units"])


def test_missing_weeks_stay_gaps(clean):
    sales = read_sales(clean[~clean["date"].between("2023-11-01", "2023-11-22")])
    assert np.diff(np.unique(sales.frame["period"])).max() == 4
    assert "3 weeks missing" in said(sales)


def test_total_regions_are_named_whatever_they_are_called(clean):
    def total(name, stores):
        parts = clean[clean["store"].isin(stores)].groupby(["product", "date"], as_index=False)
        return parts.agg({"price": "mean", "units": "sum", "promo": "max"}).assign(store=name)

    sales = read_sales(pd.concat([clean, total("West", ["007", "010"]), total("US", ["007", "010", "NA"])]))
    assert "'West', 'US'" in sales.ledger.warnings[0]
    assert list(sales.frame["quantity"]) == list(clean["units"])


def test_a_total_of_unseen_regions_is_named_and_kept(clean):
    larger = clean.assign(units=clean["units"] * np.where(clean["store"] == "NA", 9, 1)).replace(
        "NA", "TotalUS"
    )
    sales = read_sales(larger)
    assert "'TotalUS'" in sales.ledger.warnings[0]
    assert len(sales.frame) == len(clean)


def test_one_series_says_what_it_cannot_tell(clean):
    sales = read_sales(clean.iloc[:40].drop(columns=["product", "store"]))
    assert sales.units == ("all",)
    assert "cannot be told from anything else" in said(sales)


@pytest.mark.parametrize(
    "step, pattern, noun",
    [
        ("MS", "%Y-%m-%d", "month"),
        ("ME", "%d/%m/%Y", "month"),
        ("MS", "%b-%y", "month"),
        ("MS", "%Y%m", "month"),
        ("QE", "%Y-%m-%d", "quarter"),
        ("28D", "%Y-%m-%d", "4-week period"),
    ],
)
def test_longer_periods_are_not_weeks(clean, save, step, pattern, noun):
    dates = pd.date_range("2012-01-01", periods=40, freq=step).strftime(pattern)
    sales = read_sales(save(clean.assign(date=np.tile(dates, 6))))
    assert sales.frequency.noun == noun
    assert set(np.diff(sales.frame["period"][:40])) == {1}
    assert f"Each row is a {noun}" in said(sales)


def test_months_and_quarters_beside_a_year(clean):
    undated, number = clean.drop(columns="date"), np.tile(np.arange(40), 6)
    for name, count in (("month", 12), ("quarter", 4)):
        sales = read_sales(undated.assign(year=2010 + number // count, **{name: number % count + 1}))
        assert (sales.frequency.noun, len(sales.frame)) == (name, len(clean))


def test_costs_and_margins_agree(clean):
    cost = 0.6 * clean["price"]
    for column in (
        {"cost": cost},
        {"cogs": cost * clean["units"]},
        {"margin": 0.4},
        {"margin": 40},
        {"margin": "40%"},
    ):
        np.testing.assert_allclose(read_sales(clean.assign(**column)).frame["cost"], cost)


def test_a_margin_in_money_is_not_taken_for_a_share(clean):
    sales = read_sales(clean.assign(margin=clean["price"] - 1))
    assert sales.frame["cost"].round(9).eq(1).all() and "money made on each unit" in said(sales)
    whole = read_sales(clean.assign(margin=(clean["price"] - 1) * clean["units"]))
    assert "cost" not in whole.frame and "seems to be money" in said(whole)


def test_sales_in_whole_numbers_are_units_and_it_says_so(clean):
    assert "read as units sold" in said(read_sales(clean.rename(columns={"units": "sales"})))


def test_summing_over_an_unrecognised_column_is_stated(clean):
    depots = clean.rename(columns={"store": "depot"})
    one_price = depots.assign(price=depots.groupby(["product", "date"])["price"].transform("first"))
    assert "differ in 'depot' were summed" in said(read_sales(one_price))


def test_placeholder_dates_are_dropped(clean):
    clean.loc[[0, 1], "date"] = pd.to_datetime(["1970-01-01", "2099-12-31"])
    assert read_sales(clean).ledger.dropped == {"a date years from all the others": 2}

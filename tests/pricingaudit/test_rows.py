"""Rows that must not be summed, rows that overlap, and orders that were taken back."""

import numpy as np
import pandas as pd
import pytest
from reading import as_days, assert_shop, chosen, doubted, trusted

import pricinglib as pl
from pricingaudit.sales.read import read_sales
from pricinglib.scanner.readers.orange_juice import load_orange_juice
from pricinglib.simulation.shoppers import simulate_chain


@pytest.fixture
def receipts():
    """Lines of three products in one shop, with labels that have no bearing on the price."""
    rng = np.random.default_rng(0)
    day, kind = rng.integers(0, 280, 9000), rng.integers(0, 3, 9000)
    price = (np.array([2, 5, 9]) * rng.uniform(0.85, 1.15, (40, 3))).round(2)[day // 7, kind]
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2023-01-02") + pd.to_timedelta(day, "D"),
            "ticket": np.arange(9000),
            "ref": np.array(["A1", "B2", "C3"])[kind],
            "paid_by": rng.choice(["card", "cash"], 9000),
            "price": price,
            "qty": rng.integers(1, 4, 9000),
        }
    )


def test_two_unknown_labels_are_both_named(shop, save):
    many = pd.concat([shop.assign(ref=n, price=(shop["price"] * (1 + n / 2)).round(2)) for n in range(12)])
    sales = chosen(
        save(many.rename(columns={"store": "pos"})), "differ in 'pos', 'ref'", unit="ref", region="pos"
    )
    assert (sales.roles["product"], sales.roles["region"], len(sales.frame)) == ("ref", "pos", len(many))


def test_an_unknown_label_among_receipts(receipts, save):
    assert chosen(save(receipts), "differ in 'ref'\\. ", unit="ref").units == ("A1", "B2", "C3")
    named = save(receipts.assign(product="Tea"))
    assert chosen(named, "differ in 'ref'\\. ", region="ref").roles["region"] == "ref"
    doubted(receipts.drop(columns="ref"), "summed_over_label", "no column tells them apart")


def test_labels_that_leave_the_price_alone_are_summed(receipts):
    one = receipts[receipts["ref"] == "A1"]
    assert trusted(one).frame["quantity"].sum() == one["qty"].sum()
    assert len(trusted(receipts, ignore="ref").frame) == 40


def stores(seed, count=8, shared=False):
    """Stores of unequal size with a common season."""
    rng = np.random.default_rng(seed)
    price = rng.uniform(3, 5, (1 if shared else count, 16)).round(2).repeat(5, axis=1) * np.ones((count, 1))
    level = rng.lognormal(8, 0.6, (count, 1)) * rng.lognormal(0, 0.15, 80)
    units = np.rint(level * price**-1.5 * rng.lognormal(0, 0.05, price.shape))
    index = pd.MultiIndex.from_product(
        [[f"S{n}" for n in range(count)], range(1, 81)], names=["store", "week"]
    )
    return pd.DataFrame({"price": price.ravel(), "units": units.ravel()}, index).reset_index()


@pytest.mark.parametrize("shared", [False, True])
def test_a_subtotal_that_takes_in_unseen_stores_too(shared):
    every = stores(0, 10, shared)
    area = every[every["store"] < "S6"].assign(revenue=lambda rows: rows["price"] * rows["units"])
    area = area.groupby("week", as_index=False)[["units", "revenue"]].sum()
    area = area.assign(store="Upland", price=(area.pop("revenue") / area["units"]).round(2))
    doubted(pd.concat([every[every["store"] != "S0"], area]), "overlap", "overlap with them: 'Upland'\\.")


@pytest.mark.parametrize("seed", range(12))
def test_a_large_store_is_no_subtotal(seed):
    sales = trusted(stores(seed, 4 + 3 * seed, shared=seed % 2))
    assert not sales.ledger.dropped and not sales.ledger.warnings


@pytest.mark.parametrize("units, price, days", [(-9000, 3, 1), (9000, -3, 0), (-9000, 3, 20)])
def test_a_cancelled_order_goes_with_its_reversal(shop, units, price, days):
    order = {"store": "Birch", "date": pd.Timestamp("2022-06-14"), "price": 3, "units": 9000}
    back = order | {"date": order["date"] + pd.Timedelta(days=days), "price": price, "units": units}
    sales = trusted(pd.concat([as_days(shop), pd.DataFrame([order, back])]))
    assert_shop(sales, shop)
    assert sales.ledger.dropped == {"an order or its reversal": 2}
    doubted(pd.concat([as_days(shop), pd.DataFrame([order])]), "outsized_row", "9000, in region 'Birch'")


def test_an_order_and_its_reversal_inside_weekly_totals(shop):
    frame = shop.copy()
    frame.loc[[30, 31], "units"] += [9000, -9000]
    assert list(trusted(frame).frame["quantity"]) == list(shop["units"].drop(index=[30, 31]))


def test_rows_marked_as_cancelled(shop):
    order = shop[:3].assign(units=500, **{"Order status": "Cancelled"})
    assert_shop(trusted(pd.concat([shop.assign(**{"Order status": "Complete"}), order])), shop)


@pytest.mark.parametrize("settings", [{}, {"shared_path": False}, {"n_regions": 30}, {"units": 5}])
def test_the_papers_panels_raise_nothing(settings):
    for seed in range(3):
        sales = trusted(pl.simulate(seed, seed, **settings))
        assert not sales.ledger.warnings and not sales.ledger.dropped


def test_orange_juice_raises_nothing():
    assert not trusted(load_orange_juice()).ledger.warnings


def test_one_refusal_names_every_missing_role(shop, save):
    frame = shop.assign(date=pd.factorize(shop["date"])[0]).set_axis(["loc", "t", "p", "q"], axis=1)
    path = save(frame, "my sales.csv")
    asked = "no time column.*could be 't'.*No price.*could be .*'p'.*No quantity.*could be .*'q'"
    assert_shop(chosen(path, asked, week="t", price="p", quantity="q", region="loc"), shop)


def test_every_question_is_asked_at_once(shop):
    with pytest.raises(pl.InputError, match="'units' or 'qty'.*'price' or 'unit price'.*'store' or 'zone'"):
        read_sales(shop.assign(qty=1, zone="East", **{"unit price": 2}))


@pytest.mark.parametrize(
    "names",
    [
        "Stores|Dates|Prices|Quantities",
        "sucursal|fecha_venta|precio_unitario|cantidad_vendida",
        "Store Location|Created at|Lineitem price|Lineitem quantity",
        "Markets|Periods|Avg Unit Price|Total Units",
        "Filialnummer|Bestelldatum|Verkaufspreis|Absatzmenge",
        "Branch Name|Fiscal Week Ending|Avg Selling Price|Net Units Shipped",
        "outlet_code|txn_dt|shelf_price_gbp|qty_scanned",
        "Point de vente|Semaine|PVC moyen|Qté vendue",
        "магазин|дата|цена|количество",
        "store|kuupäev|price|units",
    ],
)
def test_headings_as_exports_write_them(shop, names):
    sales = trusted(shop.set_axis(names.split("|"), axis=1))
    assert_shop(sales, shop)
    assert list(sales.roles.values()) == names.split("|")


@pytest.mark.parametrize("name", ["competitor prices", "Price YA", "Purchase cost price", "Price change %"])
def test_another_price_is_not_the_price(shop, name):
    with pytest.raises(pl.InputError, match="No price column"):
        read_sales(shop.rename(columns={"price": name}))


def test_products_side_by_side_or_dates_across(shop, save):
    wide = shop.rename(columns={"price": "price_tea", "units": "units_tea"}).assign(price_jam=2, units_jam=9)
    assert_shop(
        chosen(save(wide), "side by side.*'tea', 'jam'.*Stack them", price="price_tea", quantity="units_tea"),
        shop,
    )
    across = shop.pivot(index="store", columns="date", values="units").reset_index()
    with pytest.raises(pl.InputError, match="dates run across the header"):
        read_sales(save(across))


def test_dates_in_an_index_without_a_name(shop, save):
    indexed = shop.set_index("date").rename_axis(None)
    assert_shop(trusted(indexed), shop)
    assert_shop(trusted(save(indexed, index=True)), shop)


def test_a_label_in_another_case_is_the_same_unless_both_sell_on_one_date(shop):
    typed = shop.copy()
    typed.loc[[3, 4, 5], "store"] = ["ALDER", "Alder.", "Ａｌｄｅｒ"]
    assert list(trusted(typed).frame["region"]) == list(shop["store"])
    assert trusted(shop.replace("Birch", "alder")).frame["region"].nunique() == 4


def test_a_budget_summed_with_the_sales_is_a_doubt(shop):
    both = pd.concat([shop.assign(scenario="Actual"), shop.assign(scenario="Budget", units=300)])
    doubted(both.assign(product="Tea"), "summed_over_label", "differ in 'scenario'")


def test_a_change_of_currency_or_unit_is_a_doubt(shop):
    late = shop["date"] > "2022-09"
    doubted(shop.assign(UoM=np.where(late, "CS", "EA")), "mixed_measures", "'cs', 'ea'")
    typed = shop["price"].map("€{}".format).mask(late, shop["price"].map("{} CHF".format))
    doubted(shop.assign(price=typed), "mixed_measures", "'CHF', '€'")
    assert_shop(trusted(shop.assign(currency=np.where(shop["store"] == "Alder", "GBP", "EUR"))), shop)
    assert trusted(shop.assign(Item="Tea", Unit=np.where(shop["store"] == "Alder", "kg", "ea"))).units == (
        "Tea",
    )


@pytest.mark.parametrize("world", ["static", "stock_up", "promotions", "store_sizes"])
def test_stores_that_share_a_price_zone_do_not_overlap(world):
    for seed in (0, 1, 2, 5104, 7013):
        assert not trusted(simulate_chain(world, seed).sales()).ledger.warnings


def test_receipts_of_a_store_that_opens_in_mid_week(receipts):
    lines = receipts.rename(columns={"ref": "store"}).assign(product="Tea")
    late = (lines["store"] == "B2") & (lines["date"] < "2023-01-14")
    assert len(trusted(lines[::5]).frame) == 120
    assert list(trusted(lines[~late]).frame.groupby("region", observed=True).size()) == [40, 38, 40]


def test_odd_columns_beside_the_sales_are_left_alone(shop):
    assert_shop(trusted(shop.assign(tags=[["new"]] * len(shop), note="1e400")), shop)

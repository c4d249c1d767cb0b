"""Where a choice changes the answer it is the user's, and a detector needs more than a slow seller's luck."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from reading import doubted, trusted

import pricinglib as pl
from pricingaudit.sales.read import read_sales
from pricinglib.cli import main


def refusal(source, **options):
    with pytest.raises(pl.InputError) as error:
        read_sales(source, **options)
    return str(error.value)


def two_sizes(shop):
    large = shop.assign(size="L", price=2 * shop.price)
    return pd.concat([shop.assign(size="S"), large], ignore_index=True).assign(product="Tea")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda shop: shop.assign(sales=shop.units / 7).drop(columns="units"), ["--quantity", "--revenue"]),
        (lambda shop: shop.rename(columns={"units": "pc"}).assign(people=shop.index + 9), ["'pc', 'people'"]),
        (lambda shop: shop.assign(unit_price=shop.price + 1), ["'price' or 'unit_price'"]),
        (two_sizes, ["'size'", "--unit 'product' --unit", "--region", "--ignore"]),
        (
            lambda shop: two_sizes(shop).drop(columns="product").assign(unit=["kg"] * 320 + ["l"] * 320),
            ["'size'"],
        ),
        (lambda shop: shop.assign(n=shop.units, log_n=np.log(shop.units)).drop(columns="units"), ["be 'n'"]),
    ],
)
def test_a_choice_is_named_and_no_command_is_offered(shop, save, change, named):
    message = refusal(save(change(shop)))
    assert all(part in message for part in named) and "pricinglib" not in message


def test_several_columns_name_a_product_or_a_region(shop, save, tmp_path):
    frame = two_sizes(shop).assign(
        town=lambda rows: rows.store < "C", store=lambda rows: rows.store.str.len()
    )
    sales = trusted(
        frame.assign(store=two_sizes(shop).store), unit=["product", "size"], region=["town", "store"]
    )
    assert sales.units == ("Tea / L", "Tea / S") and sales.frame.region.iloc[0] == "False / Cedar"
    stray_stop = two_sizes(shop).assign(product=["Tea."] + ["Tea"] * 639)
    assert trusted(stray_stop, unit=["product", "size"]).units == sales.units
    flags = ["--unit", "product", "--unit", "size", "--out", str(tmp_path), "--jobs", "1"]
    assert main(["audit", str(save(two_sizes(shop))), *flags]) == 0
    table = pd.read_csv(tmp_path / "elasticities.csv")
    assert table.unit.tolist() == ["Tea / L", "Tea / S"]
    assert table.command.str.contains("--unit product --unit size").all()


def test_a_size_that_changes_under_one_name_is_a_doubt(shop):
    doubted(shop.assign(size=np.where(shop.date < "2022-09", "8 OZ", "16 OZ")), "mixed_measures", "'size'")
    trusted(shop.assign(size=np.where(shop.date < "2022-09", "8 OZ", "8oz")))
    trusted(shop.assign(size=shop.store))


def test_a_slow_seller_is_neither_a_total_nor_monthly(shop):
    one = shop[shop.store == "Alder"].assign(product="Main")
    slow = {"Comb": [3, 20], "Sponge": [40, 60], "Loofah": [3, 20, 40, 60], "Pumice": range(1, 79, 4)}
    frame = pd.concat([one, *(one.iloc[list(weeks)].assign(product=n, units=1) for n, weeks in slow.items())])
    sales = read_sales(frame)
    assert "Loofah" in sales.units and not {"mixed_periods"} & {note.code for note in sales.doubts()}


def test_one_cheap_period_does_not_stay(shop):
    frame = shop.copy()
    frame.loc[30, ["price", "units"]] = 0.9, round(2500 * 0.9**-1.5)
    frame.loc[31, ["price", "units"]] = 4.9, round(2500 * 4.9**-1.5)
    frame.loc[[28, 29, 32], ["price", "units"]] = 3.6, round(2500 * 3.6**-1.5)
    assert pl.audit(frame, compare=False).table.same_period_elasticity[0] == pytest.approx(-1.5, abs=0.1)


@pytest.mark.parametrize("years", [[2018, 2019, 2020, 2021], [2005, 2015]])
def test_a_short_panel_is_told_its_length_and_a_line_that_runs(years, save, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame([(year, f"s{k}") for year in years for k in range(12)], columns=["Year", "State"])
    frame["Price"] = rng.uniform(2, 4, len(frame)).round(2)
    frame["Units"] = (9000 * frame.Price**-1.5 * rng.lognormal(0, 0.001, len(frame))).round()
    message = refusal(save(frame, sep=";", decimal=","))
    assert f"24 periods, not {len(years)}" in message
    with pd.option_context("display.width", 200, "display.max_columns", 20):
        exec(message[message.index("import pricinglib") :], {})
    assert float(capsys.readouterr().out.split("two_way")[1].split()[0]) == pytest.approx(-1.5, abs=0.01)


def test_the_real_cause_is_named(shop, save):
    pairs = pd.DataFrame({"Item": list("abc"), "First_Price": 2, "Second_Price": 3})
    assert "no time column" in refusal(pairs.assign(First_Quantity=9, Second_Quantity=7))
    assert "Stata" in refusal(save(b"<stata_dta><header>", "sales.dta"))
    assert "write.csv" in refusal(save(b"\x1f\x8b\x08\x00", "sales.rds"))
    scientific = shop.assign(price=shop.price.map("{:.2E}".format)).rename(columns={"date": "when"})
    np.testing.assert_allclose(trusted(save(scientific)).frame.price, shop.price)


def test_a_very_hidden_sheet_is_no_choice(shop, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        shop.to_excel(writer, sheet_name="Sales")
        shop.head(200).to_excel(writer, sheet_name="Cache")
    book = openpyxl.load_workbook(path)
    book["Cache"].sheet_state = "veryHidden"
    book.save(path)
    assert len(trusted(path).frame) == len(shop)

"""Files that cannot be read safely: one line that names the cause and the remedy."""

import gzip

import numpy as np
import pandas as pd
import pytest

from pricingaudit.sales.files import source
from pricingaudit.sales.read import read_sales
from pricinglib import InputError


def refused(given, match, **options):
    with pytest.raises(InputError, match=match) as error:
        read_sales(given, **options)
    assert "\n" not in str(error.value)


def test_no_time_column_or_too_few_periods(clean):
    refused(clean.drop(columns="date"), "no time column.*--week")
    refused(clean[clean["date"] < "2024-03-11"], "23 weeks.*at least 24")
    refused(clean.assign(date="soon"), "'soon' in row 1")


def test_two_candidates_are_a_question(clean):
    refused(clean.assign(unit_price=1.0), "'price' or 'unit_price'.*--price")
    refused(clean.assign(market="East"), "'store' or 'market'.*--region")
    refused(pd.concat([clean, clean["price"]], axis=1), "Several columns are named 'price'")
    assert read_sales(clean.assign(unit_price=1.0), ignore="unit_price").roles["price"] == "price"


def test_dates_that_fit_both_ways_name_the_flag(clean):
    months = pd.date_range("2020-01-01", periods=40, freq="MS")
    frame = clean.assign(date=np.tile(months.strftime("%d/%m/%Y"), 6))
    refused(frame, "--date-order dmy or --date-order mdy")
    assert list(read_sales(frame, date_order="dmy").frame["week"][:40]) == list(months)


def test_dates_written_both_ways(clean):
    date = clean["date"].dt
    mixed = date.strftime("%d/%m/%Y").where(clean["store"] == "NA", date.strftime("%m/%d/%Y"))
    refused(clean.assign(date=mixed), "neither day first nor month first")
    swapped = date.strftime("%d/%m/%Y").where(date.day > 12, date.strftime("%Y-%d-%m"))
    refused(clean.assign(date=swapped), "converted only some dates")


def test_a_separator_that_could_be_either_names_the_flag(clean, save):
    units = [f"{units:,}".replace(",", ".") for units in clean["units"]]
    path = save(clean.assign(price=(100 * clean["price"]).round().astype(int), units=units), sep="\t")
    refused(path, "--decimal")
    assert list(read_sales(path, decimal=",").frame["quantity"]) == list(clean["units"])


def test_abbreviated_thousands_are_not_read_as_units(clean):
    refused(
        clean.assign(units=[f"{n / 1000:.1f}K" if n > 999 else str(n) for n in clean["units"]]), "K' in row"
    )


@pytest.mark.parametrize("form", [np.log, lambda price: 100 * price, lambda price: 1 - price / 4])
def test_a_control_that_is_the_price(clean, form):
    refused(clean.assign(x=form(clean["price"])), "'x' is the price in another form", controls=["x"])


def test_logs(clean):
    refused(clean.assign(price=np.log(clean["price"] / 4), units=np.log(clean["units"])), "negative.*in logs")
    refused(clean.assign(price=np.log(clean["price"]), units=np.log(clean["units"])), "in logs")
    refused(clean.rename(columns={"units": "logmove"}), "'logmove' is already in logs")


def test_a_price_that_is_line_revenue(clean):
    steps = clean.groupby(clean.index // 8)["price"].transform("first")
    frame = clean.assign(price=steps * clean["units"])
    refused(frame, "'price' rises in step with the quantity.*--revenue")
    np.testing.assert_allclose(read_sales(frame, revenue="price").frame["price"], steps)


def test_sales_that_could_be_units_or_money(clean):
    refused(clean.assign(sales=clean["units"] / 7).drop(columns="units"), "units or money")


def test_products_are_not_merged_in_silence(clean):
    refused(clean.rename(columns={"product": "thing"}), "differ in 'thing'.*--unit")
    refused(clean.rename(columns={"store": "depot"}), "differ in 'depot'.*--region")
    refused(clean.assign(product="4.90001E+11"), "rounded the codes")
    refused(clean.assign(product=clean["product"].mask(clean["product"].duplicated())), "blank in most rows")


def test_files_that_hold_no_table(clean, save, tmp_path):
    text = clean.to_csv(index=False)
    refused(save(""), "empty")
    refused(save(text.splitlines()[0]), "no rows")
    refused(save(np.random.default_rng(0).bytes(5000)), "binary")
    refused(save(gzip.compress(text.encode())), "compressed")
    refused(save("Dear all\nsales were good\n"), "no table")
    refused(tmp_path / "absent.csv", "No such file")
    refused(tmp_path, "not a file")
    refused([1, 2], "path or a pandas DataFrame")


def test_truncated_files(clean, save, tmp_path):
    refused(save(clean.to_csv(index=False)[:-9]), "truncated")
    refused(save(clean.to_csv(index=False, quoting=1)[:-2]), "truncated")
    refused(save(clean.to_parquet()[:-100]), "truncated")
    clean.to_excel(tmp_path / "whole.xlsx")
    refused(save((tmp_path / "whole.xlsx").read_bytes()[:-100]), "truncated")


@pytest.mark.parametrize("row", [2, 200])
def test_an_unquoted_separator_names_its_row(clean, save, row):
    lines = clean.to_csv(index=False).splitlines()
    lines[row - 1] = lines[row - 1].replace(".", ",")
    refused(save("\n".join(lines)), f"Row {row} has more fields")


def test_sales_on_two_sheets_are_a_question(clean, tmp_path):
    with pd.ExcelWriter(tmp_path / "two.xlsx") as book:
        clean[:120].to_excel(book, sheet_name="Coffee")
        clean[120:].to_excel(book, sheet_name="Cola")
    refused(tmp_path / "two.xlsx", "'Coffee', 'Cola'.*--sheet")
    assert read_sales(tmp_path / "two.xlsx", sheet="Cola").units == ("Cola 2L",)


def test_limits_on_size(clean, save, monkeypatch):
    path = save("")
    with path.open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)  # sparse: takes no room
    refused(path, "the limit is 1 GB")
    monkeypatch.setattr(source, "MAX_ROWS", 100)
    for given in (clean, save(clean), save(clean.to_parquet(), "sales.parquet")):
        refused(given, "limit of 100 rows")


def test_mistaken_options(clean):
    refused(clean, "No column is named 'cost'", cost="cost")
    refused(clean, "Did you mean 'quantity'", quantiy="units")
    refused(clean, "Unknown week_start", week_start="mon")
    refused(clean, "Unknown encoding", encoding="klingon")
    refused(clean, "two roles", price="price", quantity="price")
    refused(clean, "price itself", controls=["price"])


def test_week_numbers_that_start_again_without_a_year(clean):
    weeks = clean.assign(week=clean["date"].dt.isocalendar()["week"]).drop(columns="date")
    refused(weeks, "start again each year")
    refused(
        pd.concat([weeks, weeks.assign(units=weeks["units"] + 1)]).sort_values("week"),
        "start again each year",
    )


def test_a_web_page_saved_as_a_spreadsheet(clean, save):
    refused(save(clean.to_html(), "sales.xls"), "HTML")

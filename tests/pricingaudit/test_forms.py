"""Ways of keeping the same sales, each of which must give the rows of the clean table."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from babel.numbers import format_currency, format_decimal
from hypothesis import given, settings
from hypothesis import strategies as st

from pricingaudit.sales.cells.numbers import as_numbers
from pricingaudit.sales.read import read_sales


def assert_same(sales, clean, dates=True):
    frame = sales.frame
    assert list(frame["unit"]) == list(clean["product"])
    assert list(frame["region"]) == list(clean["store"])
    np.testing.assert_array_equal(frame["period"] - frame["period"].min(), np.tile(np.arange(40), 6))
    np.testing.assert_allclose(frame[["price", "quantity"]], clean[["price", "units"]])
    np.testing.assert_array_equal(frame[sales.promo], clean["promo"])
    if dates:
        assert list(frame["week"]) == list(clean["date"])


@pytest.mark.parametrize(
    "csv",
    [
        {},
        {"sep": ";", "decimal": ","},
        {"sep": "\t"},
        {"sep": "|"},
        {"quoting": 1, "decimal": ","},
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "sep": "\t"},
        {"encoding": "utf-16-be"},
        {"lineterminator": "\r\n"},
        {"lineterminator": "\r"},
        {"lineterminator": "\n\n"},
        {"index": True},
        {"float_format": "%.3e"},
    ],
    ids=str,
)
def test_dialects_and_encodings(clean, save, csv):
    assert_same(read_sales(save(clean, **csv)), clean)


def test_a_separator_at_the_end_of_each_line(clean, save):
    path = save(clean, lineterminator="\n")
    path.write_bytes(path.read_bytes().replace(b"\n", b",\n"))
    assert_same(read_sales(path), clean)


def test_a_named_encoding_is_obeyed(clean, save):
    path = save(clean.replace("Café crème", "Kříž"), encoding="cp1250")
    assert "Kříž" in read_sales(path, encoding="cp1250").units


@pytest.mark.parametrize("locale", ["en_US", "de_DE", "fr_FR", "de_CH", "pt_BR", "sv_SE", "en_IN"])
def test_currency_signs_and_thousands(clean, save, locale):
    typed = clean.assign(
        price=[format_currency(price, "EUR", locale=locale) for price in clean["price"]],
        units=[format_decimal(units, locale=locale) for units in clean["units"]],
    )
    assert_same(read_sales(save(typed, sep=";")), clean)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=1, max_size=8),
    st.sampled_from(["en_US", "de_DE", "fr_FR", "de_CH", "nl_NL", "en_IN", "sv_SE"]),
    st.sampled_from(["standard", "accounting"]),
)
def test_any_amount_that_babel_writes_is_read_back(cents, locale, style):
    typed = [format_currency(cent / 100, "USD", locale=locale, format_type=style) for cent in cents]
    np.testing.assert_allclose(as_numbers(pd.Series(typed)), np.array(cents) / 100)


def test_title_notes_repeated_header_and_total(clean, save):
    header, *lines = clean.to_csv(index=False).splitlines()
    text = ["Weekly sales, all stores", "Store:,All", "", header, *lines[:50], header, ",,,,,", *lines[50:]]
    sales = read_sales(save("\n".join([*text, f"Total,,,,{clean['units'].sum()},", "Source: till system"])))
    assert_same(sales, clean)
    assert sales.ledger.dropped == {"a totals row": 1, "no readable date": 2}


def test_workbook_with_notes_first_and_an_offset_table(clean, tmp_path):
    path = tmp_path / "sales.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["Prices include tax"]}).to_excel(book, sheet_name="Read me")
        clean.to_excel(book, sheet_name="Data", startrow=3, startcol=2)
    assert_same(read_sales(path), clean)


def test_parquet_with_an_index_and_a_misleading_extension(clean, tmp_path):
    clean.set_index(["product", "date"]).to_parquet(tmp_path / "sales.csv")
    assert_same(read_sales(tmp_path / "sales.csv"), clean)


def test_row_and_column_order(clean, save):
    assert_same(read_sales(save(clean.sample(frac=1, random_state=0).iloc[:, ::-1], index=True)), clean)
    assert_same(read_sales(clean.sort_values("date", ascending=False)), clean)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%d",
        "%m/%d/%Y",
        "%d/%m/%Y",
        "%d.%m.%y",
        "%m/%d/%y",
        "%y-%m-%d",
        "%Y/%m/%d",
        "%d %b %Y",
        "%d-%b-%y",
    ]
    + ["%B %d, %Y", "%A, %d %B %Y", "%Y%m%d", "%G-W%V", "%GW%V", "%G%V", "%G-%V", "Week %V %G", "%G-W%V-%u"]
    + ["%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 12:00 AM", "w/c %d/%m/%Y"],
)
def test_date_formats(clean, save, pattern):
    assert_same(read_sales(save(clean.assign(date=clean["date"].dt.strftime(pattern)))), clean)


@pytest.mark.parametrize("locale", ["de", "fr", "es", "ru"])
def test_months_spelled_in_other_languages(clean, save, locale):
    spelled = [format_date(date, "long", locale=locale) for date in clean["date"]]
    assert_same(read_sales(save(clean.assign(date=spelled))), clean)


def test_serial_numbers_zones_and_periods(clean, save):
    serial = (clean["date"] - pd.Timestamp("1899-12-30")).dt.days
    for dates in (
        serial,
        serial + 0.5,
        clean["date"].dt.tz_localize("Asia/Tokyo"),
        clean["date"].dt.to_period("W"),
    ):
        assert_same(read_sales(clean.assign(date=dates)), clean)
        assert_same(read_sales(save(clean.assign(date=dates))), clean)


def test_week_numbers_alone_or_with_a_year(clean, save):
    undated = clean.drop(columns="date")
    assert_same(read_sales(save(undated.assign(week=np.tile(np.arange(5, 45), 6)))), clean, dates=False)
    iso = clean["date"].dt.isocalendar()
    assert_same(read_sales(save(undated.assign(year=iso["year"], week=iso["week"]))), clean)
    assert_same(read_sales(save(clean.assign(year=iso["year"], week=iso["week"]))), clean)


def test_ids_as_integers_floats_or_categories(clean):
    number = clean["store"].map({"007": 7, "010": 10, "NA": 100})
    for ids in (number, number.astype(float), number.astype("category"), number.astype("Int64")):
        assert_same(read_sales(clean.assign(store=ids)), clean.assign(store=number.astype(str)))


def test_one_name_typed_in_several_ways(clean, save):
    typed = clean.copy()
    typed.loc[:2, "product"] = [" Café crème ", "Café\xa0crème", unicodedata.normalize("NFD", "Café crème")]
    assert_same(read_sales(save(typed)), clean)


@pytest.mark.parametrize("on, off", [("Yes", "No"), (True, False), ("x", ""), ("TPR", "None"), (1, None)])
def test_promotion_flags(clean, save, on, off):
    flagged = clean.assign(promo=[on if promo else off for promo in clean["promo"]])
    assert_same(read_sales(save(flagged)), clean)
    assert_same(read_sales(flagged), clean)


@pytest.mark.parametrize(
    "names",
    [
        ["sku", "market", "week", "unit_price", "qty", "deal"],
        ["UPC", "STORE", "WEEK", "PRICE", "MOVE", "SALE"],
        [" Item ", "Region", "Week Ending", "Avg Price", "Volume", "On promo"],
        ["ProductID", "StoreNbr", "Order Date", "AveragePrice (€)", "Total Units", "promo_flag"],
        ["Artikel", "Filiale", "Datum", "Preis", "Menge", "Aktion"],
    ],
)
def test_usual_names(clean, save, names):
    sales = read_sales(save(clean.set_axis(names, axis=1)))
    assert_same(sales, clean)
    assert list(sales.roles.values()) == [name.strip() for name in names]


def test_named_columns_beat_the_usual_names(clean, save):
    path = save(clean.set_axis(list("abcdef"), axis=1).assign(price=1.0))
    assert_same(read_sales(path, unit="A", region="b", week="c", price="d", quantity="e", promo="f"), clean)


def test_a_code_beside_its_description_is_one_candidate(clean):
    assert_same(read_sales(clean.assign(sku=clean["product"].factorize()[0] + 500)), clean)


@pytest.mark.parametrize("money, absent", [("revenue", "price"), ("sales", "price"), ("sales", "units")])
def test_any_two_of_price_units_and_revenue(clean, save, money, absent):
    frame = clean.assign(**{money: (clean["price"] * clean["units"]).round(2)}).drop(columns=absent)
    assert_same(read_sales(save(frame)), clean)


@pytest.mark.parametrize("start, name", [(0, "monday"), (3, "Thursday")])
def test_days_sum_to_weeks_without_the_part_weeks(clean, start, name):
    weeks = clean.assign(date=clean["date"] + pd.Timedelta(days=start))
    # Sales of 1 to 7 twenty-eighths, at prices whose quantity-weighted mean is the week's.
    days = [
        weeks.assign(
            date=weeks["date"] + pd.Timedelta(days=day),
            units=weeks["units"] * (day + 1) / 28,
            price=weeks["price"] + {0: 0.2, 1: -0.1}.get(day, 0),
        )
        for day in range(7)
    ]
    before = weeks.iloc[:1].assign(date=weeks["date"].min() - pd.Timedelta(days=1))
    after = weeks.iloc[:1].assign(date=weeks["date"].max() + pd.Timedelta(days=7))
    sales = read_sales(pd.concat([*days, before, after]), week_start=name)
    assert_same(sales, weeks)
    assert sales.ledger.dropped == {"in a part-week at either end": 2}


def test_identical_receipt_lines_are_separate_sales(clean):
    weeks = clean.assign(units=clean["units"] // 60)
    lines = weeks.loc[weeks.index.repeat(weeks["units"])].assign(units=1)
    lines["date"] += pd.to_timedelta(lines.groupby(level=0).cumcount() % 6, unit="D")  # shut on Sundays
    assert_same(read_sales(lines), weeks)


def test_other_ways_of_numbering_weeks(clean):
    undated, date = clean.drop(columns="date"), clean["date"].dt
    running = np.tile(np.arange(1, 41), 6)
    assert_same(read_sales(undated.assign(week=running, year=date.year)), clean, dates=False)
    assert_same(read_sales(undated.assign(week=running - 20)), clean, dates=False)
    assert_same(read_sales(undated.assign(week=date.strftime("%y%V"))), clean)
    sundays = (clean["date"] + pd.Timedelta(days=6)).dt.strftime("%d %b %Y")
    assert_same(read_sales(undated.assign(week=date.strftime("%d %b %Y - ") + sundays)), clean)


def test_a_column_of_takings_is_not_a_promotion_flag(clean):
    assert_same(read_sales(clean.assign(sale=clean["price"] * clean["units"])), clean)

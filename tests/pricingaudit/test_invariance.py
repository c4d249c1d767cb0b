"""The order of rows, the unit of sale, the currency and the spelling of dates do not change an audit."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from babel.dates import format_date
from babel.numbers import format_currency
from hypothesis import given, settings
from hypothesis import strategies as st

import pricinglib as pl

ANSWER = ["elasticity", "lower", "upper", "same_period_elasticity", "same_period_lower", "same_period_upper"]
few = settings(max_examples=6, deadline=None, derandomize=True, database=None)


@cache
def history():
    """A product with stock-outs, a return and a repeated row, and one that sells too slowly for an answer."""
    rng = np.random.default_rng(7)
    index = pd.MultiIndex.from_product(
        [["brisk", "slow"], ["a", "b", "c"], pd.date_range("2022-03-07", periods=60, freq="7D")],
        names=["product", "store", "date"],
    )
    frame = pd.DataFrame({"price": rng.uniform(3, 5, 90).round(2).repeat(4)}, index).reset_index()
    frame["units"] = rng.poisson(np.where(frame["product"] == "brisk", 4000, 12) * frame["price"] ** -1.5)
    frame.loc[[10, 70, 71], "units"] = [-2, 0, 0]
    return pd.concat([frame, frame[5:6].assign(units=40)], ignore_index=True)


def audited(frame):
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder) / "sales.csv", index=False, sep=";")
        return pl.audit(path, compare=False, jobs=1).table


@cache
def expected():
    table = audited(history())
    assert table["verdict"][1] == "not identified" and table["lower"][0] < -1.5 < table["upper"][0]
    return table


def assert_unchanged(frame):
    table = audited(frame)
    assert table[["unit", "verdict", "rows"]].equals(expected()[["unit", "verdict", "rows"]])
    np.testing.assert_allclose(table[ANSWER], expected()[ANSWER], atol=1e-3)


@few
@given(st.integers(0, 2**32 - 1))
def test_the_order_of_rows(seed):
    assert_unchanged(history().sample(frac=1, random_state=seed))


@few
@given(st.floats(-6, 6).map(np.exp))
def test_the_unit_of_sale(size):
    assert_unchanged(history().assign(units=history()["units"] * size, price=history()["price"] / size))


@few
@given(
    st.sampled_from([1, 7, 100, 16_000]),
    st.sampled_from(["USD", "EUR", "BRL", "SEK"]),
    st.sampled_from(["en_US", "de_DE", "fr_CH", "en_IN"]),
)
def test_the_currency(rate, currency, locale):
    prices = [format_currency(rate * price, currency, locale=locale) for price in history()["price"]]
    assert_unchanged(history().assign(price=prices))


@settings(few, max_examples=12)
@given(
    st.sampled_from(["short", "medium", "long", "full", "yyMMdd", "d MMM yy"]),
    st.sampled_from(["en_US", "en_GB", "de_AT", "cs", "fi", "ja", "pt_BR", "ru", "hu"]),
)
def test_the_spelling_of_dates(style, locale):
    spelled = {date: format_date(date, style, locale=locale) for date in history()["date"].unique()}
    assert_unchanged(history().assign(date=history()["date"].map(spelled)))

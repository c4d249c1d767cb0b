import numpy as np
import pytest

from pricinglib.panel import as_panel
from pricinglib.scanner.readers.kilts_calendar import holidays_in, week_number, week_start
from pricinglib.scanner.readers.orange_juice import CONTROLS, load_orange_juice


@pytest.fixture(scope="module")
def juice():
    return load_orange_juice()


def test_panel_has_the_published_shape(juice):
    assert len(juice) == 106_139
    assert juice[["unit", "region", "week"]].nunique().tolist() == [11, 83, 121]
    assert not juice.isna().any(axis=None)


def test_first_row_matches_bayesm(juice):
    row = juice.query("unit == 'Tropicana Premium 64 oz' and region == 2").iloc[0]
    assert week_number([row["week"]]) == 40
    assert np.log(row["quantity"] * 64) == pytest.approx(9.018695, abs=1e-6)
    assert row["price"] / 64 == pytest.approx(0.060469, abs=1e-6)
    assert (row["promo"], row["feature"], row["margin"]) == pytest.approx((1, 0, 37.992326))


def test_competitor_price_leaves_out_the_own_price(juice):
    shelf = juice[(juice["region"] == 2) & (juice["week"] == juice["week"].min())]
    assert shelf["log_competitor_price"].iloc[0] == pytest.approx(np.log(shelf["price"].iloc[1:]).mean())


def test_each_product_is_a_valid_panel(juice):
    for _, rows in juice.groupby("unit"):
        assert len(as_panel(rows, CONTROLS).period) == 9649


def test_calendar_finds_the_holidays_of_1989():
    assert str(week_start([11])[0].date()) == "1989-11-23"  # Thanksgiving
    weeks = np.arange(1, 18)
    assert weeks[holidays_in(weeks) > 0].tolist() == [7, 11, 15, 16]

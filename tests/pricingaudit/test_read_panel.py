"""What the reader learns of a file reaches the estimate."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl

pytestmark = pytest.mark.filterwarnings("error::pricinglib.PricingWarning")


def export(periods=48, a_year=12, units=900):
    """Eight stores with an elasticity of -1.5, whose prices rise in the high season."""
    rng = np.random.default_rng(0)
    store, period = np.indices((8, periods)).reshape(2, -1)
    season, freight = np.sin(2 * np.pi * period / a_year), rng.normal(size=len(store)).round(3)
    price = (3 * np.exp(0.1 * season + 0.05 * freight + rng.normal(0, 0.03, len(store)))).round(2)
    sold = rng.poisson(units * (price / 3) ** -1.5 * np.exp(0.4 * season))
    return pd.DataFrame(
        {"store": store, "week": period + 1, "price": price, "units": sold, "freight": freight}
    )


def merged(panel):
    return panel.merge(pd.DataFrame({"region": panel.region.unique(), "zone": "A"}))


@pytest.mark.parametrize(("frequency", "a_year"), [("month", 12), ("quarter", 4), ("4-week", 13)])
@pytest.mark.parametrize("method", ["drift", "fixed_effects"])
def test_numbered_periods_keep_their_season(frequency, a_year, method):
    panel = pl.read_panel(export(a_year=a_year).rename(columns={"week": "period"}), frequency=frequency)
    assert panel.period.tolist() == export().week.tolist()
    for rows in (merged(panel), panel[["region", "week", "price", "quantity"]]):
        assert pl.estimate(rows, method).elasticity == pytest.approx(-1.5, abs=0.15)


def test_weeks_that_are_numbered_like_years_keep_theirs():
    panel = pl.read_panel(export(104, 52).assign(week=lambda rows: rows.week + 1920), frequency="week")
    assert pl.estimate(panel, "fixed_effects").elasticity == pytest.approx(-1.5, abs=0.15)


def test_controls_that_a_merge_loses_are_asked_for():
    panel = pl.read_panel(export(), controls=["freight"])
    assert "freight" in pl.estimate(panel).controls
    for rows in (merged(panel), pl.read_panel(export()).assign(freight=export().freight)):
        with pytest.raises(pl.InputError, match=r"controls=\['freight'\]"):
            pl.estimate(rows)


def test_kept_columns_come_back_and_are_no_controls():
    rows = export().assign(temperature=lambda rows: rows.freight.mask(rows.week == 3), cost=1.5)
    rows = rows.assign(strike=np.where(rows.freight > 0, "yes", "no"), sky=["sun", "rain", "snow"] * 128)
    panel = pl.read_panel(rows, keep=["Freight", "temperature", "strike", "sky", "cost"])
    kept = ["freight", "temperature", "cost"]
    pd.testing.assert_frame_equal(panel[kept], rows[kept], check_like=True)
    assert panel.strike.tolist() == (rows.freight > 0).tolist() and panel.sky.tolist() == rows.sky.tolist()
    fit = pl.estimate(panel, "two_way", instrument="freight")
    assert fit.controls == ("region effects", "period effects") and fit.interval().covers(-1.5)
    with pytest.raises(pl.InputError, match="No column is named 'tax'"):
        pl.read_panel(rows, keep="tax")


def test_a_slow_seller_is_refused_and_its_neighbour_is_not():
    rows = pd.concat([export(units=1.5).assign(product="slow"), export().assign(product="fast")])
    with pytest.warns(pl.PricingWarning) as said:
        panel = merged(pl.read_panel(rows))
    assert any("No estimate can be had for 'slow'" in str(one.message) for one in said)
    for use in (pl.estimate, pl.replay):
        with pytest.raises(pl.NotIdentifiedError, match="periods with no sale"):
            use(panel[panel.unit == "slow"])
    assert pl.estimate(panel[panel.unit == "fast"], "two_way").interval().covers(-1.5)


def test_a_large_loss_of_rows_is_told_with_its_cause():
    rows = export().assign(freight=lambda rows: rows.freight.where(rows.week > 36))
    with pytest.warns(
        pl.PricingWarning, match=r"288 of the 384 rows were left out \(missing freight.*ignore="
    ):
        pl.read_panel(rows, controls=["freight"])


def test_named_waves_are_read_in_order_and_an_audit_sends_them_to_two_way():
    rows = export(periods=2)
    named = rows.assign(week=["before", "after"] * 8)
    panel = pl.read_panel(named)
    assert panel.week.tolist() == named.week.tolist()
    assert (
        pl.estimate(panel, "two_way").summary().equals(pl.estimate(pl.read_panel(rows), "two_way").summary())
    )
    with pytest.raises(pl.NotIdentifiedError, match="2 named periods.*two_way"):
        pl.audit(named)

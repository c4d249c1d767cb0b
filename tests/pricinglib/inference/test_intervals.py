import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricinglib.inference import bootstrap
from pricinglib.inference.intervals import INTERVALS

ALL_INTERVALS = [name for name, recipe in INTERVALS.items() if recipe.suits == "residuals"]

REFERENCE = Path(__file__).parent / "reference"
CASES = json.loads((REFERENCE / "sandwich.json").read_text())["cases"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.filterwarnings("ignore:.multiway. rests on only")
def test_sandwiches_match_r(case):
    fit = pl.from_residuals(pd.read_csv(REFERENCE / case["file"]))
    assert fit.elasticity == pytest.approx(case["slope"], rel=1e-10)
    for name in ("iid", "cluster_week", "cluster_region"):
        assert fit.interval(name).se == pytest.approx(case[name], rel=1e-10)
    assert fit.interval("newey_west", lag=4).se == pytest.approx(case["newey_west"], rel=1e-10)
    if case["multiway"] is None:
        with pytest.warns(pl.PricingWarning, match="negative"):
            fallback = fit.interval("multiway").se
        assert fallback == pytest.approx(max(case["cluster_week"], case["cluster_region"]), rel=1e-10)
    else:
        assert fit.interval("multiway").width == pytest.approx(
            2 * 1.959963984540054 * case["multiway"], rel=1e-10
        )


@pytest.mark.parametrize("aggregate", ["median", "pooled", "mean"])
def test_block_draws_equal_a_plain_resample_of_the_rows(aggregate):
    panel = pl.simulate(1, 2).sample(frac=0.9, random_state=0)
    fit = pl.estimate(panel[panel.week.dt.month != 6], "sieve", aggregate=aggregate)
    rows = fit.residuals.assign(xy=fit.arrays.products, xx=fit.arrays.squares)
    weeks = np.unique(rows.week)
    expected = []
    for places in bootstrap.draw_blocks(weeks, 12, np.random.default_rng(1)):
        sums = rows.set_index("week").loc[weeks[places[places < len(weeks)]]].groupby("fold").sum()
        expected.append(
            sums.xy.sum() / sums.xx.sum() if aggregate == "pooled" else (sums.xy / sums.xx).agg(aggregate)
        )
    found = bootstrap.block_slopes(fit.arrays, aggregate, 12, np.random.default_rng(1), cells=False)
    np.testing.assert_allclose(found, expected)


def test_blocks_are_seven_calendar_weeks_and_do_not_wrap():
    drawn = bootstrap.draw_blocks(np.arange(120), 400, np.random.default_rng(0))
    assert drawn.shape == (400, 120) and (drawn.min(), drawn.max()) == (0, 119)
    assert (np.diff(drawn[:, :119].reshape(400, 17, 7)) == 1).all()
    gapped = np.r_[0:60, 80:140]
    blocks = bootstrap.draw_blocks(gapped, 400, np.random.default_rng(0)).reshape(400, 20, 7)
    assert not ((blocks == 59).any(axis=-1) & (blocks == 60).any(axis=-1)).any()


def white_noise(seed):
    rng = np.random.default_rng(seed)
    price = rng.normal(size=720)
    week, region = np.divmod(np.arange(720), 6)
    quantity = -price + rng.normal(size=720)
    return pd.DataFrame(
        {"region": region, "week": week, "price_residual": price, "quantity_residual": quantity}
    )


@pytest.mark.parametrize(
    ("name", "factor"),
    [("block_250", 1), ("block_600", 1), ("wild_cluster", 1), ("block_cells", np.sqrt(11 / 6))],
)
def test_bootstraps_have_the_closed_form_width_under_white_noise(name, factor):
    """Redrawing six cells within each drawn week adds five sixths of the variance again."""
    width = np.mean([pl.from_residuals(white_noise(seed)).interval(name).width for seed in range(30)])
    assert width == pytest.approx(factor * 3.92 / np.sqrt(720), rel=0.09)


@pytest.mark.parametrize("name", ALL_INTERVALS)
def test_intervals_ignore_row_order_and_follow_the_scale(name):
    rows = pd.read_csv(REFERENCE / "unbalanced.csv")
    plain = pl.from_residuals(rows).interval(name)
    other = rows.sample(frac=1, random_state=1).assign(quantity_residual=lambda r: 3 * r.quantity_residual)
    scaled = pl.from_residuals(other).interval(name)
    np.testing.assert_allclose(
        [scaled.lower, scaled.upper, scaled.se], 3 * np.array([plain.lower, plain.upper, plain.se])
    )
    assert pl.from_residuals(rows).interval(name, level=0.5).width < plain.width


def test_pooling_draws_weeks_jointly():
    fit = pl.from_residuals(white_noise(0))
    copies = pl.pool([fit, fit, fit])
    assert copies.elasticity == pytest.approx(fit.elasticity)
    assert copies.interval().se == pytest.approx(fit.interval().se)  # copies bring no information


def test_questions_that_the_residuals_cannot_answer():
    rows = white_noise(0)
    with pytest.raises(pl.NotIdentifiedError, match="two regions"):
        pl.from_residuals(rows[rows.region == 0]).interval("multiway")
    with pytest.raises(pl.NotIdentifiedError, match="more than one week"):
        pl.from_residuals(rows[rows.week == 0]).interval("newey_west")
    with pytest.raises(pl.NotIdentifiedError, match="price residual"):
        pl.from_residuals(rows.assign(price_residual=0))
    with pytest.raises(pl.InputError, match="cluster_week"):
        pl.from_residuals(rows).interval("clustered")
    with pytest.raises(pl.InputError, match="lag"):
        pl.from_residuals(rows).interval("iid", lag=2)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.9999])
def test_percentile_ends_are_numpys_quantiles(level):
    slopes = np.random.default_rng(0).normal(size=250)
    found = bootstrap.percentile_interval(np.append(slopes, np.nan), level)
    assert [found.lower, found.upper] == pytest.approx(
        np.quantile(slopes, [0.5 - level / 2, 0.5 + level / 2])
    )

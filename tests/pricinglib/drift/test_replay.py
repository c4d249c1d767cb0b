"""One panel replayed as a generator, which must resemble it."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl
from pricinglib.scanner import CONTROLS, load_cheese, load_orange_juice, load_tuna


def on_deal(seed, missing=0.0):
    """Six stores with one price, on deal in 45% of weeks. The price's effect is -2, and the flyer's 0.5."""
    rng, shape = np.random.default_rng(seed), (6, 100)
    flyer, festival = rng.random(100) < 0.45, np.arange(100) % 13 == 0
    price = 1 - flyer * rng.uniform(0.1, 0.4, 100)
    quantity = 5 - 2 * price + 0.5 * flyer + 0.3 * festival + rng.normal(0, 0.02, shape)
    region, week = np.indices(shape).reshape(2, -1)
    columns = {"price": np.exp(price), "flyer": flyer, "festival": festival}
    rows = pd.DataFrame({"region": region, "week": week} | {k: v[week] for k, v in columns.items()})
    rows = rows.assign(quantity=np.exp(quantity.ravel()))[rng.random(600) >= missing]
    rows.attrs["controls"] = ["flyer", "festival"]
    return rows.sort_values(["week", "region"], ignore_index=True)


def spread(frame):
    logs = np.log(frame.price)
    return (logs - logs.groupby(frame.region).transform("mean")).std()


def test_a_design_sets_the_prices_and_a_shock_does_not():
    draw = pl.replay(pl.simulate(1, 2))
    first, same_design, other_design = draw(1, 1), draw(1, 2), draw(2, 1)
    assert first.equals(draw(1, 1)) and first.price.equals(same_design.price)
    assert not first.quantity.equals(same_design.quantity) and not first.price.equals(other_design.price)


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_promotions_slide_with_the_price_and_the_calendar_stays(seed, missing):
    real = on_deal(seed, missing)
    drawn = pl.replay(real)(seed, seed)
    assert drawn.festival.equals(real.festival) and (drawn.flyer != real.flyer).any()
    np.testing.assert_array_equal(drawn.flyer == 1, drawn.price < 0.99 * np.e)
    assert real.price.min() - 1e-9 <= drawn.price.min() and drawn.price.max() <= real.price.max() + 1e-9
    assert spread(drawn) == pytest.approx(spread(real), rel=0.05)
    left = np.log(drawn.quantity * drawn.price**2) - 0.5 * drawn.flyer - 0.3 * drawn.festival
    assert left.std() < 0.025  # the noise alone, so both effects went along


def test_a_rising_price_makes_no_false_jump():
    real = on_deal(0)
    real["price"] = np.exp(1 + 0.04 * (real.week // 10))
    draw = pl.replay(real, [])
    steps = [np.log(draw(seed, 0).query("region == 0").price).diff().abs().max() for seed in range(20)]
    np.testing.assert_allclose(steps, 0.04)


def test_a_single_late_move_is_in_every_design():
    real = on_deal(0).assign(price=lambda rows: 2.0 + (rows.week > 85))
    draw = pl.replay(real, [])
    prices = [tuple(draw(seed, 0).price) for seed in range(30)]
    assert {len(set(price)) for price in prices} == {2} and len(set(prices)) > 20


def test_a_placebo_moves_on_the_real_dates_under_the_real_demand():
    real = on_deal(0).query("region == 0").reset_index(drop=True)
    real["price"] = np.exp(1 + 0.04 * (real.week // 10))
    placebo = pl.replay(real).on_own_dates(3)
    moves = [np.diff(np.log(rows.price)) for rows in (real, placebo)]
    np.testing.assert_allclose(*np.abs(moves), atol=1e-9)
    assert not np.allclose(*moves)
    demands = [rows.quantity / rows.price**placebo.true_elasticity for rows in (real, placebo)]
    np.testing.assert_allclose(*demands)


def real_panels(category):
    if category == "cheese":
        cheese = load_cheese()
        return [(cheese[cheese.region.isin(cheese.region.unique()[k::5])], None) for k in range(5)]
    if category == "tuna":
        return [(rows, None) for _, rows in load_tuna().groupby("unit")]
    juice = load_orange_juice()
    juice = juice[juice.region.isin(juice.region.unique()[:12])]
    return [(rows, CONTROLS) for _, rows in juice.groupby("unit")]


@pytest.mark.parametrize("category", [pytest.param("juice", marks=pytest.mark.slow), "cheese", "tuna"])
def test_replays_have_the_real_spread_and_the_real_width(category):
    for real, controls in real_panels(category):
        draw = pl.replay(real, controls)
        drawn = [draw(seed, seed) for seed in range(6)]
        widths = [pl.estimate(rows, controls=controls).interval("drift").width for rows in (real, *drawn)]
        assert np.mean(list(map(spread, drawn))) == pytest.approx(spread(real), rel=0.15)
        assert np.mean(widths[1:]) == pytest.approx(widths[0], rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1000, 2000])
def test_replays_foretell_coverage_on_the_generator(seed):
    def coverage(panels):
        return [
            np.mean([pl.estimate(p, method).interval().covers(p.true_elasticity.mean()) for p in panels])
            for method in ("sieve", "fixed_effects", "drift")
        ]

    draws = [pl.replay(pl.simulate(seed + k, seed + k)) for k in range(10)]
    replayed = [draw(30 * k + j, 30 * k + j) for k, draw in enumerate(draws) for j in range(30)]
    fresh = [pl.simulate(seed + k, seed + k) for k in range(300)]
    assert coverage(replayed) == pytest.approx(coverage(fresh), abs=0.12)

"""A cost as an instrument inside the drift model."""

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl


def foreseen_jumps(seed):
    """Eight regions with an elasticity of -2, whose markup rises on the day that demand does."""
    rng, shape = np.random.default_rng(seed), (8, 100)
    cost, jumps = ((rng.normal(0, size, shape) * (rng.random(shape) < 0.1)).cumsum(1) for size in (0.1, 0.05))
    price = 0.7 * cost + jumps
    quantity = 6 - 2 * price + jumps + rng.normal(0, 0.01, shape).cumsum(1) + rng.normal(0, 0.05, shape)
    region, week = np.indices(shape).reshape(2, -1)
    levels = {"price": np.exp(price + 3), "quantity": np.exp(quantity), "cost": cost}
    return pd.DataFrame({"region": region, "week": week} | {k: v.ravel() for k, v in levels.items()})


def test_the_instrument_covers_where_the_plain_interval_does_not():
    panels = [foreseen_jumps(seed) for seed in range(40)]
    plain = [pl.estimate(panel, "drift").interval() for panel in panels]
    mended = [pl.estimate(panel, "drift", instrument="cost").interval() for panel in panels]
    assert sum(one.covers(-2) for one in plain) <= 4
    assert sum(one.covers(-2) for one in mended) >= 34  # fewer has a chance of 0.003 at 95%
    assert np.median([one.width for one in mended]) < 0.6


def test_an_irrelevant_instrument_gives_an_unbounded_interval_and_says_so():
    panel = foreseen_jumps(0).assign(cost=foreseen_jumps(1).cost)
    with pytest.warns(pl.PricingWarning, match="unbounded"):
        summary = pl.estimate(panel, "drift", instrument="cost").summary().iloc[0]
    assert (summary.lower, summary.upper) == (-np.inf, np.inf) and summary.first_stage_f < 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instrument": "costs"}, "costs"),
        ({"instrument": "flat"}, "'flat' is constant"),
        ({"instrument": "cents"}, "'cents' only restates the price"),
        ({"instrument": "cost", "horizon": 4}, "cannot yet be combined"),
        ({"instrument": "cost", "method": "gbr"}, "takes no instrument.*use one of: fixed_effects"),
    ],
)
def test_an_unusable_instrument_is_refused_by_name(options, message):
    panel = foreseen_jumps(0).assign(flat=2.0, cents=lambda rows: 100 * rows.price)
    with pytest.raises(pl.InputError, match=message):
        pl.estimate(panel, controls=[], **options)

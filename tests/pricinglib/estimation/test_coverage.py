"""Each method's usual interval covers, or the call is refused, in worlds that break the textbook's."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import pricinglib as pl

PANELS = 200
METHODS = ["drift", "fixed_effects", "two_way", "differences"]


def frame(log_price, demand, recorded=0):
    regions, periods = log_price.shape
    columns = {
        "region": np.repeat(np.arange(regions), periods),
        "week": np.tile(np.arange(1, periods + 1), regions),
        "price": np.exp(log_price + recorded).ravel(),
        "quantity": np.exp(8 - 2 * log_price + demand).ravel(),
    }
    return pd.DataFrame(columns).assign(true_elasticity=-2.0)


def wandering(rng, shape, noise=0.05):
    return rng.normal(0, noise, shape) + rng.normal(0, 0.01, shape).cumsum(axis=1)


def steps(rng, shape):
    return 1 + (rng.normal(0, 0.06, shape) * (rng.random(shape) < 0.25)).cumsum(axis=1)


def some_move(count, periods, seed):
    rng, price = np.random.default_rng(seed), np.ones((20, periods))
    for region in range(count):
        price[region, rng.integers(periods // 4, 3 * periods // 4) :] += rng.choice([-0.1, 0.1])
    return frame(price, wandering(rng, price.shape))


def seen_once(seed):
    rng = np.random.default_rng(seed)
    rows = frame(steps(rng, (43, 30)), wandering(rng, (43, 30)))
    return rows[(rows.region < 3) | (rows.week == rows.region % 30 + 1)]


def national(jitter, seed):
    rng = np.random.default_rng(seed)
    price = steps(rng, (1, 104)).repeat(10, axis=0)
    return frame(price, wandering(rng, price.shape), rng.normal(0, jitter, price.shape))


def zones(seed):
    rng = np.random.default_rng(seed)
    price, shared = (
        part.repeat(6, axis=0) for part in (steps(rng, (3, 104)), wandering(rng, (3, 104), 0.04))
    )
    return frame(price, shared + rng.normal(0, 0.05, price.shape))


def generated(seed, **settings):
    return pl.simulate(seed, seed, **settings)


WORLDS = {
    **{f"{count} of 20 move": partial(some_move, count, 52) for count in (1, 2, 3, 10)},
    **{f"{count} of 20 move in 8 weeks": partial(some_move, count, 8) for count in (1, 2, 3, 10)},
    "regions seen once": seen_once,
    **{f"{weeks} weeks": partial(generated, n_weeks=weeks) for weeks in (24, 52, 120)},
    "one series": partial(generated, n_regions=1),
    "one price, 1% jitter": partial(national, 0.01),
    "one price, 3% jitter": partial(national, 0.03),
    "three zones": zones,
}


def answers(world, method, interval=None):
    """Whether each interval that was given covers, and its width."""
    found = []
    for panel in map(WORLDS[world], range(PANELS)):
        try:
            ends = pl.estimate(panel, method).interval(interval)
        except pl.NotIdentifiedError:
            continue
        found.append((ends.covers(panel.true_elasticity.mean()), ends.width))
    return pd.DataFrame(found, columns=["covers", "width"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pricinglib.PricingWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("world", WORLDS)
def test_the_usual_interval_covers_or_is_refused(world, method):
    found = answers(world, method)
    assert (~found.covers.astype(bool)).sum() <= 0.1 * max(len(found), 20)
    if world == "120 weeks":
        assert len(found) == PANELS
        assert method != "drift" or found.width.mean() <= 0.37


@pytest.mark.parametrize("world", ["three zones", "2 of 20 move"])
def test_the_textbooks_interval_fails_there(world):
    assert answers(world, "two_way", "cluster_region").covers.mean() < 0.85

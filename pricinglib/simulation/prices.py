"""One unit's promotions, prices and costs: arrays of (regions, weeks), relative to the reference price."""

import numpy as np
from numpy.random import Generator

from pricinglib.arrays import Floats, Ints
from pricinglib.simulation.settings import Market, Unit

COMPETITOR_LEVEL = 1.05
PRICE_LIMITS = (0.72, 1.55)  # of a list price
SHELF_MARKUP = 1.12
TARGET_MARGIN = 0.12
DISCOUNT_PASSED_ON = 0.6


def draw_promotions(market: Market, rng: Generator) -> tuple[Floats, Floats]:
    """The promotion flag and its intensity: 6 to 10 windows of 2 or 3 weeks, merged where they overlap."""
    starts = _distinct(range(4, market.n_weeks - 3), market.n_regions, 10, rng)
    used = np.arange(10) < rng.integers(6, 11, (market.n_regions, 1))
    lengths = rng.integers(2, 4, starts.shape) * used
    since_start = np.arange(market.n_weeks) - starts[..., None]
    promo = ((since_start >= 0) & (since_start < lengths[..., None])).any(axis=1).astype(float)
    return promo, promo * rng.uniform(0.10, 0.25, (market.n_regions, 1))


def draw_list_price(market: Market, unit: Unit, promo: Floats, rng: Generator) -> Floats:
    """A step function. Without confounding, a move that falls on a promotion is dropped, not redrawn."""
    weeks = _distinct(market.move_weeks, market.n_regions, unit.n_moves, rng)
    jumps = _signed(unit.magnitude, weeks.shape, rng)
    if unit.promo_confounding == 0:
        jumps *= 1 - np.take_along_axis(promo, weeks, axis=1)
    else:
        promoted_weeks = np.array([rng.choice(np.flatnonzero(flags), unit.n_moves) for flags in promo])
        weeks = np.where(rng.random(weeks.shape) < unit.promo_confounding, promoted_weeks, weeks)
    return np.clip(1 + _steps(weeks, jumps, market.n_weeks), *PRICE_LIMITS)


def draw_list_and_competitor_prices(
    market: Market, unit: Unit, intensity: Floats, price_rng: Generator, competitor_rng: Generator
) -> tuple[Floats, Floats]:
    """The two prices, of which one follows the other. A shared path is the first region's."""
    weeks = _distinct(market.move_weeks, market.n_regions, market.competitor_moves, competitor_rng)
    jumps = _steps(weeks, _signed((0.04, 0.09), weeks.shape, competitor_rng), market.n_weeks)
    competitor = COMPETITOR_LEVEL + competitor_rng.normal(0, 0.004, market.shape).cumsum(axis=1) + jumps
    if unit.regime == "collinear":
        price = (np.clip(competitor, 0.70, 1.45) / COMPETITOR_LEVEL) ** 0.95
    else:
        promo = (intensity > 0).astype(float)
        price = draw_list_price(market, unit, promo, price_rng) * (1 - unit.promo_lockstep * intensity)
    if market.shared_path:
        price = np.repeat(price[:1], market.n_regions, axis=0)
    if unit.regime != "collinear":
        competitor[:, 1:] *= (price[:, :-1] / price[:, :1]) ** market.competitor_reaction
    return price, np.clip(competitor, 0.70, 1.45)


def draw_cost(market: Market, rng: Generator) -> Floats:
    weeks = _distinct(range(1, market.n_weeks), market.n_regions, 4, rng)
    return np.clip(0.5 + _steps(weeks, _signed((0.02, 0.06), weeks.shape, rng), market.n_weeks), 0.30, 0.62)


def shelf_price(
    price: Floats, intensity: Floats, rate: Floats, state_dependence: float
) -> tuple[Floats, Floats]:
    """The shopkeeper's price, and each region's realised pass-through.

    `rate` is each region's usual pass-through. With state dependence it rises when the margin that
    last week's shelf price leaves is below target.
    """
    level = SHELF_MARKUP * (1 - DISCOUNT_PASSED_ON * intensity)
    weekly_rate = np.broadcast_to(rate, price.shape).copy()
    if state_dependence:
        for week in range(1, price.shape[1]):
            last_shelf = level[:, week - 1] * price[:, week - 1] ** weekly_rate[:, week - 1]
            squeeze = 1 - (1 - price[:, week] / last_shelf) / TARGET_MARGIN
            weekly_rate[:, week] = np.clip(rate[:, 0] * (1 + state_dependence * squeeze), 0, 1.2)
    log_price = np.log(price)
    centred = log_price - log_price.mean(axis=1, keepdims=True)
    realised = weekly_rate.mean(axis=1)  # stands where the list price never moves
    covariance = (centred * weekly_rate * log_price).sum(axis=1)
    np.divide(covariance, (centred**2).sum(axis=1), out=realised, where=np.ptp(log_price, axis=1) > 0)
    return level * price**weekly_rate, realised


def _distinct(weeks: range, n_series: int, count: int, rng: Generator) -> Ints:
    """For each series, `count` of `weeks` without replacement."""
    return weeks.start + rng.random((n_series, len(weeks))).argsort(axis=1)[:, :count]


def _signed(size: tuple[float, float], shape: tuple[int, ...], rng: Generator) -> Floats:
    return rng.uniform(*size, shape) * (2 * rng.integers(0, 2, shape) - 1)


def _steps(weeks: Ints, jumps: Floats, n_weeks: int) -> Floats:
    path = np.zeros((len(weeks), n_weeks))
    np.add.at(path, (np.arange(len(weeks))[:, None], weeks), jumps)
    return path.cumsum(axis=1)

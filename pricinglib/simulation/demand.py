"""What customers buy (sell-out) and what the shopkeeper orders (sell-in), as (regions, weeks)."""

import numpy as np
from numpy.random import Generator

from pricinglib.arrays import Floats
from pricinglib.simulation.economy import Economy
from pricinglib.simulation.prices import COMPETITOR_LEVEL, SHELF_MARKUP
from pricinglib.simulation.settings import Market, Unit


def elasticity_by_week(market: Market, unit: Unit) -> Floats:
    elasticity = np.full(market.n_weeks, float(unit.elasticity))
    if unit.break_week is not None:
        elasticity[unit.break_week :] = unit.elasticity_after_break
    return elasticity


def expected_log_quantity(
    market: Market,
    unit: Unit,
    economy: Economy,
    shelf: Floats,
    competitor: Floats,
    promo: Floats,
    warmth: Floats,
) -> Floats:
    """Log sell-out before the shock. Prices are real; `warmth` is the departure from the region's mean."""
    log_shelf = np.log(shelf / SHELF_MARKUP)
    if unit.asymmetry:
        change = np.diff(log_shelf, axis=1, prepend=log_shelf[:, :1])
        log_shelf = (change * (1 - unit.asymmetry * np.sign(change))).cumsum(axis=1)
    return (
        np.log(1000)
        + elasticity_by_week(market, unit) * log_shelf
        + market.cross_elasticity * np.log(competitor / COMPETITOR_LEVEL)
        + 0.40 * promo
        + 0.05 * warmth
        + 0.10 * np.log(economy.inflation / 100)
        + market.cash_effect * economy.cash_pressure
    )


def draw_sell_in(market: Market, economy: Economy, price: Floats, sell_out: Floats, rng: Generator) -> Floats:
    """Orders swell in the two weeks before a list-price rise above 2%, and may be refused altogether."""
    rise_next_week = price[:, 1:] > 1.02 * price[:, :-1]
    stocking_up = np.zeros(market.shape, dtype=bool)
    stocking_up[:, :-1] = rise_next_week
    stocking_up[:, :-2] |= rise_next_week[:, 1:]
    sell_in = sell_out * (1 + market.forward_buying * stocking_up + rng.normal(0, 0.02, market.shape))
    if market.refusal:
        probability = 1 / (1 + np.exp(market.refusal * economy.cash_pressure + 1.6))
        sell_in[rng.random(market.shape) < probability] = 0
    return sell_in

"""Assemble a panel from the generator's parts, each with a random stream of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_whole
from pricinglib.simulation import demand, prices
from pricinglib.simulation.economy import Economy, draw_economy
from pricinglib.simulation.settings import Market, Unit, configure

Series = dict[str, Any]  # by column, whatever broadcasts to (regions, weeks)


class Part(IntEnum):
    """Separate streams mean that changing one setting leaves the draws of the other parts alone."""

    ECONOMY = 0
    INCOME = 1
    SURROUNDINGS = 2
    PRICE = 3
    COMPETITOR = 4
    SHOCK = 5


@dataclass(frozen=True)
class Seeds:
    design: int
    shock: int
    price: int


def simulate(
    design_seed: int = 0,
    shock_seed: int = 0,
    *,
    price_seed: int | None = None,
    units: int | str | Sequence[Mapping[str, Any]] = 1,
    **settings: Any,
) -> pd.DataFrame:
    """Draw a weekly panel with one row per unit, region and week.

    Parameters
    ----------
    design_seed : int
        Fixes everything but the demand shock and the noise in orders.
    shock_seed : int
        Draws those two. Its stream is independent of the design's even when the numbers are equal.
    price_seed : int, optional
        Redraws the list price's moves alone.
    units : int, "portfolio" or list of dict
        A count of like units, the paper's eight, or each unit's own settings.
    **settings
        Any field of `Market` or `Unit`, such as `n_regions` or `n_moves`.

    Returns
    -------
    pandas.DataFrame
        The labels are `unit`, `brand`, `category`, `region` and `week`, a Monday from 2 January 2023. `price`
        is the nominal list price, and `quantity` the volume sold. The controls are `promo`,
        `promo_intensity`, `log_competitor_price`, `weather`, `holidays`, `working_days` and `log_inflation`.
        Only the generator knows `real_price`, `shelf_price`, `cost`, `sell_in`, `log_income`, `shock`,
        `pass_through` and `true_elasticity`.

    References
    ----------
    Cadahia Delgado, P. *Across-Design Uncertainty in Short Pricing Panels*, Appendix A.

    Examples
    --------
    >>> import pricinglib as pl
    >>> panel = pl.simulate(design_seed=1, shock_seed=2, n_regions=3, n_weeks=52, n_moves=4)
    >>> len(panel), round(float(panel.true_elasticity.mean()), 3)
    (156, -1.105)
    """
    market, products = configure(units, settings)
    seeds = Seeds(
        design=check_whole("design_seed", design_seed),
        shock=check_whole("shock_seed", shock_seed),
        price=design_seed if price_seed is None else check_whole("price_seed", price_seed),
    )
    income_seed = seeds.shock if market.income_stream == "shock" else seeds.design
    economy = draw_economy(market, _stream(seeds.design, Part.ECONOMY), _stream(income_seed, Part.INCOME))
    drawn = [_draw_unit(market, unit, number, economy, seeds) for number, unit in enumerate(products, 1)]
    columns = {}
    for name in list(drawn[0]):
        columns[name] = np.empty((len(drawn), *market.shape), _dtype(drawn, name))
        for place, series in enumerate(drawn):
            columns[name][place] = series.pop(name)  # so that memory never holds the panel twice
    if not all(np.isfinite(columns[name]).all() for name in ("price", "quantity")):
        raise InputError(f"Prices or quantities overflow with {settings or units}. Use milder settings.")
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, copy=False)


def _dtype(drawn: list[Series], name: str) -> np.dtype:
    return np.result_type(*(np.asarray(series[name]).dtype for series in drawn))


def _stream(seed: int, part: Part, unit: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(part), unit)))


def _draw_unit(market: Market, unit: Unit, number: int, economy: Economy, seeds: Seeds) -> Series:
    surroundings = _stream(seeds.design, Part.SURROUNDINGS, number)
    promo, intensity = prices.draw_promotions(market, surroundings)
    warmth = economy.calendar.season + surroundings.standard_normal(market.shape)
    cost = prices.draw_cost(market, surroundings)
    price, competitor = prices.draw_list_and_competitor_prices(
        market,
        unit,
        intensity,
        _stream(seeds.price, Part.PRICE, number),
        _stream(seeds.design, Part.COMPETITOR, number),
    )
    configured = 0.0 if unit.regime == "round_point" else unit.pass_through
    rate = np.clip(configured * economy.pass_through_multiplier, 0, 1)
    shelf, realised = prices.shelf_price(price, intensity, rate, market.state_dependence)
    expected = demand.expected_log_quantity(market, unit, economy, shelf, competitor, promo, warmth)
    shocks = _stream(seeds.shock, Part.SHOCK, number)
    shock = market.shock_sd * shocks.standard_normal(market.shape)
    quantity = np.exp(expected + shock)
    nominal = market.reference_price * economy.inflation / 100
    return {
        "unit": number,
        "brand": unit.brand,
        "category": unit.category,
        "region": np.arange(1, market.n_regions + 1)[:, None],
        "week": economy.calendar.mondays,
        "price": price * nominal,
        "quantity": quantity,
        "promo": promo,
        "promo_intensity": intensity,
        "log_competitor_price": np.log(competitor * nominal),
        "weather": economy.mean_temperature + warmth,
        "holidays": economy.calendar.holidays,
        "working_days": 22 - economy.calendar.holidays,
        "log_inflation": np.log(economy.inflation / 100),
        "real_price": price * market.reference_price,
        "shelf_price": shelf * nominal,
        "cost": cost * nominal,
        "sell_in": demand.draw_sell_in(market, economy, price, quantity, shocks),
        "log_income": economy.log_income,
        "shock": shock,
        "pass_through": realised[:, None],
        "true_elasticity": demand.elasticity_by_week(market, unit) * realised.mean() + 0.0,
    }

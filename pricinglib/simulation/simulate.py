"""Assemble a panel from the generator's parts, each with a random stream of its own."""

import contextlib
import pickle
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, check_whole
from pricinglib.frames import frame_of
from pricinglib.panel import Floats
from pricinglib.simulation import demand, prices
from pricinglib.simulation.economy import Economy, draw_economy
from pricinglib.simulation.settings import Market, Unit, configure

MOST_ROWS_KEPT = 20_000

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

    `design_seed` fixes everything but the demand shock and the noise in orders, which come from
    `shock_seed`; the streams are independent even when the two numbers are equal. `price_seed`
    redraws the list price's moves alone. `units` is a count of like units, "portfolio" for the
    paper's eight, or one dict of settings per unit. Any other keyword is a generator setting.

    Prices and costs are nominal. An analyst would see the columns from `unit` to `log_inflation`;
    those after them are known only to the generator.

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
    economy, designs = _design_of(market, products, seeds)
    drawn = [_with_shock(design, market, economy, seeds.shock) for design in designs]
    columns = {}
    for name in list(drawn[0]):
        columns[name] = np.empty((len(drawn), *market.shape), _dtype(drawn, name))
        for place, series in enumerate(drawn):
            columns[name][place] = series.pop(name)  # so that memory never holds the panel twice
    if not all(np.isfinite(columns[name]).all() for name in ("price", "quantity")):
        raise InputError(f"Prices or quantities overflow with {settings or units}. Use milder settings.")
    return frame_of({name: values.ravel() for name, values in columns.items()})


def _dtype(drawn: list[Series], name: str) -> np.dtype:
    return np.result_type(*(np.asarray(series[name]).dtype for series in drawn))


def _stream(seed: int, part: Part, unit: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(part), unit)))


@dataclass(frozen=True)
class _Design:
    """One unit before its shock. `price` is relative to the reference price."""

    series: Series
    price: Floats
    expected_log_quantity: Floats


_latest: dict[bytes, tuple[Economy, list[_Design]]] = {}


def _design_of(market: Market, products: list[Unit], seeds: Seeds) -> tuple[Economy, Iterable[_Design]]:
    """The latest design is kept for its next shock, if it is small."""
    income_seed = seeds.shock if market.income_stream == "shock" else seeds.design
    is_small = len(products) * market.n_regions * market.n_weeks <= MOST_ROWS_KEPT
    key = _key_of(market, products, seeds.design, seeds.price, income_seed) if is_small else b""
    if kept := _latest.get(key):
        return kept
    economy = draw_economy(market, _stream(seeds.design, Part.ECONOMY), _stream(income_seed, Part.INCOME))
    designs = (_draw_unit(market, unit, number, economy, seeds) for number, unit in enumerate(products, 1))
    if not key:
        return economy, designs
    _latest.clear()
    _latest[key] = kept = economy, list(designs)
    return kept


def _key_of(*settings: Any) -> bytes:
    """The settings and the generator's constants; nothing if a user has replaced one of its functions."""
    parts = [*vars(demand).items(), *vars(prices).items(), ("draw_economy", draw_economy)]
    homes = (getattr(part, "__globals__", {}) for name, part in parts if name.islower() and callable(part))
    if all(home.get("__package__") == __package__ for home in homes):
        with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
            return pickle.dumps((settings, [part for name, part in parts if name.isupper()]))
    return b""


def _with_shock(design: _Design, market: Market, economy: Economy, seed: int) -> Series:
    rng = _stream(seed, Part.SHOCK, design.series["unit"])
    shock = market.shock_sd * rng.standard_normal(market.shape)
    quantity = np.exp(design.expected_log_quantity + shock)
    sell_in = demand.draw_sell_in(market, economy, design.price, quantity, rng)
    return design.series | {"quantity": quantity, "sell_in": sell_in, "shock": shock}


def _draw_unit(market: Market, unit: Unit, number: int, economy: Economy, seeds: Seeds) -> _Design:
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
    nominal = market.reference_price * economy.inflation / 100
    series = {  # in the panel's order, with None for what the shock decides
        "unit": number,
        "brand": unit.brand,
        "category": unit.category,
        "region": np.arange(1, market.n_regions + 1)[:, None],
        "week": economy.calendar.mondays,
        "price": price * nominal,
        "quantity": None,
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
        "sell_in": None,
        "log_income": economy.log_income,
        "shock": None,
        "pass_through": realised[:, None],
        "true_elasticity": demand.elasticity_by_week(market, unit) * realised.mean() + 0.0,
    }
    return _Design(series, price, expected)

"""Stress worlds: a market with one thing changed, to find where an interval breaks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from pricinglib.arrays import Floats
from pricinglib.errors import check_choice, check_whole
from pricinglib.simulation.scenario import Scenario
from pricinglib.simulation.simulate import simulate

ZONES = 3


@dataclass(frozen=True)
class World:
    """Generator settings, and a change made to the panel that they give."""

    description: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    change: Callable[[pd.DataFrame, Generator], pd.DataFrame] | None = None


def simulate_world(name: str, seed: int, scenario: Scenario | None = None) -> pd.DataFrame:
    """One unit's panel from one of `WORLDS`. The design and the shock both follow from `seed`.

    The world changes `scenario`, or the paper's market if there is none.
    """
    world = WORLDS[check_choice("world", name, WORLDS)]
    panel = simulate(check_whole("seed", seed), seed, **(scenario or Scenario()).but(**world.settings))
    return world.change(panel, np.random.default_rng(seed)) if world.change else panel


def _table(panel: pd.DataFrame, name: str) -> Floats:
    return panel[name].to_numpy().reshape(-1, panel["week"].nunique())


def _with_shock(panel: pd.DataFrame, shock: Floats) -> pd.DataFrame:
    new = shock.ravel()
    return panel.assign(quantity=panel["quantity"] * np.exp(new - panel["shock"]), shock=new)


def _autocorrelated(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    shock = _table(panel, "shock").copy()
    shock[:, 0] /= np.sqrt(1 - 0.7**2)
    for week in range(1, shock.shape[1]):
        shock[:, week] += 0.7 * shock[:, week - 1]
    return _with_shock(panel, shock)


def _heavy_tailed(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    shock = _table(panel, "shock")
    return _with_shock(panel, shock / np.sqrt(rng.chisquare(3, shock.shape) / 3))


def _level_shifts(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    shock = _table(panel, "shock")
    shifts = rng.normal(0, 0.2, shock.shape) * (rng.random(shock.shape) < 2 / shock.shape[1])
    return _with_shock(panel, shock + shifts.cumsum(axis=1))


def _unequal_noise(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    shock = _table(panel, "shock")
    return _with_shock(panel, shock * np.geomspace(0.5, 4, len(shock))[:, None])


def _missing_cells(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    kept = rng.random(_table(panel, "shock").shape) > 0.15
    weeks = kept.shape[1]
    kept[0, : weeks // 3] = False
    kept[:, 7 * weeks // 12 :][:, :8] = False
    return panel[kept.ravel()].reset_index(drop=True)


def _zones(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    """Give each region the price of its zone's first, and add a shock that the zone shares."""
    price, shock = _table(panel, "price"), _table(panel, "shock")
    zone = np.arange(len(price)) % ZONES
    local = rng.normal(0, [[[0.03]], [[0.01]]], (2, ZONES, price.shape[1]))
    panel = _repriced(panel, price[zone] / price)
    return _with_shock(panel, shock + (local[0] + local[1].cumsum(axis=1))[zone])


def _responsive_prices(panel: pd.DataFrame, rng: Generator) -> pd.DataFrame:
    return _repriced(panel, np.exp(0.2 * _table(panel, "shock")))


def _repriced(panel: pd.DataFrame, factor: Floats) -> pd.DataFrame:
    """Multiply the list price; the shelf price and the quantity follow."""
    factor = factor.ravel()
    return panel.assign(
        price=panel["price"] * factor,
        real_price=panel["real_price"] * factor,
        shelf_price=panel["shelf_price"] * factor ** panel["pass_through"],
        quantity=panel["quantity"] * factor ** panel["true_elasticity"],
    )


WORLDS = {
    "baseline": World("The baseline: this chapter's market"),
    "shared_path": World("One price path for all regions", {"shared_path": True}),
    "zones": World(
        "Twelve regions on three paths, with shocks shared by zone",
        {"n_regions": 12, "shared_path": False},
        _zones,
    ),
    "single_series": World("One region", {"n_regions": 1}),
    "two_moves": World("Two price moves a path", {"n_moves": 2}),
    "one_year": World("52 weeks, with four moves a path", {"n_weeks": 52, "n_moves": 4}),
    "autocorrelated": World("70% of each shock carries into the next week", change=_autocorrelated),
    "heavy_tails": World("Shocks from Student's t with 3 degrees of freedom", change=_heavy_tailed),
    "level_shifts": World("Demand jumps by about 20%, twice a region on average", change=_level_shifts),
    "unequal_noise": World("Shocks eight times as large in one region as in another", change=_unequal_noise),
    "missing_cells": World(
        "15% of cells lost, a region opens late, eight weeks absent", change=_missing_cells
    ),
    "weak": World("Weak regime: two moves of under 1%", {"regime": "weak"}),
    "confounded": World("Confounded regime: moves fall on promotions", {"regime": "confounded"}),
    "collinear": World("Collinear regime: the price follows the competitor's", {"regime": "collinear"}),
    "round_point": World("Round-point regime: the shelf price ignores the list", {"regime": "round_point"}),
    "state_dependent": World("Pass-through depends on the shop's margin", {"state_dependence": 0.4}),
    "responsive_prices": World("The price rises 1% when demand is 5% high", change=_responsive_prices),
}

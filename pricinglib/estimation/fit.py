"""A slope fitted to residuals, with the eight intervals of the paper's Table 2 and one more."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import InputError, NotIdentifiedError, check_choice, check_number, check_whole
from pricinglib.estimation.reporting import OwnInterval, as_html, own_interval, summary_row
from pricinglib.inference import bootstrap, sandwich
from pricinglib.inference.interval import AGGREGATES, Interval, Residuals, normal_interval, slope, t_interval
from pricinglib.panel import index_rows, numbers, require_columns

SANDWICHES = {
    "iid": sandwich.iid_variance,
    "cluster_week": sandwich.week_variance,
    "multiway": sandwich.multiway_variance,
}
BOOTSTRAP_DRAWS = {"block_250": 250, "block_600": 600, "block_cells": 250, "wild_cluster": 999}
INTERVALS = (*SANDWICHES, "newey_west", *BOOTSTRAP_DRAWS)  # the paper's eight
ALL_INTERVALS = (*INTERVALS, "cluster_region")
UNKNOWN_CONTROLS = ("those behind the residuals",)


@dataclass(frozen=True, eq=False)
class Fit:
    """An elasticity, the residuals behind it, and the `method` and `controls` that made them."""

    elasticity: float
    aggregate: str
    seed: int = field(repr=False)
    arrays: Residuals = field(repr=False)
    method: str = field(default="residuals", repr=False)
    controls: tuple[str, ...] = field(default=UNKNOWN_CONTROLS, repr=False)

    @classmethod
    def of(cls, arrays: Residuals, aggregate: str, seed: int) -> "Fit":
        if not arrays.squares.sum() > 0:
            raise NotIdentifiedError("Every price residual is zero. Supply data in which the price moves.")
        return cls(slope(arrays, check_choice("aggregate", aggregate, AGGREGATES)), aggregate, seed, arrays)

    def with_aggregate(self, aggregate: str) -> "Fit":
        """The same residuals, combined over folds by "median", "pooled" or "mean"."""
        return replace(Fit.of(self.arrays, aggregate, self.seed), method=self.method, controls=self.controls)

    @property
    def residuals(self) -> pd.DataFrame:
        """The residuals as `from_residuals` takes them. Regions and weeks are counted from 0."""
        return pd.DataFrame(
            {
                "region": self.arrays.region,
                "week": self.arrays.period - self.arrays.period[0],
                "fold": self.arrays.fold,
                "price_residual": self.arrays.price,
                "quantity_residual": self.arrays.quantity,
            }
        )

    def interval(
        self,
        method: str | OwnInterval = "block_250",
        *,
        level: float = 0.95,
        lag: int | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Interval:
        """One of `ALL_INTERVALS`, or your own `function(fit, level)`, which returns (lower, upper).

        `lag` is for "newey_west"; `draws` and `seed` are for the bootstraps.

        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "sieve")
        >>> fit.interval("cluster_region").width > fit.interval("iid").width
        True
        >>> def half_either_way(fit, level):
        ...     return fit.elasticity - 0.5, fit.elasticity + 0.5
        >>> round(fit.interval(half_either_way).width, 2)
        1.0
        """
        if not callable(method):
            check_choice("interval", method, ALL_INTERVALS)
        check_number("level", level, 0.01, 0.9999)
        if lag is not None and method != "newey_west":
            raise InputError(f"lag applies to 'newey_west', not to {method!r}. Leave it out.")
        if draws is not None and method not in BOOTSTRAP_DRAWS:
            raise InputError(f"draws applies to the bootstraps, not to {method!r}. Leave it out.")
        if callable(method):
            return own_interval(method, self, level)
        if method == "cluster_region":
            se = sandwich.region_variance(self.arrays, self.elasticity) ** 0.5
            return t_interval(self.elasticity, se, self.arrays.n_regions - 1, level)
        if self.arrays.period[0] == self.arrays.period[-1] and method != "iid":
            raise NotIdentifiedError(f"{method!r} needs more than one week. Supply a longer panel.")
        if method in SANDWICHES:
            return normal_interval(self.elasticity, SANDWICHES[method](self.arrays, self.elasticity), level)
        if method == "newey_west":
            lag = None if lag is None else check_whole("lag", lag)
            variance = sandwich.newey_west_variance(self.arrays, self.elasticity, lag)
            return normal_interval(self.elasticity, variance, level)
        draws = BOOTSTRAP_DRAWS[method] if draws is None else check_whole("draws", draws, 20)
        rng = np.random.default_rng(self.seed if seed is None else check_whole("seed", seed))
        if method == "wild_cluster":
            return bootstrap.wild_interval(self.arrays, self.elasticity, draws, rng, level)
        slopes = bootstrap.block_slopes(self.arrays, self.aggregate, draws, rng, method == "block_cells")
        return bootstrap.percentile_interval(slopes, level)

    def summary(
        self, interval: str | OwnInterval = "block_250", *, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """One row: method, elasticity, interval, level, lower, upper, se and controls.

        The arguments are those of `interval`. `pd.concat` makes one table of several fits.

        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "sieve", controls=["promo"], region_effects=True)
        >>> fit.summary("multiway").loc[0, "controls"]
        'promo, time trend, week of year, region effects'
        """
        found = self.interval(interval, level=level, **options)
        return summary_row(self.method, self.elasticity, interval, level, found, self.controls)

    def _repr_html_(self) -> str:
        return as_html(self)


def from_residuals(frame: pd.DataFrame) -> Fit:
    """The pooled slope of any tool's residuals: columns region, week, price_residual, quantity_residual."""
    require_columns(frame, ["region", "week", "price_residual", "quantity_residual"])
    region, period, _, order = index_rows(frame)
    price, quantity = numbers(frame, "price_residual")[order], numbers(frame, "quantity_residual")[order]
    if len(frame) < 2:
        raise NotIdentifiedError("One row fits any slope exactly. Supply more rows.")
    return Fit.of(
        Residuals(region[order], period[order], np.zeros_like(region), price, quantity), "pooled", 0
    )


def pool(fits: Sequence[Fit]) -> Fit:
    """One pooled slope for several units. Its bootstraps draw each week jointly over the units.

    Regions are matched by their place in sorted order, which matters only when clustering by region.
    """
    fits = list(fits)
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError("pool takes a list of cross-fitted estimates. For any others, use paule_mandel.")
    region, period, price, quantity = (
        np.concatenate([getattr(fit.arrays, name) for fit in fits])
        for name in ("region", "period", "price", "quantity")
    )
    order = np.argsort(period, kind="stable")
    stacked = Residuals(region[order], period[order], np.zeros_like(region), price[order], quantity[order])
    methods = ", ".join(dict.fromkeys(fit.method for fit in fits))
    controls = tuple(dict.fromkeys(name for fit in fits for name in fit.controls))
    return replace(Fit.of(stacked, "pooled", fits[0].seed), method=f"pool of {methods}", controls=controls)

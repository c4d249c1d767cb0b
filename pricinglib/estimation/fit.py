"""A slope fitted to residuals, with the eight intervals of the paper's Table 2 and one more."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pricinglib.errors import (
    InputError,
    NotIdentifiedError,
    check_choice,
    check_number,
    check_size,
    check_whole,
    warn,
)
from pricinglib.estimation.identification import check_residuals
from pricinglib.inference import bootstrap, sandwich
from pricinglib.inference.interval import AGGREGATES, Interval, Residuals, normal_interval, slope, t_interval
from pricinglib.inference.reporting import OwnInterval, as_html, own_interval, summary_row
from pricinglib.panel import index_rows, numbers, require_columns

SANDWICHES = {
    "iid": sandwich.iid_variance,
    "cluster_week": sandwich.week_variance,
    "multiway": sandwich.multiway_variance,
}
BOOTSTRAP_DRAWS = {"block_250": 250, "block_600": 600, "block_cells": 250, "wild_cluster": 999}
INTERVALS = (*SANDWICHES, "newey_west", *BOOTSTRAP_DRAWS)  # the paper's eight
ALL_INTERVALS = (*INTERVALS, "cluster_region")
CLUSTERS = {"iid": (), "multiway": ("week", "region"), "cluster_region": ("region",)}  # the rest: weeks
FEW_CLUSTERS = 5
MOST_DRAWS, MOST_WEEKS_DRAWN, MOST_ROWS_DRAWN = 1_000_000, 60_000_000, 10**10
UNKNOWN_CONTROLS = ("those behind the residuals",)


@dataclass(frozen=True, eq=False)
class Fit:
    """An elasticity, the residuals behind it, and the `method` and `controls` that made them.

    `usual_interval` and `lag` are what `interval` takes by default.
    """

    elasticity: float
    aggregate: str
    seed: int = field(repr=False)
    arrays: Residuals = field(repr=False)
    method: str = field(default="residuals", repr=False)
    controls: tuple[str, ...] = field(default=UNKNOWN_CONTROLS, repr=False)
    usual_interval: str = field(default="block_250", repr=False)
    lag: int | None = field(default=None, repr=False)

    @classmethod
    def of(cls, arrays: Residuals, aggregate: str, seed: int) -> "Fit":
        if not arrays.squares.sum() > 0:
            raise NotIdentifiedError("Every price residual is zero. Supply data in which the price moves.")
        return cls(slope(arrays, check_choice("aggregate", aggregate, AGGREGATES)), aggregate, seed, arrays)

    def with_aggregate(self, aggregate: str) -> "Fit":
        """Combine the same residuals over folds in another way.

        Parameters
        ----------
        aggregate : {"median", "pooled", "mean"}
            The median or the mean of the folds' slopes, or one slope for all rows.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import pricinglib as pl
        >>> pl.estimate(pl.simulate(1, 2), "sieve").with_aggregate("pooled").aggregate
        'pooled'
        """
        return replace(self, elasticity=Fit.of(self.arrays, aggregate, 0).elasticity, aggregate=aggregate)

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
        method: str | OwnInterval | None = None,
        *,
        level: float = 0.95,
        lag: int | None = None,
        draws: int | None = None,
        seed: int | None = None,
    ) -> Interval:
        """A confidence interval for the elasticity, which takes the price history as fixed.

        Parameters
        ----------
        method : str or callable, optional
            One of `ALL_INTERVALS`, or your own `function(fit, level)`, which returns (lower, upper). The
            default is the method's usual one: "block_250" for a learner, "iid" for "dml2", "newey_west"
            for "differences", and "cluster_region" for "fixed_effects" and "two_way".
        level : float
            The confidence level.
        lag : int, optional
            The longest lag of "newey_west".
        draws, seed : int, optional
            The size and the seed of a bootstrap.

        Returns
        -------
        Interval
            With `lower`, `upper`, `se`, `width` and `covers(value)`.

        References
        ----------
        Künsch, H. R. (1989). The jackknife and the bootstrap for general stationary observations.
        *The Annals of Statistics* 17.

        Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity and
        autocorrelation consistent covariance matrix. *Econometrica* 55.

        Cameron, A. C., Gelbach, J. B. and Miller, D. L. (2011). Robust inference with multiway clustering.
        *Journal of Business & Economic Statistics* 29.

        Examples
        --------
        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "sieve")
        >>> fit.interval("cluster_region").width > fit.interval("iid").width
        True
        >>> def half_either_way(fit, level):
        ...     return fit.elasticity - 0.5, fit.elasticity + 0.5
        >>> round(fit.interval(half_either_way).width, 2)
        1.0
        """
        method = self.usual_interval if method is None else method
        if not callable(method):
            check_choice("interval", method, ALL_INTERVALS)
        check_number("level", level, 0.01, 0.9999)
        if lag is not None and method != "newey_west":
            raise InputError(f"lag applies to 'newey_west', not to {method!r}. Leave it out.")
        if draws is not None and method not in BOOTSTRAP_DRAWS:
            raise InputError(f"draws applies to the bootstraps, not to {method!r}. Leave it out.")
        if callable(method):
            return own_interval(method, self, level)
        self._check_clusters(method)
        if method in BOOTSTRAP_DRAWS:
            found = self._bootstrap(method, level, draws, self.seed if seed is None else seed)
        elif method == "cluster_region":
            se = sandwich.region_variance(self.arrays, self.elasticity) ** 0.5
            found = t_interval(self.elasticity, se, self.arrays.n_regions - 1, level)
        elif method == "newey_west":
            lag = self.lag if lag is None else check_whole("lag", lag)
            variance = sandwich.newey_west_variance(self.arrays, self.elasticity, lag)
            found = normal_interval(self.elasticity, variance, level)
        else:
            found = normal_interval(self.elasticity, SANDWICHES[method](self.arrays, self.elasticity), level)
        if found.width <= 1e-10 * abs(self.elasticity):
            warn(
                f"The {method!r} interval has no width, which real sales never justify. Check that the "
                "quantity was not computed from the price, and that regions are not copies of each other."
            )
        return found

    def _check_clusters(self, method: str) -> None:
        """An interval learns of noise by comparing clusters, and only those with price variation count."""
        size = np.abs(self.arrays.price)
        moves = size > 1e-9 * size.max()
        for name in CLUSTERS.get(method, ("week",)):
            count = np.count_nonzero(np.bincount(getattr(self.arrays, name)[moves]))
            if count < 2:
                raise NotIdentifiedError(
                    f"{method!r} needs two {name}s or more with price variation. "
                    f"Supply more than one {name}, or choose another interval."
                )
            if count == 2 and method == "cluster_region" and "period effects" in self.controls:
                raise NotIdentifiedError(
                    "With a level for each period, two regions make one comparison, which cannot show its "
                    "own error. Supply three regions or more, or choose another interval."
                )
            if count < FEW_CLUSTERS and method != "cluster_region":  # its t quantile allows for that
                remedy = "Use 'cluster_region'." if name == "region" else "Supply a longer panel."
                warn(f"{method!r} rests on only {count} {name}s, so it is likely to be too narrow. {remedy}")

    def _bootstrap(self, method: str, level: float, draws: int | None, seed: int) -> Interval:
        draws = BOOTSTRAP_DRAWS[method] if draws is None else check_whole("draws", draws, 20, MOST_DRAWS)
        weeks = int(self.arrays.period[-1] - self.arrays.period[0]) + 1
        check_size("resampled weeks", draws * weeks, MOST_WEEKS_DRAWN, "Ask for fewer draws.")
        if method == "block_cells":
            check_size(
                "resampled rows", draws * len(self.arrays.price), MOST_ROWS_DRAWN, "Ask for fewer draws."
            )
        rng = np.random.default_rng(check_whole("seed", seed))
        if method == "wild_cluster":
            return bootstrap.wild_interval(self.arrays, self.elasticity, draws, rng, level)
        slopes = bootstrap.block_slopes(self.arrays, self.aggregate, draws, rng, method == "block_cells")
        return bootstrap.percentile_interval(slopes, level)

    def summary(
        self, interval: str | OwnInterval | None = None, *, level: float = 0.95, **options: Any
    ) -> pd.DataFrame:
        """The fit and one of its intervals, as a table of one row.

        Parameters
        ----------
        interval, level, **options
            The arguments of `Fit.interval`.

        Returns
        -------
        pandas.DataFrame
            The columns are method, elasticity, interval, level, lower, upper, se and controls.
            `pd.concat` makes one table of several fits.

        Examples
        --------
        >>> import pricinglib as pl
        >>> fit = pl.estimate(pl.simulate(1, 2), "sieve", controls=["promo"], region_effects=True)
        >>> fit.summary("multiway").loc[0, "controls"]
        'promo, time trend, week of year, region effects'
        """
        interval = self.usual_interval if interval is None else interval
        found = self.interval(interval, level=level, **options)
        return summary_row(self.method, self.elasticity, interval, level, found, self.controls)

    def _repr_html_(self) -> str:
        return as_html(self)


def from_residuals(frame: pd.DataFrame) -> Fit:
    """Make a fit from another tool's residuals, so that it has all of our intervals.

    Parameters
    ----------
    frame : pandas.DataFrame
        The columns are region, week, price_residual and quantity_residual.

    Returns
    -------
    Fit
        The pooled slope of the quantity residual on the price residual.

    References
    ----------
    Robinson, P. M. (1988). Root-N-consistent semiparametric regression. *Econometrica* 56.

    Examples
    --------
    >>> import pandas as pd, pricinglib as pl
    >>> rows = {"price_residual": [0.1, -0.1, 0.2, -0.2], "quantity_residual": [-0.1, 0.3, -0.5, 0.3]}
    >>> fit = pl.from_residuals(pd.DataFrame({"region": "north", "week": [1, 2, 3, 4], **rows}))
    >>> round(fit.elasticity, 2)
    -2.0
    """
    require_columns(frame, ["region", "week", "price_residual", "quantity_residual"])
    region, (period, _, _), order = index_rows(frame)
    price, quantity = numbers(frame, "price_residual")[order], numbers(frame, "quantity_residual")[order]
    if len(frame) < 2:
        raise NotIdentifiedError("One row fits any slope exactly. Supply more rows.")
    residuals = Residuals(region[order], period[order], np.zeros_like(region), price, quantity)
    check_residuals(residuals)
    return Fit.of(residuals, "pooled", 0)


def pool(fits: Sequence[Fit]) -> Fit:
    """Stack several units' residuals, and fit one slope to them all.

    Parameters
    ----------
    fits : list of Fit
        Regions are matched by their place in sorted order, which matters only when clustering by region.

    Returns
    -------
    Fit
        Its bootstraps draw each week jointly over the units.

    References
    ----------
    Cadahia Delgado, P. *Across-Design Uncertainty in Short Pricing Panels*, on aggregation.

    Examples
    --------
    >>> import pricinglib as pl
    >>> fits = [pl.estimate(rows, "sieve") for _, rows in pl.simulate(1, 2, units=4).groupby("unit")]
    >>> pl.pool(fits).interval("iid").width < min(fit.interval("iid").width for fit in fits)
    True
    """
    fits = list(fits) if isinstance(fits, Iterable) else []
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise InputError(
            "pool takes a list of the fits of learners or of regressions. For any others, use paule_mandel."
        )
    region, period, price, quantity = (
        np.concatenate([getattr(fit.arrays, name) for fit in fits])
        for name in ("region", "period", "price", "quantity")
    )
    order = np.argsort(period, kind="stable")
    stacked = Residuals(region[order], period[order], np.zeros_like(region), price[order], quantity[order])
    methods = ", ".join(dict.fromkeys(fit.method for fit in fits))
    controls = tuple(dict.fromkeys(name for fit in fits for name in fit.controls))
    return replace(Fit.of(stacked, "pooled", fits[0].seed), method=f"pool of {methods}", controls=controls)

"""Sandwich variances of a residual-on-residual slope: the meat over the squared sum of price residuals."""

import numpy as np

from pricinglib.arrays import Floats, Ints, sum_by
from pricinglib.errors import NotIdentifiedError, warn
from pricinglib.inference.interval import Residuals


def iid_variance(residuals: Residuals, estimate: float) -> float:
    """White's HC0."""
    return _sandwich(residuals, np.sum(residuals.scores(estimate) ** 2))


def week_variance(residuals: Residuals, estimate: float) -> float:
    return _sandwich(residuals, _cluster_meat(residuals.scores(estimate), residuals.week, "week"))


def region_variance(residuals: Residuals, estimate: float) -> float:
    return _sandwich(residuals, _cluster_meat(residuals.scores(estimate), residuals.region, "region"))


def multiway_variance(residuals: Residuals, estimate: float) -> float:
    """V(week) + V(region) - V(cell), after Cameron, Gelbach and Miller (2011)."""
    scores = residuals.scores(estimate)
    week = _cluster_meat(scores, residuals.week, "week")
    region = _cluster_meat(scores, residuals.region, "region")
    cell = _cluster_meat(scores, residuals.week * (residuals.region.max() + 1) + residuals.region, "cell")
    if week + region > cell:
        return _sandwich(residuals, week + region - cell)
    warn(
        "The two-way variance is negative, so the larger one-way variance is used. "
        "There are too few regions or weeks to cluster on both."
    )
    return _sandwich(residuals, max(week, region))


def default_lag(n_weeks: int) -> int:
    return int(4 * (n_weeks / 100) ** (2 / 9))


def newey_west_variance(residuals: Residuals, estimate: float, lag: int | None = None) -> float:
    """Bartlett weights on weekly score sums. Lags follow the calendar, so a missing week counts as zero."""
    weekly = sum_by(residuals.period - residuals.period[0], residuals.scores(estimate))
    if lag is None:
        lag = default_lag(residuals.week[-1] + 1)
    lags = range(1, min(lag, len(weekly) - 1) + 1)
    carried = sum((1 - k / (lag + 1)) * (weekly[k:] @ weekly[:-k]) for k in lags)
    return _sandwich(residuals, float(weekly @ weekly + 2 * carried))


def _cluster_meat(scores: Floats, cluster: Ints, name: str) -> float:
    """G / (G - 1) times the sum of squared cluster scores."""
    n_clusters = np.count_nonzero(np.bincount(cluster))
    if n_clusters < 2:
        raise NotIdentifiedError(f"Clustering by {name} needs two {name}s or more. Choose another interval.")
    return float(n_clusters / (n_clusters - 1) * np.sum(sum_by(cluster, scores) ** 2))


def _sandwich(residuals: Residuals, meat: float) -> float:
    return float(meat / residuals.squares.sum() ** 2)

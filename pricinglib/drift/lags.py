"""A price's recent past in a few terms, so that one slope can be the response over many periods."""

from typing import Any

import numpy as np
import scipy

from pricinglib.arrays import Floats
from pricinglib.periods import WEEKS_A_YEAR

WINDOW_ENDS = (1, 4, 12, 26)
QUARTER_WEEKS = 12


def default_horizon(a_year: float) -> int:
    """About a quarter of a year, in periods of which `a_year` make a year, and at least one.

    >>> [default_horizon(periods) for periods in (52, 12, 4, 1)]
    [12, 3, 1, 1]
    """
    return max(1, round(QUARTER_WEEKS * a_year / WEEKS_A_YEAR))


def lag_windows(horizon: int) -> list[tuple[int, int]]:
    """The first and last lag of each window, up to `horizon`.

    >>> lag_windows(12)
    [(1, 1), (2, 4), (5, 12)]
    """
    ends = [end for end in WINDOW_ENDS if end < horizon]
    if horizon:
        ends.append(horizon)
    return [(before + 1, end) for before, end in zip([0, *ends], ends, strict=False)]


def lag_terms(series: Floats, horizon: int) -> Floats:
    """For each window, the mean of the series over those lags less its current value: (windows, *shape).

    The last axis is the calendar, without gaps. Before its start a series is taken to have had its first
    value. Every term is zero once a series has stood still for `horizon` periods, so with them among the
    controls the slope on the series is its response summed over lags 0 to `horizon`.

    >>> lag_terms(np.array([0.0, 1, 1, 1]), 2)
    array([[ 0., -1.,  0.,  0.],
           [ 0., -1., -1.,  0.]])
    """
    periods, moved = series.shape[-1], series - series[..., :1]
    sums = np.concatenate([np.zeros((*series.shape[:-1], horizon + 1)), moved.cumsum(axis=-1)], axis=-1)
    terms = np.empty((len(windows := lag_windows(horizon)), *series.shape))
    for term, (first, last) in zip(terms, windows, strict=True):
        newest, oldest = horizon + 1 - first, horizon - last
        total = sums[..., newest : newest + periods] - sums[..., oldest : oldest + periods]
        term[...] = total / (last - first + 1) - moved
    return terms


def less_lag_terms(slopes: Floats, horizon: int, periods: int) -> Any:
    """The banded matrix that takes from a series its `lag_terms`, each times its slope.

    >>> less_lag_terms(np.array([1.0, 2.0]), 2, 4) @ np.array([0.0, 1, 1, 1])
    array([0., 4., 3., 1.])
    """
    weights = [1 + slopes.sum()]
    for slope, (first, last) in zip(slopes, lag_windows(horizon), strict=True):
        weights += [-slope / (last - first + 1)] * (last - first + 1)
    now, lag = np.divmod(np.arange(periods * (horizon + 1)), horizon + 1)
    return scipy.sparse.csr_array(
        (np.array(weights)[lag], (now, np.maximum(now - lag, 0))), (periods, periods)
    )

"""The regular price, and the moves of any price. Prices are regions by periods, with NaN in a gap."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pricinglib.panel import Floats, Ints

STILL = 1e-9  # a smaller change in log price is rounding error


def carried(price: Floats) -> Floats:
    """Each gap filled with the region's last known price, where it has one."""
    latest = np.maximum.accumulate(np.where(np.isnan(price), 0, np.arange(price.shape[-1])), axis=-1)
    return np.take_along_axis(price, latest, axis=-1)


def carried_both_ways(price: Floats) -> Floats:
    """The same, and before a region's first known price, that one."""
    return carried(carried(price)[:, ::-1])[:, ::-1]


def median_price(price: Floats, neighbours: int = 4, mirrored: bool = False) -> Floats:
    """The median of each known price and its `neighbours` on either side, which skips brief cuts.

    At either end the window is cut short, or filled with the series `mirrored`.
    """
    regular = price.copy()
    for row in regular:
        known = np.isfinite(row)
        padded = np.pad(row[known], neighbours, "symmetric")
        if not mirrored:
            padded[:neighbours] = padded[-neighbours:] = np.nan
        windows = np.sort(sliding_window_view(padded, 2 * neighbours + 1))  # NaN goes last
        count = np.isfinite(windows).sum(axis=1, keepdims=True)
        row[known] = np.take_along_axis(windows, np.hstack([count - 1, count]) // 2, axis=1).mean(axis=1)
    return regular


def nearby_price(price: Floats, neighbours: int, commonest: bool) -> Floats:
    """The highest price within `neighbours` periods either side, or the highest of the `commonest` ones."""
    padded = np.pad(price.astype(np.float32), [(0, 0), (neighbours, neighbours)], constant_values=np.nan)
    nearby = np.array([padded[:, lag : lag + price.shape[1]] for lag in range(2 * neighbours + 1)])
    if commonest:
        votes = np.array([(nearby == candidate).sum(axis=0, dtype=np.int8) for candidate in nearby])
        nearby = np.where(votes == votes.max(axis=0), nearby, np.nan)
    return np.where(np.isnan(price), np.nan, np.fmax.reduce(nearby, axis=0)).astype(float)


def move_sizes(price: Floats, smallest: float = 0.0) -> Floats:
    """Each period's absolute log change since the last known price; 0 unless above `smallest`."""
    size = np.abs(np.diff(np.log(carried(np.asarray(price))), axis=-1))
    return np.where(size > max(smallest, STILL), size, 0.0)


def count_moves(prices: Floats, smallest: float = 0.0) -> Ints:
    """The number of periods in which each series changes by more than `smallest` in logs."""
    return np.count_nonzero(move_sizes(prices, smallest), axis=-1)

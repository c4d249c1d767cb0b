"""The regular price, and the moves of any price. Prices are regions by periods, with NaN in a gap."""

import numpy as np

from pricinglib.arrays import Floats, Ints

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
    known, regular = np.isfinite(price), price.copy()
    counts = known.sum(axis=1)
    ends = np.cumsum(counts)
    # The known prices of all regions in one row, each region's between margins of its own.
    region = np.repeat(np.arange(len(price)), (counts + 2 * neighbours) * (counts > 0))
    place = np.arange(len(region)) - np.searchsorted(region, region) - neighbours
    count, is_own = counts[region], (place >= 0) & (place < counts[region])
    folded = place % (2 * count)
    padded = price[known][ends[region] - count + np.minimum(folded, 2 * count - 1 - folded)]
    padded[~is_own & (not mirrored)] = np.nan
    windows = padded[np.flatnonzero(is_own)[:, None] + np.arange(-neighbours, neighbours + 1)]
    windows.sort()  # NaN goes last
    size, rows = np.count_nonzero(np.isfinite(windows), axis=1), np.arange(len(windows))
    regular[known] = (windows[rows, (size - 1) // 2] + windows[rows, size // 2]) / 2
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

"""How much a price moves, and how slowly a residual does. Series are rows of a (regions, weeks) array."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pricinglib.arrays import Floats
from pricinglib.diagnostics.moves import count_moves
from pricinglib.errors import InputError
from pricinglib.panel import index_rows, numbers, require_columns

MIN_VARIATION = 0.03
MIN_MOVES = 4


def series_of(frame: pd.DataFrame, column: str) -> Floats:
    """A column of one unit's balanced panel, with a row per region and a column per week."""
    require_columns(frame, ["region", "week", column])
    region, (period, _, _), order = index_rows(frame)
    n_regions = region.max() + 1
    if len(frame) != n_regions * (np.ptp(period) + 1):
        raise InputError("Some regions lack some weeks. This diagnostic needs a balanced panel.")
    return numbers(frame, column)[order].reshape(-1, n_regions).T


def passes_filter(
    prices: Floats, min_variation: float = MIN_VARIATION, min_moves: int = MIN_MOVES, smallest: float = 0.0
) -> NDArray[np.bool_]:
    """The paper's screen for each series: a large enough coefficient of variation, and enough moves."""
    variation = np.nanstd(prices, axis=-1) / np.nanmean(prices, axis=-1)
    return (variation > min_variation) & (count_moves(prices, smallest) >= min_moves)


def slow_waves(n_weeks: int) -> int:
    """How many of a periodogram's waves count as slow."""
    return max(2, (n_weeks // 2 + 1) // 20) - 1


def low_frequency_share(residuals: Floats) -> float:
    """The share of a demeaned series' periodogram in its lowest twentieth of bins, averaged over series."""
    power = np.abs(np.fft.rfft(residuals - residuals.mean(axis=-1, keepdims=True), axis=-1)) ** 2
    lowest = 1 + slow_waves(residuals.shape[-1])  # the first bin is the mean, and holds nothing
    return float(np.mean(power[..., :lowest].sum(axis=-1) / power.sum(axis=-1)))

"""How a column is rounded. Prices are in cents and units are whole, but their logs are neither."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricinglib.arrays import Floats

CENT = 0.01
LARGEST_LOG = 20  # that of half a billion


def grain(values: ArrayLike) -> float:
    """The power of ten, 1 at most, to which the values are rounded; 0 if they are not."""
    known = pd.unique(np.asarray(values, dtype=float))
    known = known[~np.isnan(known)]
    for digits in range(7):
        if np.all(np.abs(known - known.round(digits)) <= 1e-9 + 1e-12 * np.abs(known)):
            return 10.0**-digits
    return 0.0


def are_small_and_unrounded(values: Floats) -> bool:
    """Whether all are below 15 and most have more than three decimals, as logs usually do."""
    return bool(values.max() < 15 and np.mean(np.abs(values - values.round(3)) > 1e-9) > 0.8)


def are_logs_of_round_numbers(values: Floats, step: float) -> bool:
    """Whether the values are natural, decimal or binary logarithms of multiples of `step`."""
    if len(values) == 0 or np.abs(values).max() >= LARGEST_LOG:
        return False
    distinct = np.unique(values)[:2000]
    if len(distinct) < 4 or (rounding := grain(distinct)) >= 0.01:
        return False
    error = max(rounding, 2e-7 * np.abs(distinct).max()) / 2  # at least that of single precision
    for base in (np.e, 10, 2):
        levels = base**distinct
        slack = levels * np.log(base) * error
        sharp = slack < step / 4  # any other level could lie near a multiple by chance
        fits = sharp & (np.abs(levels - step * np.round(levels / step)) <= slack)
        log_chance = np.log(2 * slack[fits] / step).sum()
        if fits.sum() > 0.95 * sharp.sum() and log_chance < -20 and np.ptp(levels[sharp]) > 2 * step:
            return True
    return False

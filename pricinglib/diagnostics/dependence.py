"""How far series move together, and how many independent ones they are worth."""

import numpy as np
from numpy.typing import NDArray

from pricinglib.arrays import Floats

MIN_OVERLAP = 12


def pairwise_correlation(series: Floats) -> Floats:
    """The correlation of each two rows, over the columns in which neither is NaN.

    It is NaN for a pair that shares under `MIN_OVERLAP` columns, or in which one does not vary.
    """
    seen = np.isfinite(series).astype(float)
    values = np.where(seen > 0, series, 0.0)
    count = seen @ seen.T
    sums, squares = values @ seen.T, values**2 @ seen.T
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = squares - sums**2 / count
        spread[spread <= 1e-10 * squares] = np.nan
        correlation = (values @ values.T - sums * sums.T / count) / np.sqrt(spread * spread.T)
    return np.where(count >= MIN_OVERLAP, np.clip(correlation, -1, 1), np.nan)


def mean_correlation(correlation: Floats, pairs: NDArray[np.bool_] | bool = True) -> float:
    """The mean of the known correlations off the diagonal, among `pairs`; NaN if there are none."""
    known = correlation[pairs & np.isfinite(correlation) & ~np.eye(len(correlation), dtype=bool)]
    return float(known.mean()) if len(known) else np.nan


def equicorrelation_count(correlation: Floats) -> float:
    """k / (1 + (k - 1) r): how many independent series would give as precise a mean as these k do.

    r is the mean correlation, taken as zero if negative so that the count never exceeds k.
    """
    k = len(correlation)
    return 1.0 if k == 1 else float(k / (1 + (k - 1) * np.maximum(mean_correlation(correlation), 0)))


def participation_ratio(correlation: Floats) -> float:
    """(sum of eigenvalues)^2 / (sum of their squares): how many directions the k series span.

    That is k^2 over the sum of the squared correlations, with an unknown one taken as zero. Chance
    correlations pull it down: k unrelated series of n weeks give about k / (1 + k / n).
    """
    k = len(correlation)
    if k > 1 and np.isnan(mean_correlation(correlation)):
        return np.nan
    return float(k**2 / (k + np.nansum(correlation[~np.eye(k, dtype=bool)] ** 2)))

"""The regular price and the count of moves, against pandas and SciPy."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from pricinglib.diagnostics.moves import count_moves, median_price

rng = np.random.default_rng(0)
FULL = rng.uniform(1, 2, (5, 30))
GAPPED = np.where(rng.random(FULL.shape) < 0.2, np.nan, FULL)


def test_the_running_median():
    np.testing.assert_array_equal(median_price(FULL, mirrored=True), median_filter(FULL, size=(1, 9)))
    for row, found in zip(GAPPED, median_price(GAPPED, neighbours=2), strict=True):
        expected = pd.Series(row).dropna().rolling(5, min_periods=1, center=True).median()
        np.testing.assert_allclose(found, expected.reindex(range(30)))


def test_moves_are_counted_across_gaps():
    for row, count in zip(GAPPED, count_moves(GAPPED, 0.2), strict=True):
        assert count == (np.log(pd.Series(row).dropna()).diff().abs() > 0.2).sum()


def test_the_running_median_of_a_series_shorter_than_its_window():
    prices = np.array([[np.nan, 3, np.nan, 1, 2], [np.nan] * 5, [np.nan, np.nan, 7, np.nan, np.nan]])
    for mirrored in (False, True):
        found = median_price(prices, mirrored=mirrored)
        np.testing.assert_array_equal(found[1:], prices[1:])
        np.testing.assert_array_equal(found[0], np.where(np.isnan(prices[0]), np.nan, 2))

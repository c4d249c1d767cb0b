"""The types of the library's arrays, and sums over their groups."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def region_table(region: Ints, column: Ints, values: Floats, regions: int = 0) -> Floats:
    """`values` as at least `regions` rows by periods, both counted from 0, with NaN in a missing cell."""
    table = np.full((max(region.max() + 1, regions), column.max() + 1), np.nan)
    table[region, column] = values
    return table


def count_distinct(ordered: Ints) -> int:
    """The number of different values in a sorted array."""
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def sum_by(group: Ints, values: Floats, n_groups: int = 0) -> Floats:
    """The sum of `values` in each group, for groups counted from 0."""
    return np.asarray(np.bincount(group, values, n_groups), dtype=float)


def without_group_means(values: Floats, group: Ints) -> Floats:
    """Subtract each group's mean from a vector, or from each column of a matrix."""
    sizes = np.maximum(np.bincount(group), 1)
    if values.ndim == 2:
        means = np.array([np.bincount(group, column) for column in values.T]).reshape(-1, len(sizes)) / sizes
        return values - means.T[group]
    return values - (sum_by(group, values) / sizes)[group]


def without_both_levels(columns: Floats, region: Ints, period: Ints) -> Floats:
    """What a regression on a level for each region and each period leaves, whichever cells are missing."""
    many, few = region, np.unique(period, return_inverse=True)[1]
    if few.max() > many.max():
        many, few = few, many
    present = np.nan_to_num(region_table(many, few, np.ones(len(few))))
    within = without_group_means(columns, many)
    # The normal equations of the fewer levels, once the others' means are out.
    crossed = np.diag(present.sum(axis=0)) - present.T @ (present / present.sum(axis=1, keepdims=True))
    totals = np.column_stack([np.bincount(few, column) for column in within.T])
    levels = np.linalg.lstsq(crossed, totals, rcond=1e-10)[0]
    return within - without_group_means(levels[few], many)

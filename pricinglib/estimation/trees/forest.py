"""Gradient boosting on arrays: bin the columns once, then grow a forest for any number of targets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricinglib.arrays import Floats, Ints
from pricinglib.estimation.trees import Settings, kernel

# The binning decides the speed. Any binning finds the best split, up to ties.
FEW_VALUES = 128
BINS_PER_ROOT_ROW = 2


@dataclass(frozen=True)
class Binned:
    source: Ints  # the original index of each column that is kept
    columns: kernel.Columns


@dataclass(frozen=True)
class Forest:
    level: float
    source: Ints
    trees: tuple[np.ndarray, ...]

    def predict(self, features: Floats) -> Floats:
        values = np.ascontiguousarray(features.T[self.source], dtype=np.float32)
        return self.level + kernel.predict_forest(values, *self.trees)


def bin_columns(features: Floats) -> Binned:
    values = np.ascontiguousarray(features.T, dtype=np.float32)
    order = np.argsort(values, axis=1, kind="stable")
    is_new = np.ones(values.shape, dtype=bool)
    ranked = np.take_along_axis(values, order, axis=1)
    is_new[:, 1:] = ranked[:, 1:] > ranked[:, :-1]
    source = np.flatnonzero(kernel.offers_new_cuts(values, order))
    source = source[np.argsort(is_new[source].sum(axis=1), kind="stable")]
    return Binned(source, _lay_out(values[source], order[source], is_new[source]))


def _lay_out(values: NDArray[np.float32], order: np.ndarray, is_new: NDArray[np.bool_]) -> kernel.Columns:
    n_columns, n_rows = values.shape
    opens_bin = is_new.copy()
    for column in np.flatnonzero(is_new.sum(axis=1) > FEW_VALUES):
        places = np.flatnonzero(is_new[column])
        band = (places * (BINS_PER_ROOT_ROW / np.sqrt(n_rows))).astype(np.int64)
        opens_bin[column, places[1:]] = band[1:] > band[:-1]
    column_of_place = np.arange(n_columns)[:, None]
    bin_of_place = np.cumsum(opens_bin).reshape(values.shape) + column_of_place  # skips the empty bins
    n_bins = bin_of_place[-1, -1] + 1
    kind = np.uint16 if kernel.LANES * n_bins < 2**16 else np.uint32  # the smaller is kinder to the cache
    offsets = np.zeros((n_rows, n_columns + -n_columns % kernel.COLUMNS_A_PASS), dtype=kind)
    offsets[order, column_of_place] = kernel.LANES * bin_of_place
    mixed = np.bincount(bin_of_place[is_new], minlength=n_bins) > 1
    return kernel.Columns(
        values=values,
        offsets=offsets.reshape(n_rows, -1, kernel.COLUMNS_A_PASS),
        order=order.ravel().astype(np.uint32),
        steps_up=np.append(is_new.ravel()[1:], True),
        first_bin=np.append(bin_of_place[:, 0] - 1, n_bins),
        bin_start=np.searchsorted(bin_of_place.ravel(), np.arange(n_bins + 1)),
        mixed=mixed,
        first_mixed=int(np.append(mixed, True).argmax()),
    )


def grow(binned: Binned, target: Floats, settings: Settings, seed: int) -> Forest:
    level = float(target.mean())
    in_bag = max(1, int(settings.subsample * len(target)))
    trees = kernel.grow_forest(
        binned.columns,
        kernel.scratch_for(binned.columns, settings.max_depth, settings.min_leaf, in_bag, seed),
        np.ascontiguousarray(target - level, dtype=float),
        settings.n_trees,
        settings.max_depth,
        settings.learning_rate,
        in_bag,
    )
    return Forest(level, binned.source, trees)

"""Gradient boosting on arrays: bin the columns once, then grow a forest for any number of targets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricinglib.estimation import kernel
from pricinglib.panel import Floats, Ints

# The binning changes the speed and never the model.
FEW_VALUES = 128
BINS_PER_ROOT_ROW = 1.5


@dataclass(frozen=True)
class Settings:
    n_trees: int
    max_depth: int
    learning_rate: float
    subsample: float


@dataclass(frozen=True)
class Columns:
    """Training columns, sorted and binned. A "place" indexes all the sorted columns laid end to end."""

    source: Ints  # the original index of each column that is kept
    values: NDArray[np.float32]  # by column and row; single precision, as scikit-learn's trees have it
    offsets: NDArray[np.uint32]  # by row and column: where its bin starts in a histogram
    order: NDArray[np.uint32]  # by place: the row
    steps_up: NDArray[np.bool_]  # by place: is the next value larger?
    first_bin: Ints  # by column
    bin_start: Ints  # by bin: its first place
    mixed: NDArray[np.bool_]  # by bin: does it hold several values?


@dataclass(frozen=True)
class Forest:
    level: float
    source: Ints
    trees: tuple[np.ndarray, ...]

    def predict(self, features: Floats) -> Floats:
        values = np.ascontiguousarray(features.T[self.source], dtype=np.float32)
        return self.level + kernel.predict_forest(values, *self.trees)


def bin_columns(features: Floats) -> Columns:
    values = np.ascontiguousarray(features.T, dtype=np.float32)
    source = _informative(values)
    values = values[source]
    n_columns, n_rows = values.shape
    order = np.argsort(values, axis=1, kind="stable")
    is_new = np.ones(values.shape, dtype=bool)
    is_new[:, 1:] = np.diff(np.take_along_axis(values, order, axis=1), axis=1) > 0
    opens_bin = is_new.copy()
    for column in np.flatnonzero(is_new.sum(axis=1) > FEW_VALUES):
        places = np.flatnonzero(is_new[column])
        band = (places * BINS_PER_ROOT_ROW / np.sqrt(n_rows)).astype(np.int64)
        opens_bin[column, places[1:]] = np.diff(band) > 0
    bin_of_place = (np.cumsum(opens_bin) - 1).reshape(values.shape)
    offsets = np.empty((n_rows, n_columns), dtype=np.uint32)
    offsets[order, np.arange(n_columns)[:, None]] = kernel.LANES * bin_of_place
    bin_start = np.flatnonzero(opens_bin)
    return Columns(
        source=source,
        values=values,
        offsets=offsets,
        order=order.ravel().astype(np.uint32),
        steps_up=np.roll(is_new.ravel(), -1),
        first_bin=np.append(bin_of_place[:, 0], len(bin_start)),
        bin_start=np.append(bin_start, values.size),
        mixed=np.add.reduceat(is_new.ravel(), bin_start, dtype=np.int64) > 1,
    )


def _informative(values: NDArray[np.float32]) -> Ints:
    """The columns that vary; the first one if none does."""
    varying = np.flatnonzero(values.min(axis=1) < values.max(axis=1))
    return varying if len(varying) else np.zeros(1, dtype=np.int64)


def grow(columns: Columns, target: Floats, settings: Settings, seed: int) -> Forest:
    level = float(target.mean())
    trees = kernel.grow_forest(
        columns.values,
        columns.offsets,
        columns.order,
        columns.steps_up,
        columns.first_bin,
        columns.bin_start,
        columns.mixed,
        np.ascontiguousarray(target - level, dtype=float),
        settings.n_trees,
        settings.max_depth,
        settings.learning_rate,
        max(1, int(settings.subsample * len(target))),
        seed,
    )
    return Forest(level, columns.source, trees)

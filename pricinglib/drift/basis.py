"""The coordinates in which each region's series is held: its periods, or waves."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal

from pricinglib.arrays import Floats, Ints
from pricinglib.panel import Panel


@dataclass(frozen=True)
class Basis:
    """A panel's table of regions by the `periods` that have any row. Its series stay as they are."""

    periods: Ints
    region: Ints
    column: Ints
    observed: NDArray[np.bool_]

    @classmethod
    def of(cls, panel: Panel) -> "Basis":
        periods, column = np.unique(panel.period, return_inverse=True)
        observed = np.zeros((panel.region.max() + 1, len(periods)), dtype=bool)
        observed[panel.region, column] = True
        return cls(periods, panel.region, column, observed)

    @cached_property
    def slowest(self) -> float:
        """The variance of a unit walk in its slowest wave."""
        return float(self.spectrum(np.zeros(len(self.periods)))[1][0])

    def in_waves(self) -> "Waves":
        waves = _waves(tuple(np.diff(self.periods).tolist()))
        return Waves(self.periods, self.region, self.column, self.observed, *waves)

    def of_rows(self, values: Floats) -> Floats:
        """From (series, rows) to (series, regions, coordinates). What fills a missing cell has no effect."""
        table = np.zeros((len(values), *self.observed.shape))
        table[:, self.region, self.column] = values
        return self.of_tables(table)

    def of_tables(self, tables: Floats) -> Floats:
        """From periods to coordinates, along the last axis."""
        return tables

    def to_rows(self, series: Floats) -> Floats:
        """The way back from `of_rows`, up to each region's level."""
        return series[..., self.region, self.column]

    def walked(self, series: Floats) -> Floats:
        """The covariance of a walk with unit steps, times series that sum to zero."""
        walked = np.zeros_like(series)
        np.cumsum(series[..., :-1].cumsum(axis=-1) * -np.diff(self.periods), axis=-1, out=walked[..., 1:])
        return walked

    def walk_power(self, series: Floats) -> float:
        """The sum of `series * walked(series)`."""
        return float((np.square(series[..., :-1].cumsum(axis=-1)) @ np.diff(self.periods)).sum())

    def spectrum(self, series: Floats) -> tuple[Floats, Floats]:
        """Roughly, the series in waves from slow to fast, and the variance of a unit walk in each."""
        angles = np.pi * np.arange(1, len(self.periods)) / (2 * len(self.periods))
        return scipy.fft.dct(series, norm="ortho")[..., 1:], np.diff(self.periods).mean() / (
            2 * np.sin(angles)
        ) ** 2


@dataclass(frozen=True)
class Waves(Basis):
    """The coordinates in which white noise and random walks are both uncorrelated.

    The `vectors` are the eigenvectors of the precision matrix of a random walk seen at `periods`: cosines,
    if the calendar has no gap. The constant one is left out, which removes each region's level. White
    noise of unit variance has variance 1 in every wave, and a walk with unit steps has variance `walk`.
    """

    vectors: Floats
    walk: Floats

    def of_tables(self, tables: Floats) -> Floats:
        by_period = tables.transpose(-1, *range(tables.ndim - 1)).reshape(len(self.periods), -1)  # no copy
        return (by_period.T @ self.vectors).reshape(*tables.shape[:-1], -1)

    def to_rows(self, series: Floats) -> Floats:
        return super().to_rows(series @ self.vectors.T)

    def walked(self, series: Floats) -> Floats:
        return series * self.walk

    def walk_power(self, series: Floats) -> float:
        return float((np.square(series) @ self.walk).sum())

    def spectrum(self, series: Floats) -> tuple[Floats, Floats]:
        return series, self.walk


@lru_cache(maxsize=8)
def _waves(steps: tuple[int, ...]) -> tuple[Floats, Floats]:
    precision = 1 / np.array(steps)
    values, vectors = eigh_tridiagonal(np.r_[precision, 0] + np.r_[0, precision], -precision)
    return np.ascontiguousarray(vectors[:, 1:]), 1 / values[1:]

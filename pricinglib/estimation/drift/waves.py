"""A change of basis in time under which white noise and random walks are both uncorrelated."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh_tridiagonal

from pricinglib.panel import Floats, Ints, Panel


@dataclass(frozen=True)
class Waves:
    """A panel's table of regions by periods, and the waves into which each region's series is split.

    The waves are the eigenvectors of the precision matrix of a random walk seen at `periods`: cosines,
    if the calendar has no gap. The constant one is left out, which removes each region's level. White
    noise of unit variance has variance 1 in every wave, and a walk with unit steps has variance `walk`.
    """

    periods: Ints
    region: Ints
    column: Ints
    observed: NDArray[np.bool_]
    basis: Floats
    walk: Floats

    def of_rows(self, values: Floats) -> Floats:
        """From (series, rows) to (series, regions, waves). What fills a missing cell has no effect later."""
        table = np.zeros((len(values), *self.observed.shape))
        table[:, self.region, self.column] = values
        return self.of_tables(table)

    def of_tables(self, tables: Floats) -> Floats:
        """From (series, regions, periods) to (series, regions, waves)."""
        return (tables.reshape(-1, len(self.periods)) @ self.basis).reshape(*tables.shape[:-1], -1)


def waves_of(panel: Panel) -> Waves:
    periods, column = np.unique(panel.period, return_inverse=True)
    observed = np.zeros((panel.region.max() + 1, len(periods)), dtype=bool)
    observed[panel.region, column] = True
    return Waves(periods, panel.region, column, observed, *_basis(tuple(np.diff(periods).tolist())))


@lru_cache(maxsize=8)
def _basis(steps: tuple[int, ...]) -> tuple[Floats, Floats]:
    precision = 1 / np.array(steps)
    values, vectors = eigh_tridiagonal(np.r_[precision, 0] + np.r_[0, precision], -precision)
    return np.ascontiguousarray(vectors[:, 1:]), 1 / values[1:]
